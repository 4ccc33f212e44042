package rt

import (
	"math"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"

	"extrap/shm"
)

func TestTimeIsSharedOnlyWithFramesThatCompete(t *testing.T) {
	// However many frames share the time, they keep one slack.
	const usualNs, slackNs = 2000 + publishNs, 2000 * reserveDeviations * firstDeviation
	const start, due = 1_000_000_000, 1_000_000_000 + 400_000 + slackNs
	times := func(count int, deadlineNs int64) []int64 { return slices.Repeat([]int64{deadlineNs}, count) }
	for name, c := range map[string]struct {
		request   shm.Request
		workers   int
		rivalsNs  []int64
		allowedNs int64
	}{
		"alone":                      {shm.Request{DeadlineNs: due}, 1, nil, 400_000},
		"a burst":                    {shm.Request{DeadlineNs: due}, 1, times(4, due), 100_000},
		"a burst on two workers":     {shm.Request{DeadlineNs: due}, 2, times(9, due), 100_000},
		"another worker takes it":    {shm.Request{DeadlineNs: due}, 2, times(1, due), 400_000},
		"many that are due later":    {shm.Request{DeadlineNs: due}, 1, times(24, start+1e9), 400_000},
		"a burst a little later":     {shm.Request{DeadlineNs: due}, 1, times(4, start+800_000+slackNs), 200_000},
		"a burst among later ones":   {shm.Request{DeadlineNs: due}, 1, append(times(24, start+1e9), times(4, due)...), 100_000},
		"those that are late anyway": {shm.Request{DeadlineNs: due}, 1, times(24, start), 400_000},
		"a budget is its own":        {shm.Request{BudgetNs: 400_000 + slackNs}, 1, times(4, due), 400_000},
		"the earlier of both":        {shm.Request{DeadlineNs: due, BudgetNs: 200_000 + slackNs}, 1, nil, 200_000},
		"no overflow":                {shm.Request{DeadlineNs: math.MaxInt64, BudgetNs: math.MaxInt64}, 2, times(1, math.MaxInt64), longestNs - slackNs},
	} {
		k := newTimekeeper(nil, c.workers)
		k.start(2000, 2000, 1)
		if got := k.extractionStop(&c.request, 1, start, c.rivalsNs) - start + usualNs; got != c.allowedNs {
			t.Errorf("%s: the frame gets %d ns, expected %d", name, got, c.allowedNs)
		}
		if stop := k.extractionStop(&shm.Request{}, 1, start, c.rivalsNs); stop != 0 || budget(start, stop) != 0 {
			t.Errorf("%s: a frame with no bound must stop at %d", name, stop)
		}
	}
	if got := budget(start, start-5); got != 1 {
		t.Errorf("with no time left the budget is %v, expected the least that is a bound", got)
	}
}

// fakeClock stands still until a test moves it.
type fakeClock struct{ ns int64 }

func (c *fakeClock) now() int64 { return c.ns }

// keptBackNs returns what a timekeeper takes off a budget.
func keptBackNs(k *timekeeper, uePorts int) int64 {
	return longestNs - k.extractionStop(&shm.Request{BudgetNs: longestNs}, uePorts, 0, nil)
}

func TestTheReserveCoversTheTailAndIgnoresStalls(t *testing.T) {
	for _, firstNs := range []int64{5e3, 2e6} {
		var clock fakeClock
		k := newTimekeeper(clock.now, 1)
		k.start(firstNs, firstNs, 1)
		conclude := func(tailNs int64) {
			clock.ns += tailNs
			k.learn(1, clock.ns-tailNs)
		}
		rng, short, mostNs := rand.New(rand.NewPCG(1, 0)), 0, int64(0)
		for i := -300; i < 5000; i++ {
			tailNs := int64(80e3 + 12e3*rng.NormFloat64())
			if i >= 0 {
				if mostNs = max(mostNs, keptBackNs(k, 1)); tailNs > keptBackNs(k, 1) {
					short++
				}
			}
			if conclude(tailNs); i%200 == 0 {
				conclude(10e6)
			}
		}
		if short > 25 || mostNs > 170e3 {
			t.Errorf("from %d ns: %d of 5000 frames overran, and the reserve reached %d ns", firstNs, short, mostNs)
		}
	}
}

func TestOnlyAShortOverrunCountsTowardsTheReserve(t *testing.T) {
	const dueNs = 1_000_000
	for endedNs, want := range map[int64]int64{dueNs - 5000: dueNs - 5000, dueNs + 5000: dueNs, 2 * dueNs: 2*dueNs - mostOverrunNs} {
		if got := tailStart(dueNs, endedNs); got != want {
			t.Errorf("after an end at %d ns the reserve counts from %d, expected %d", endedNs, got, want)
		}
	}
}

