package rt

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"extrap/dsp"
	"extrap/rt/samples"
	"extrap/shm"
)

// drainTimeout is how long Close waits for accepted frames to be answered.
const drainTimeout = 10 * time.Second

// Options is what the embedding program decides, beside the user's Config.
type Options struct {
	// Named puts the segment in /dev/shm under sidecar.name. Otherwise only this process can reach it.
	Named bool
	// Logger hears of the model at start-up and at a swap, and of inference errors and panics. Nil is silent.
	Logger *slog.Logger
	// LibraryDirs are searched first for ONNX Runtime.
	LibraryDirs []string
	// LockProcess extends runtime.mlock from the segment to all memory. A library must leave that to its host.
	LockProcess bool
}

// Engine answers the frames of one segment. Its methods may be called from any goroutine.
type Engine struct {
	config  Config
	options Options
	io      *frameIO
	server  *shm.Server
	workers []*worker
	batcher *batcher   // nil if workers run the network themselves
	users   *dsp.Users // nil with no tracking and no warm start; it outlives a swap

	faults      *faultReporter
	distrust    *distrust
	lastRefusal atomic.Uint32 // a shm.Cause

	current atomic.Pointer[generation]
	tap     atomic.Pointer[Tap]
	swaps   atomic.Uint64

	threads  threadGroup
	stopping atomic.Bool

	lifeMutex sync.Mutex   // orders SwapModel and Close
	readMutex sync.RWMutex // keeps the segment mapped for Stats
	closed    bool         // written under both
}

// Start loads the model, creates the segment and starts the workers. When it returns they are warm and placed.
func Start(config Config, options Options) (*Engine, error) {
	defer useStandardFloats()()
	if err := config.Validate(); err != nil {
		return nil, err
	}
	options.Logger = cmp.Or(options.Logger, slog.New(slog.DiscardHandler))
	e := &Engine{config: config, options: options}
	if err := e.start(); err != nil {
		return nil, errors.Join(err, e.release())
	}
	return e, nil
}

func (e *Engine) start() (err error) {
	if e.config.Runtime.Mlock && e.options.LockProcess {
		if err := lockProcess(); err != nil {
			return err
		}
	}
	if e.io, err = newFrameIO(e.config); err != nil {
		return err
	}
	if count := storedUsers(e.config); count > 0 {
		if e.users, err = dsp.NewUsers(e.config.SoundingGeometry(), e.config.Options(), count); err != nil {
			return err
		}
	}
	e.distrust = newDistrust(e.config.Geometry().Array.Ports(), e.config.Uplink.Tones)
	first, err := onLoader(e.firstGeneration)
	if err != nil {
		return err
	}
	e.current.Store(first)
	if e.server, err = shm.Create(e.segmentOptions()); err != nil {
		return err
	}
	e.faults = newFaultReporter(e.server, e.options.Logger)
	for i := range e.config.Runtime.Workers {
		e.workers = append(e.workers, &worker{
			responder: responder{engine: e, rings: e.server.Worker(i)}, index: i,
			deadlines: make([]int64, e.config.Runtime.Channels*e.config.Runtime.RingSlots),
		})
	}
	if e.batches() {
		if e.batcher, err = newBatcher(e); err != nil {
			return err
		}
		if err := e.threads.start(e.config.Runtime, len(e.workers), e.batcher.run); err != nil {
			return err
		}
	}
	for i, w := range e.workers {
		if err := e.threads.start(e.config.Runtime, i, w.run); err != nil {
			return err
		}
	}
	return nil
}

// storedUsers is the size of the one store that tracking and the warm start share.
func storedUsers(c Config) int { return max(c.Tracking.Users, c.Extraction.WarmStartUsers) }

// UserStoreBytes returns the most memory in which an engine of this configuration remembers its users.
func UserStoreBytes(c Config) (int, error) {
	one, err := dsp.NewUsers(c.SoundingGeometry(), c.Options(), 1)
	if err != nil {
		return 0, err
	}
	return storedUsers(c) * one.BytesPerUser(), nil
}

// batches reports whether one thread runs the network for all workers.
func (e *Engine) batches() bool { return e.config.Model.Batch || e.inferOptions().OnGPU() }

// threadCount counts the workers and the batcher.
func (e *Engine) threadCount() int {
	if e.batches() {
		return e.config.Runtime.Workers + 1
	}
	return e.config.Runtime.Workers
}

func (e *Engine) segmentOptions() shm.Options {
	c, g := e.config, e.config.Geometry()
	groupTones, groups := c.Options().ToneGroups(g.Downlink)
	options := shm.Options{
		Channels: c.Runtime.Channels, Slots: c.Runtime.RingSlots, Workers: e.threadCount(), Description: c.Description(),
		Spin: c.Runtime.Wait == WaitSpin, Mlock: c.Runtime.Mlock, HugePages: c.Runtime.HugePages,
		Shape: shm.Shape{
			Columns: uint32(g.Array.Columns), Rows: uint32(g.Array.Rows), Polarizations: uint32(g.Array.Polarizations),
			MaxPaths: uint32(c.Extraction.MaxPaths),
			Uplink:   describeBuffer(c.InputLayout(), g.Uplink), Downlink: describeBuffer(c.OutputLayout(), g.Downlink),
			UEPorts: uint32(c.UEPorts()), UplinkUEPortBytes: uint32(c.InputLayout().UEPortBytes()), DownlinkUEPortBytes: uint32(c.OutputLayout().UEPortBytes()),
			Comb: uint32(c.Uplink.Comb), CombOffset: uint32(c.Uplink.CombOffset), GroupTones: uint32(groupTones), Groups: uint32(groups),
		},
	}
	if e.options.Named {
		options.Name, options.Group = c.Sidecar.Name, c.Sidecar.Group
	}
	return options
}

func describeBuffer(layout samples.Layout, band dsp.Band) shm.Buffer {
	format, _ := shm.ParseFormat(string(layout.Format)) // the configuration is valid
	layout.UEPorts = 1
	portStride, toneStride := layout.Strides()
	return shm.Buffer{
		Tones: uint32(band.Tones), Format: format, PortStride: uint32(portStride), ToneStride: uint32(toneStride),
		Bytes: uint32(layout.Bytes()), StartHz: band.StartHz, SpacingHz: band.SpacingHz,
	}
}

// Config returns the configuration that the engine was started with.
func (e *Engine) Config() Config { return e.config }

// Server returns the segment, to which clients connect.
func (e *Engine) Server() *shm.Server { return e.server }

// Close refuses new frames, answers those accepted, ends every thread and removes the segment.
func (e *Engine) Close() (err error) {
	e.lifeMutex.Lock()
	defer e.lifeMutex.Unlock()
	if e.closed {
		return nil
	}
	if !e.server.Drain(drainTimeout) {
		err = fmt.Errorf("%d frames were still waiting after %v", e.server.Queued(), drainTimeout)
	}
	e.readMutex.Lock()
	defer e.readMutex.Unlock()
	e.closed = true
	return errors.Join(err, e.release())
}

// release undoes as much of start as was done.
func (e *Engine) release() error {
	e.stopping.Store(true)
	for _, w := range e.workers {
		w.rings.Wake()
	}
	if e.batcher != nil {
		e.batcher.wakeAll()
	}
	e.threads.wait()
	if e.batcher != nil {
		e.batcher.close()
	}
	if last := e.current.Load(); last != nil {
		last.close()
	}
	if e.server == nil {
		return nil
	}
	e.faults.close()
	return e.server.Close()
}
