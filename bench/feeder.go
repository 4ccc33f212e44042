package bench

import (
	"cmp"
	"context"
	"fmt"
	"runtime"
	"sync/atomic"
	"time"

	"extrap/internal/capture/filerun"
	"extrap/internal/format/trace"
	"extrap/rt/turn"
)

const (
	// The window holds frames from their reading to their scoring. A file that fits is read before the clock starts.
	windowFrames, windowBytes = 256, 32 << 20
	// With a core of its own the feeder spins this long before an arrival. Without, it naps, for less while a frame waits for room.
	spinLead, longNap, shortNap = 2 * time.Millisecond, time.Millisecond, 200 * time.Microsecond
	longestSleep                = 50 * time.Millisecond
)

// job is one frame on its way.
type job struct {
	trace.Frame
	index              int
	offset             time.Duration // of its arrival from the first frame's
	arrival            time.Duration
	heldBack, answered bool
	answer             Answer
}

// feeder plays the PHY on one thread. Frames pass its counters in order: loaded, submitted, retired.
type feeder struct {
	link    Link
	engine  Engine
	source  Source
	options Options
	tally   *tally
	// ownsCore says that the workers are pinned elsewhere.
	ownsCore bool

	window                     []job
	loaded, submitted, retired int
	inFlight                   int
	answered                   atomic.Int64
	request                    Request
	firstArrivalNs             int64
	lastOffset, origin         time.Duration
	choreTime                  time.Duration
}

func newFeeder(link Link, source Source, options Options) (*feeder, error) {
	f := &feeder{link: link, engine: link.Engine(), source: source, options: options, tally: newTally(options, link.Engine().Geometry, source.Len())}
	_, spare := spareCPUs(f.engine.CPUs)
	f.ownsCore = len(f.engine.CPUs) > 0 && spare.Count() > 0
	frameBytes := 8 * max(f.engine.UEPorts, 1) * (f.engine.Geometry.UplinkSamples() + 2*f.engine.Geometry.DownlinkSamples())
	f.window = make([]job, min(max(min(windowFrames, windowBytes/frameBytes), 2*options.Burst, 4), source.Len()))
	for i := range f.window {
		if err := f.load(); err != nil {
			return nil, err
		}
		if j := &f.window[i]; f.keepsDownlink(j) {
			j.answer.Downlink = make([]complex64, max(f.engine.UEPorts, 1)*f.engine.Geometry.DownlinkSamples())
			// Fresh memory would take its page faults while the clock runs.
			copy(j.answer.Downlink, j.Downlink)
		}
	}
	return f, nil
}

func (f *feeder) keepsDownlink(j *job) bool { return len(j.Downlink) > 0 || f.options.Examples }

func (f *feeder) job(index int) *job { return &f.window[index%len(f.window)] }

// openLoop reports whether frames arrive by a schedule. If not, a burst arrives when the last is answered.
func (f *feeder) openLoop() bool {
	return f.options.RateHz > 0 || f.source.Timed() && !f.options.ClosedLoop
}

func (f *feeder) load() error {
	j := f.job(f.loaded)
	if err := f.source.Read(&j.Frame); err != nil {
		return fmt.Errorf("frame %d: %w", f.loaded, err)
	}
	switch {
	case f.loaded == 0:
		f.firstArrivalNs = j.ArrivalNs
	case f.loaded%f.options.Burst != 0: // it arrives with its burst's first
	case f.options.RateHz > 0:
		f.lastOffset = time.Duration(float64(f.loaded) / f.options.RateHz * 1e9)
	default:
		f.lastOffset = max(f.lastOffset, time.Duration(j.ArrivalNs-f.firstArrivalNs))
	}
	j.index, j.offset, j.heldBack, j.answered = f.loaded, f.lastOffset, false, false
	f.loaded++
	return nil
}

func (f *feeder) run(ctx context.Context) error {
	f.origin = Now()
	var turnEnd time.Duration
	for done := ctx.Done(); int(f.answered.Load()) < f.source.Len(); {
		select {
		case <-done:
			return context.Cause(ctx)
		default:
		}
		if now := Now(); now > turnEnd {
			turn.Renew()
			turnEnd = now + turn.Length
		}
		untilNext, err := f.submitDue()
		f.sitOutBurst()
		if err := cmp.Or(err, f.collect()); err != nil {
			return err
		}
		if !f.choreFits(untilNext) {
			f.idle(untilNext)
		} else if err := f.chore(); err != nil {
			return err
		}
	}
	return nil
}

