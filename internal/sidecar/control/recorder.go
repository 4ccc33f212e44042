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
	"extrap/shm"
)

const (
	// The queue between the workers and the disk holds this much, within these counts of frames:
	// the least is two slots' bursts.
	queueBytes                     = 16 << 20
	minQueueFrames, maxQueueFrames = 32, 4096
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
	path   string
	writer *trace.Writer
	tap    *rt.Tap
	frame  trace.Frame
	frames atomic.Uint64

	stopped     bool
	quit, ended chan struct{}
	err         error // may be read once ended is closed
}

// createTrace never overwrites a file: it may be the only copy of a capture.
func createTrace(path string) (*os.File, error) {
	return os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
}

// start records to a file that the sidecar creates.
func (r *recorder) start(path string) error {
	file, err := createTrace(path)
	if err != nil {
		return fmt.Errorf("the sidecar cannot create a new trace: %w", err)
	}
	if err = r.startOn(file, path); err != nil {
		_ = os.Remove(path)
	}
	return err
}

// startOn takes over an empty file, also when it fails. The path only names it.
func (r *recorder) startOn(file *os.File, path string) (err error) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	c := &recording{file: file, path: path, quit: make(chan struct{}), ended: make(chan struct{})}
	if now := r.describe(); now.Active {
		err = fmt.Errorf("already recording to %s", now.Path)
	} else {
		err = c.open(r.engine)
	}
	if err != nil {
		_ = file.Close()
		return err
	}
	r.last.Store(c)
	r.logger.Info("recording", "path", path)
	go c.run(r.logger)
	return nil
}

func (c *recording) open(engine *rt.Engine) (err error) {
	// A pipe could block for ever, and with it the sidecar's shutdown.
	if info, err := c.file.Stat(); err != nil || !info.Mode().IsRegular() || info.Size() != 0 {
		return errors.New("the request came with no empty regular file")
	}
	config := engine.Config()
	g := config.Geometry()
	// This fails for another user's file, which that user can read anyway.
	if id, err := shm.GroupID(config.Sidecar.Group); config.Sidecar.Group != "" && err == nil && c.file.Chown(-1, id) == nil {
		_ = c.file.Chmod(0o640)
	}
	header := trace.NewHeader(config.TOML(), g)
	header.UEPorts = config.UEPorts()
	if c.writer, err = trace.NewWriter(c.file, header); err == nil {
		err = c.writer.Flush()
	}
	if err == nil {
		c.tap, err = engine.OpenTap(min(max(queueBytes/(8*config.UEPorts()*g.UplinkSamples()), minQueueFrames), maxQueueFrames))
	}
	if err != nil {
		_ = c.file.Truncate(0)
	}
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
		logger.Error("the recording failed", "path", c.path, "frames", c.frames.Load(), "error", c.err)
		return
	}
	logger.Info("recorded", "path", c.path, "frames", c.frames.Load(), "dropped", c.tap.Dropped())
}

// drain leaves the file whole, so that a crash loses only what was queued.
func (c *recording) drain() error {
	if err := c.tap.Drain(c.write); err != nil {
		return err
	}
	return c.writer.Flush()
}

func (c *recording) write(tapped *rt.TappedFrame) error {
	r := &tapped.Request
	c.frame = trace.Frame{
		// Workers may take frames a little out of order, and a trace's times never fall.
		ArrivalNs: max(tapped.ArrivalNs, c.frame.ArrivalNs),
		Tag:       r.Tag, UserID: r.UserID, NoisePower: r.NoisePower, TimeNs: r.TimeNs, Uplink: tapped.Uplink,
		UEPorts: int(r.UEPorts), FirstTone: int(r.FirstTone), Tones: int(r.Tones),
		CombOffset: int(r.CombOffset), HasCombOffset: r.Flags&shm.OwnCombOffset != 0,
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
	d.Path, d.Frames, d.Dropped = c.path, c.frames.Load(), c.tap.Dropped()
	return d
}
