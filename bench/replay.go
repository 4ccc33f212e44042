// Package bench replays frames through an engine's rings as a PHY would, and measures latency and accuracy.
//
// A replay is open-loop: a frame's latency runs from its scheduled arrival, so a stall of the engine,
// the feeder or the machine lengthens every frame that it delays. It ends when the answer is in the ring.
package bench

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"runtime"
	"runtime/debug"
	"time"

	"extrap/internal/format/trace"
	"extrap/internal/report/histogram"
	"extrap/internal/report/progress"
)

// MaxBurst bounds Options.Burst.
const MaxBurst = 4096

const (
	leastWarmUpFrames = 32
	allocationFrames  = 128
	// Round trips go on until there are enough or, on a crowded machine, the time is up.
	roundTrips, roundTripTime = 5000, 200 * time.Millisecond
	// Empty jobs come at the frames' rate for as long as the frames did, within these limits.
	leastJitterGap, mostJitterGap   = 100 * time.Microsecond, 2 * time.Millisecond
	leastJitterTime, mostJitterTime = 100 * time.Millisecond, 2 * time.Second
)

// Options says how frames arrive. The zero value replays a trace at its recorded times, and other frames one at a time.
type Options struct {
	// Deadline runs from a frame's arrival. 0 is none.
	Deadline time.Duration
	// RateHz is the mean rate of frames, in place of the recorded times.
	RateHz float64
	// ClosedLoop ignores recorded times: a burst arrives when the last is answered.
	ClosedLoop bool
	// Burst is how many frames arrive at once. 0 is 1.
	Burst int
	// NoCPUTime spares each frame the two system calls that read its worker's CPU time.
	NoCPUTime bool
	// Examples keeps a typical and the worst frame for the report.
	Examples bool
	Progress *progress.Bar
}

// Validate names the first impossible option by its flag.
func (o Options) Validate() error {
	switch {
	case o.Deadline < 0 || o.Deadline > time.Hour:
		return fmt.Errorf("--deadline is %v, expected 0 (none) to 1h", o.Deadline)
	case o.RateHz != 0 && !(o.RateHz >= 0.01 && o.RateHz <= 1e9):
		return fmt.Errorf("--rate is %g, expected 0.01 to 1e9 frames a second, or 0 for one at a time", o.RateHz)
	case o.Burst < 0 || o.Burst > MaxBurst:
		return fmt.Errorf("--burst is %d, expected 1 to %d", o.Burst, MaxBurst)
	}
	return nil
}

// Replay warms the engine up, times all of the source's frames, and then measures allocations and the machine's jitter.
func Replay(ctx context.Context, link Link, source Source, options Options) (*Result, error) {
	if err := options.Validate(); err != nil {
		return nil, err
	}
	if source.Len() == 0 {
		return nil, errors.New("there is no frame to replay")
	}
	options.Burst = max(options.Burst, 1)
	f, err := newFeeder(link, source, options)
	if err != nil {
		return nil, err
	}
	defer keepOff(f.engine.CPUs)()
	defer postponeCollection()()
	if err := warmUp(ctx, f); err != nil {
		return nil, err
	}
	stop := f.showProgress()
	err = f.run(ctx)
	stop()
	if err != nil {
		return nil, err
	}
	result := newResult(f)
	if result.AllocsPerFrame, err = countAllocations(ctx, f); err != nil {
		return nil, err
	}
	return result, measureEmptyJobs(ctx, f, result)
}

// sample returns a source of the frames in the window, with no truth to score.
func (f *feeder) sample(count int, withUsers bool) *cycle {
	frames := make([]trace.Frame, len(f.window))
	for i, j := range f.window {
		frames[i] = j.Frame
		if frames[i].Downlink = nil; !withUsers {
			frames[i].UserID, frames[i].TimeNs = 0, 0
		}
	}
	return &cycle{frames: frames, count: count}
}

// postponeCollection lets the file reader's garbage pile up, within a bound. The engine makes none, and
// a collection would stop its workers too if they are in this process.
func postponeCollection() (restore func()) {
	const garbageBytes = windowBytes + 64<<20
	var memory runtime.MemStats
	runtime.ReadMemStats(&memory)
	limit, percent := debug.SetMemoryLimit(int64(memory.Sys)+garbageBytes), debug.SetGCPercent(-1)
	return func() {
		debug.SetGCPercent(percent)
		debug.SetMemoryLimit(limit)
	}
}

// warmUp touches every slot and worker. It names no user, so tracking learns nothing of the frames to come.
func warmUp(ctx context.Context, main *feeder) error {
	f, err := newFeeder(main.link, main.sample(max(main.engine.Slots, leastWarmUpFrames), false), Options{Burst: max(main.engine.Slots, 1)})
	if err != nil {
		return err
	}
	runtime.GC()
	return f.run(ctx)
}

// countAllocations has a pass of its own, because reading a file allocates in the same process.
func countAllocations(ctx context.Context, main *feeder) (float64, error) {
	f, err := newFeeder(main.link, main.sample(allocationFrames, true), Options{Deadline: main.options.Deadline, Burst: min(main.options.Burst, allocationFrames)})
	if err != nil {
		return 0, err
	}
	// Asking a sidecar allocates in it: two questions in a row tell how much.
	first, firstErr := main.link.Mallocs()
	before, beforeErr := main.link.Mallocs()
	if err := cmp.Or(firstErr, beforeErr, f.run(ctx)); err != nil {
		return 0, err
	}
	after, err := main.link.Mallocs()
	return max(float64(after-before)-float64(before-first), 0) / allocationFrames, err
}

func measureEmptyJobs(ctx context.Context, main *feeder, result *Result) error {
	span := main.tally.lastFinish - main.tally.firstArrival
	gap := min(max(span/time.Duration(main.tally.bursts.Count()), leastJitterGap), mostJitterGap)
	count := int(min(max(span, leastJitterTime), mostJitterTime) / gap)
	f, err := newFeeder(main.link, Cycle([][]complex64{nil}, count), Options{Burst: 1, RateHz: 1 / gap.Seconds()})
	if err != nil {
		return err
	}
	if err := f.run(ctx); err != nil {
		return err
	}
	result.emptyJobs = f.finish().latency
	result.Jitter = result.emptyJobs.Summary()
	if main.hasCore(1) {
		result.RoundTrip, err = timeRoundTrips(ctx, main.link)
	}
	return err
}

// timeRoundTrips spins on each answer, and stops the clock when it sees it.
func timeRoundTrips(ctx context.Context, link Link) (*histogram.Summary, error) {
	trips, request := histogram.New(), new(Request)
	for end := Now() + roundTripTime; trips.Count() < roundTrips && Now() < end; {
		start := Now()
		_, err := link.Submit(request) // nothing is in flight, so there is room
		for answer := (*Answer)(nil); answer == nil && err == nil; err = cmp.Or(err, ctx.Err()) {
			answer, err = link.Poll()
		}
		if err != nil {
			return nil, err
		}
		trips.Add(Now() - start)
	}
	return new(trips.Summary()), nil
}

// showProgress draws the bar from another goroutine, so that a slow terminal cannot hold up a frame.
func (f *feeder) showProgress() (stop func()) {
	if f.options.Progress == nil {
		return func() {}
	}
	quit := make(chan struct{})
	go func() {
		for shown, ticks := 0, time.Tick(250*time.Millisecond); ; {
			select {
			case <-quit:
				return
			case <-ticks:
				answered := int(f.answered.Load())
				f.options.Progress.Add(answered - shown)
				shown = answered
			}
		}
	}()
	return func() { quit <- struct{}{} }
}
