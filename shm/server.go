package shm

import (
	"errors"
	"fmt"
	"math"
	"os"
	"sync"
	"sync/atomic"
	"time"
)

// Options describes a segment.
type Options struct {
	// Name is the file under /dev/shm. Empty makes an anonymous segment, for clients in this process.
	Name string
	// Group may attach too (mode 0660). Empty allows the owner alone (mode 0600).
	Group string
	// Channels is the most clients at once, and Slots, a power of two, the most frames in flight for each.
	Channels, Slots int
	// Workers counts the threads that take or finish jobs.
	Workers int
	Shape   Shape
	// Description is handed to clients as it is: the configuration, as TOML.
	Description string
	// Spin tells clients that workers never sleep, so that they may spin for answers too.
	Spin             bool
	Mlock, HugePages bool
}

func (o *Options) header() header {
	narrow := func(n int) uint32 { return uint32(min(max(n, 0), math.MaxUint32)) }
	h := header{
		Magic: magic, Version: o.Shape.version(), Revision: revision, PID: uint32(os.Getpid()), Alignment: pageBytes, Shape: o.Shape,
		Channels: narrow(o.Channels), Slots: narrow(o.Slots), Workers: narrow(o.Workers), DescriptionBytes: narrow(len(o.Description)),
	}
	if o.Spin {
		h.Spin = 1
	}
	if o.HugePages {
		h.Alignment = hugePageBytes
	}
	return h
}

// Server owns a segment. Its methods may be called from any goroutine.
type Server struct {
	options Options
	layout  layout
	file    *os.File
	name    string // under /dev/shm; empty for an anonymous file
	mapping
	unguard func()

	channels []serverChannel
	workers  []Worker
	bells    []bell // by worker

	stateMutex sync.Mutex // orders the writers of the state word; no worker takes it
	state      uint32

	stopping   atomic.Bool
	keeperDone chan struct{}
	closeOnce  sync.Once

	faults faultLog

	reclaimed, malformed, repairs atomic.Uint64
}

// serverChannel is the server's own record of a channel.
type serverChannel struct {
	channelView
	open           atomic.Bool // workers may take its requests
	ticket         int64       // of the client it is open for; only the keeper uses it
	grants, rounds uint64      // what the keeper last stored as grantSerial and idleRounds
	answerTails    []uint64    // by worker, each written by that worker alone
	_              [lineBytes]byte
	head           atomic.Uint64 // requests moved to the queue
	queue          queue
	busy           atomic.Int32 // workers that are taking a request, and jobs not yet finished
	_              [lineBytes]byte
}

// Create makes the segment and admits clients. It replaces a stale segment of that name,
// and returns ErrInUse for a live one.
func Create(options Options) (*Server, error) {
	s, err := create(options)
	if err != nil && options.Name != "" {
		return nil, fmt.Errorf("segment %s: %w", FilePath(options.Name), err)
	}
	return s, err
}

func create(options Options) (_ *Server, err error) {
	s := &Server{options: options, state: stateRunning, keeperDone: make(chan struct{})}
	if s.layout, err = newLayout(options.header()); err != nil {
		return nil, err
	}
	if s.name = options.Name; s.name == "" {
		s.file, s.name, err = createPrivate()
	} else if err = checkName(options.Name); err == nil {
		s.file, err = createNamed(options.Name, options.Group)
	}
	if err != nil {
		return nil, err
	}
	if err := s.mapMemory(); err != nil {
		_ = s.release()
		return nil, err
	}
	s.bells = sliceAt[bell](s.memory, workerBellsOffset, options.Workers)
	s.channels = make([]serverChannel, options.Channels)
	for i := range s.channels {
		s.channels[i].channelView = s.layout.channel(s.memory, i)
		s.channels[i].queue.places = make([]place, options.Slots)
		s.channels[i].answerTails = make([]uint64, options.Workers)
	}
	s.workers = make([]Worker, options.Workers)
	for i := range s.workers {
		s.workers[i].server, s.workers[i].scheduler.server, s.workers[i].index = s, s, i
	}
	s.describe()
	go s.keep()
	return s, nil
}

func (s *Server) mapMemory() (err error) {
	if s.options.HugePages {
		// Allocating first would fill the file with small pages.
		err = s.file.Truncate(int64(s.layout.segmentBytes))
	} else {
		err = allocate(s.file, s.layout.segmentBytes)
	}
	if err != nil {
		return err
	}
	if s.mapping, err = mapSegment(s.file, &s.layout, 0); err != nil {
		return err
	}
	if s.name != "" {
		if s.unguard, err = guard(s.file, s.memory); err != nil {
			return err
		}
	}
	if !s.options.HugePages {
		s.touchEveryPage()
	} else if err = s.makeHuge(); err == nil {
		err = allocate(s.file, s.layout.segmentBytes)
	}
	if err == nil && s.options.Mlock {
		err = s.lock()
	}
	return err
}

// Worker returns the handle of worker number index.
func (s *Server) Worker(index int) *Worker { return &s.workers[index] }

// Path returns a path by which this process can open the segment, named or not, until Close.
func (s *Server) Path() string {
	if path, ok := procPath(s.file); ok || s.name == "" {
		return path
	}
	return FilePath(s.name)
}

// Connect opens a channel for a client in this process.
func (s *Server) Connect() (*Client, error) { return attach(s.Path(), s.name != "") }

// Stats is a look at the segment.
type Stats struct {
	Clients   int    // open channels
	Queued    int    // requests that no worker has taken yet
	Reclaimed uint64 // channels whose clients died
	Malformed uint64 // ring entries that named no slot
	Repairs   uint64 // times that the header or the file's length had to be restored
	Bytes     int    // the segment's length
}

// Stats returns the present counts. It must not be called after Close.
func (s *Server) Stats() Stats {
	stats := Stats{Reclaimed: s.reclaimed.Load(), Malformed: s.malformed.Load(), Repairs: s.repairs.Load(), Bytes: s.layout.segmentBytes}
	for i := range s.channels {
		if s.channels[i].open.Load() {
			stats.Clients++
		}
	}
	stats.Queued = s.Queued()
	return stats
}

// Drain refuses further frames and clients, and waits until the workers, which must keep running,
// have answered every accepted frame. It reports whether they did so in time.
func (s *Server) Drain(timeout time.Duration) bool {
	s.stateMutex.Lock()
	s.state = stateDraining
	at[atomic.Uint32](s.memory, stateOffset).Store(s.state)
	s.stateMutex.Unlock()
	for end := Now() + int64(timeout); !s.idle(); time.Sleep(time.Millisecond) {
		if Now() > end {
			return false
		}
	}
	return true
}

func (s *Server) idle() bool {
	for i := range s.channels {
		if !s.channels[i].idle() {
			return false
		}
	}
	return true
}

// Close removes the segment. The workers must have stopped. Clients can still read the answers they were given.
func (s *Server) Close() (err error) {
	s.closeOnce.Do(func() {
		s.stopping.Store(true)
		s.keeperBell().ring()
		<-s.keeperDone
		err = s.release()
	})
	return err
}

func (s *Server) release() (err error) {
	if s.name != "" {
		err = removeIfSame(s.file, FilePath(s.name))
	}
	if s.unguard != nil {
		s.unguard()
	}
	if s.memory != nil {
		err = errors.Join(err, s.unmap())
	}
	return errors.Join(err, unlockAndClose(s.file))
}