// finish scores the frames that are still in the window.
func (f *feeder) finish() *tally {
	for ; f.retired < f.submitted; f.retired++ {
		f.tally.add(f.job(f.retired))
	}
	return f.tally
}

// submitDue submits all frames that have arrived, and returns how long the feeder may do something else.
func (f *feeder) submitDue() (time.Duration, error) {
	for f.submitted < f.loaded {
		j, now := f.job(f.submitted), Now()
		if f.openLoop() {
			if j.arrival = f.origin + j.offset; j.arrival > now {
				return j.arrival - now, nil
			}
		} else {
			if j.index%f.options.Burst == 0 && !j.heldBack {
				if f.inFlight > 0 || f.loaded < min(j.index+f.options.Burst, f.source.Len()) {
					return longNap, nil
				}
				f.origin = now
			}
			j.arrival = f.origin
		}
		f.request = Request{Tag: uint64(j.index), UserID: j.UserID, NoisePower: j.NoisePower, Uplink: j.Uplink, WantPaths: f.options.Examples}
		f.request.Sounding, f.request.WantCPUTime = filerun.Request(&j.Frame), !f.options.NoCPUTime
		if f.options.Deadline > 0 {
			f.request.Deadline = j.arrival + f.options.Deadline
		}
		if accepted, err := f.link.Submit(&f.request); !accepted {
			j.heldBack = true
			return shortNap, err
		}
		f.submitted++
		f.inFlight++
	}
	if f.loaded < f.source.Len() {
		return shortNap, nil
	}
	return longNap, nil
}

// sitOutBurst waits for a whole burst's deadline if there is no core to spare. Copying answers for the score would take a worker's time.
func (f *feeder) sitOutBurst() {
	if !f.openLoop() && f.options.Burst > 1 && f.inFlight == f.options.Burst && !f.hasCore(f.inFlight) {
		if left := f.origin + f.options.Deadline - Now(); left > 0 {
			sleep(min(left, longestSleep))
		}
	}
}

// collect takes the answers that wait.
func (f *feeder) collect() error {
	for f.inFlight > 0 {
		answer, err := f.link.Poll()
		if answer == nil {
			return err
		}
		if answer.Tag < uint64(f.retired) || answer.Tag >= uint64(f.submitted) || f.job(int(answer.Tag)).answered {
			return fmt.Errorf("an answer has the tag %d, which no frame in flight has", answer.Tag)
		}
		j := f.job(int(answer.Tag))
		downlink, paths := j.answer.Downlink[:0], j.answer.Paths[:0]
		if f.keepsDownlink(j) {
			downlink, paths = append(downlink, answer.Downlink...), append(paths, answer.Paths...)
		}
		j.answer, j.answered = *answer, true
		j.answer.Downlink, j.answer.Paths = downlink, paths
		f.inFlight--
		f.answered.Add(1)
	}
	return nil
}

// choreFits reports whether a frame should be scored and the next one read now: when that delays no arrival,
// or when the frames that were read ahead run low.
func (f *feeder) choreFits(untilNext time.Duration) bool {
	if f.loaded == f.source.Len() || f.retired == f.submitted || !f.job(f.retired).answered {
		return false
	}
	if ahead := f.loaded - f.submitted; !f.openLoop() {
		return f.inFlight == 0 && ahead < f.options.Burst
	} else if ahead < len(f.window)/2 {
		return true
	}
	return untilNext > 2*f.choreTime
}

func (f *feeder) chore() error {
	start := Now()
	f.tally.add(f.job(f.retired))
	f.retired++
	err := f.load()
	f.choreTime += (Now() - start - f.choreTime) / 8
	return err
}

// hasCore reports whether a core is left over, with this many frames at the workers.
func (f *feeder) hasCore(inFlight int) bool {
	busy := f.engine.Workers
	// With workers pinned to every CPU, the feeder could be spinning on the very one that is busy.
	if !f.engine.Spins && (inFlight == 0 || len(f.engine.CPUs) == 0) {
		busy = min(busy, inFlight)
	}
	return f.ownsCore || busy < runtime.NumCPU()
}

// idle spins only where that takes no core from a worker. Answers carry their own time, so a nap does not lengthen them.
func (f *feeder) idle(untilNext time.Duration) {
	switch {
	case f.inFlight == 0 && !f.openLoop():
	case !f.hasCore(f.inFlight):
		sleep(min(untilNext, longNap))
	case untilNext > spinLead:
		sleep(min(untilNext-spinLead/2, longestSleep))
	}
}