func TestNarrowMissesAddAMarginThatWearsOff(t *testing.T) {
	clock := fakeClock{1e9}
	k := newTimekeeper(clock.now, 1)
	for _, step := range []struct {
		name             string
		lateNs           int64
		frames, marginNs int64
	}{
		{"frames in time", -50e3, 10, 0}, {"stalls", 3e6, 10, 0}, {"two narrow misses", 10e3, 2, 2 * marginStepNs},
		{"frames in time again", -50e3, marginFrames, marginStepNs}, {"nothing but misses", 10e3, 100, mostMarginNs},
	} {
		for range step.frames {
			k.judge(clock.ns - step.lateNs)
		}
		if got := 1e6 - k.extractionStop(&shm.Request{DeadlineNs: 1e6}, 1, 0, nil); got != step.marginNs || keptBackNs(k, 1) != 0 {
			t.Errorf("after %s the margin is %d ns, expected %d, and a budget loses %d", step.name, got, step.marginNs, keptBackNs(k, 1))
		}
	}
}

func TestEachCountOfUEPortsHasItsOwnReserve(t *testing.T) {
	clock := fakeClock{1e9}
	k := newTimekeeper(clock.now, 1)
	k.start(20e3, 80e3, 4)
	for range 500 {
		k.learn(4, clock.ns-200e3)
	}
	one, two, four := keptBackNs(k, 1)-publishNs, keptBackNs(k, 2)-publishNs, keptBackNs(k, 4)-publishNs
	if one != 30e3 || two != 60e3 || four < 199e3 || four > 201e3 {
		t.Errorf("the reserves are %d, %d and %d ns", one, two, four)
	}
}

func TestATightBudgetStillGivesAnAnswer(t *testing.T) {
	config := withNet(t, smallConfig(), 1)
	uplinks, truths := drawFrames(config.Geometry(), 4)
	engine := startEngine(t, config)
	hurried := predictAll(t, engine, uplinks[3:], shm.Request{BudgetNs: 1})[0]
	if e := relativeError(hurried.downlink, truths[3]); hurried.Status != shm.OK || hurried.Flags != shm.CutShort || !(e < 1) {
		t.Errorf("the NMSE is %g: %+v", e, hurried.Answer)
	}
	unbounded := predictAll(t, engine, uplinks, shm.Request{})
	wantSame(t, predictAll(t, engine, uplinks, shm.Request{DeadlineNs: shm.Now() + longestNs}), unbounded, 0)
	if s := engine.Stats(); s.CutShort != 1 || s.DeadlineMisses != 0 {
		t.Errorf("the counts are %+v", s)
	}
}

// The deadline is far enough for any machine. The reserve is made so long that a twentieth of the time would not cover it.
func TestFramesWithNoDeadlineTakeNoTimeFromOneThatHas(t *testing.T) {
	config := smallConfig()
	uplinks, _ := drawFrames(config.Geometry(), 4)
	engine := startEngine(t, config)
	entered, gate := make(chan struct{}), make(chan struct{})
	alter(t, engine, func(p *pipeline) {
		wait := sync.OnceFunc(func() { entered <- <-gate })
		p.time.now = func() int64 { wait(); return shm.Now() }
		p.time.start(int64(patience)/10, 0, 1)
	})
	batch, urgent := connect(t, engine), connect(t, engine)
	submit(t, batch, shm.Request{}, bytesOf(uplinks[3]))
	gate <- struct{}{} // the worker now stands within that frame
	for range 24 {
		submit(t, batch, shm.Request{}, bytesOf(uplinks[3]))
	}
	submit(t, urgent, shm.Request{DeadlineNs: shm.Now() + int64(patience), Flags: shm.WantCPUTime}, bytesOf(uplinks[3]))
	<-entered
	answer := await(t, urgent).Answer
	await(t, batch)
	if next := await(t, batch).Answer; answer.Status != shm.OK || answer.Flags&shm.CutShort != 0 || next.StartNs < answer.FinishNs || next.CPUNs != 0 {
		t.Errorf("the urgent frame has %+v, and the next of the others %+v", answer, next)
	}
	if answer.CPUNs <= 0 || answer.CPUNs > 2*(answer.FinishNs-answer.StartNs) {
		t.Errorf("it took %d ns of CPU time in %d ns", answer.CPUNs, answer.FinishNs-answer.StartNs)
	}
}
