package control

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"extrap/internal/format/trace"
	"extrap/rt"
)

const (
	// The queue between the workers and the disk holds this much, within these counts of frames.
	queueBytes                     = 16 << 20
	minQueueFrames, maxQueueFrames = 4, 4096
	// drainPeriod is short beside the time in which a worker can fill the queue.
	drainPeriod = 5 * time.Millisecond
)

// recorder starts and stops recordings, one at a time.
type recorder struct {
	engine *rt.Engine
	logger *slog.Logger
	mutex  sync.Mutex // orders start and stop
	last   atomic.Pointer[recording]
}

// recording moves frames from an engine's tap to a trace file.
type recording struct {
	file   *os.File
	writer *trace.Writer
	tap    *rt.Tap
	frame  trace.Frame
	frames atomic.Uint64

	stopped     bool
	quit, ended chan struct{}
	err         error // may be read once ended is closed
}

func (r *recorder) start(path string) error {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	if now := r.describe(); now.Active {
		return fmt.Errorf("already recording to %s", now.Path)
	}
	// An existing file is never overwritten: it may be the only copy of a capture.
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return fmt.Errorf("the sidecar cannot create a new trace: %w", err)
	}
	c := &recording{file: file, quit: make(chan struct{}), ended: make(chan struct{})}
	if err := c.open(r.engine); err != nil {
		_, _ = file.Close(), os.Remove(path)
		return err
	}
	r.last.Store(c)
	r.logger.Info("recording", "path", path)
	go c.run(r.logger)
	return nil
}

func (c *recording) open(engine *rt.Engine) (err error) {
	config := engine.Config()
	g := config.Geometry()
	if err := share(c.file.Name(), config.Sidecar.Group, 0o640); err != nil {
		return err
	}
	if c.writer, err = trace.NewWriter(c.file, trace.NewHeader(config.TOML(), g)); err != nil {
		return err
	}
	c.tap, err = engine.OpenTap(min(max(queueBytes/(8*g.UplinkSamples()), minQueueFrames), maxQueueFrames))
	return err
}

func (c *recording) run(logger *slog.Logger) {
	defer close(c.ended)
	ticker := time.NewTicker(drainPeriod)
	defer ticker.Stop()
	var err error
	for running := true; running && err == nil; err = c.drain() {
		select {
		case <-ticker.C:
		case <-c.quit:
			c.tap.Close()
			running = false
		}
	}
	c.tap.Close()
	if c.err = cmp.Or(err, c.file.Sync(), c.file.Close()); c.err != nil {
		logger.Error("the recording failed", "path", c.file.Name(), "frames", c.frames.Load(), "error", c.err)
		return
	}
	logger.Info("recorded", "path", c.file.Name(), "frames", c.frames.Load(), "dropped", c.tap.Dropped())
}

// drain leaves the file whole, so that a crash loses only what was queued.
func (c *recording) drain() error {
	if err := c.tap.Drain(c.write); err != nil {
		return err
	}
	return c.writer.Flush()
}

func (c *recording) write(tapped *rt.TappedFrame) error {
	c.frame = trace.Frame{
		// Workers may take frames a little out of order, and a trace's times never fall.
		ArrivalNs: max(tapped.ArrivalNs, c.frame.ArrivalNs),
		Tag:       tapped.Request.Tag, UserID: tapped.Request.UserID, NoisePower: tapped.Request.NoisePower, Uplink: tapped.Uplink,
	}
	err := c.writer.Write(&c.frame)
	if c.frame.Uplink = nil; err == nil {
		c.frames.Add(1)
	}
	return err
}

func (r *recorder) stop() error {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	c := r.last.Load()
	if c == nil || c.stopped {
		return errors.New("nothing is being recorded")
	}
	c.stopped = true
	close(c.quit)
	if <-c.ended; c.err != nil {
		return fmt.Errorf("the recording ended after about %d frames: %w", c.frames.Load(), c.err)
	}
	return nil
}

func (r *recorder) describe() Recording {
	c := r.last.Load()
	if c == nil {
		return Recording{}
	}
	var d Recording
	select {
	case <-c.ended:
		if c.err != nil {
			d.Error = c.err.Error()
		}
	default:
		d.Active = true
	}
	d.Path, d.Frames, d.Dropped = c.file.Name(), c.frames.Load(), c.tap.Dropped()
	return d
}
