package bench

import (
	"cmp"
	"context"
	"errors"
	"math"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"extrap/dsp"
	"extrap/internal/format/frames"
	"extrap/internal/format/trace"
	"extrap/internal/testenv"
	"extrap/rt"
)

// fakeLink is an engine with one worker, whose answer is half the uplink. It computes when each
// job would have finished, so a loaded machine can only make times longer.
type fakeLink struct {
	service  func(tag uint64) time.Duration
	tamper   func(*Answer) error
	slots    int
	waiting  []Answer
	free     time.Duration
	requests []Request
	mallocs  uint64
}

func smallGeometry() dsp.Geometry {
	g := dsp.ReferenceGeometry()
	g.Array.Columns, g.Array.Rows, g.Uplink.Tones, g.Downlink.Tones = 2, 1, 4, 4
	return g
}

func (l *fakeLink) Engine() Engine {
	return Engine{Geometry: smallGeometry(), Workers: 1, Slots: l.slots}
}

// Mallocs costs 7 allocations, and each frame 2.
func (l *fakeLink) Mallocs() (uint64, error) {
	l.mallocs += 7
	return l.mallocs, nil
}

func (l *fakeLink) Submit(r *Request) (bool, error) {
	if len(l.waiting) == l.slots {
		return false, nil
	}
	a := Answer{Tag: r.Tag, Submitted: Now(), Started: max(Now(), l.free), Downlink: make([]complex64, len(r.Uplink))}
	a.Finished, a.Late = a.Started, r.Deadline != 0 && a.Started > r.Deadline
	if r.Uplink != nil {
		l.requests, l.mallocs = append(l.requests, *r), l.mallocs+2
	}
	if r.Uplink != nil && !a.Late {
		for i, sample := range r.Uplink {
			a.Downlink[i] = sample / 2
		}
		if l.service != nil && r.UserID != 0 {
			a.Finished += l.service(r.Tag)
		}
	}
	l.free, l.waiting = a.Finished, append(l.waiting, a)
	return true, nil
}

func (l *fakeLink) Poll() (*Answer, error) {
	if len(l.waiting) == 0 || l.waiting[0].Finished > Now() {
		return nil, nil
	}
	a := &l.waiting[0]
	l.waiting = l.waiting[1:]
	if l.tamper != nil {
		if err := l.tamper(a); err != nil {
			return nil, err
		}
	}
	return a, nil
}

// timed returns the requests between the warm-up and the count of allocations.
func (l *fakeLink) timed() []Request {
	return l.requests[max(l.slots, leastWarmUpFrames) : len(l.requests)-allocationFrames]
}

// counting is a source whose frame i is all i+1, with user i+1, and reuses its buffers as a file does.
type counting struct {
	count, next int
	arrivals    []time.Duration
}

func (c *counting) Len() int    { return c.count }
func (c *counting) Timed() bool { return c.arrivals != nil }

func (c *counting) Read(dst *trace.Frame) error {
	if c.Timed() {
		dst.ArrivalNs = int64(c.arrivals[c.next])
	}
	c.next++
	frame := slices.Repeat([]complex64{complex(float32(c.next), 0)}, smallGeometry().UplinkSamples())
	dst.Uplink, dst.Downlink, dst.UserID = append(dst.Uplink[:0], frame...), append(dst.Downlink[:0], frame...), uint32(c.next)
	return nil
}

func replay(t *testing.T, link Link, source Source, options Options) *Result {
	t.Helper()
	result, err := Replay(t.Context(), link, source, options)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

func stallAt(tag uint64, stall time.Duration) func(uint64) time.Duration {
	return func(at uint64) time.Duration {
		if at == tag {
			return stall
		}
		return 0
	}
}

func TestAStallLengthensEveryFrameThatItDelays(t *testing.T) {
	// 200 frames arrive in 20 ms, and the first takes 40 ms. Most find the ring full.
	link := &fakeLink{slots: 4, service: stallAt(0, 40*time.Millisecond)}
	result := replay(t, link, &counting{count: 200}, Options{RateHz: 10_000, Deadline: 10 * time.Millisecond})
	if result.P50Us < 29_900 || result.MaxUs < 40_000 || result.DeadlineMisses != 200 || result.Late != 199 || result.HeldBack == 0 {
		t.Errorf("got %+v and %+v, expected p50 of 30 ms, and that all missed", result.Counts, result.Summary)
	}
	if result.Accuracy.NMSE.MedianDB != 0 {
		t.Errorf("late frames have an NMSE of %g dB, expected 0", result.Accuracy.NMSE.MedianDB)
	}
}

func TestLongInputMeetsItsOwnTruth(t *testing.T) {
	const total = 3*windowFrames + 5
	for _, options := range []Options{{}, {Burst: 7}, {Burst: 300}, {RateHz: 1e9}, {RateHz: 20_000, Burst: 16, Examples: true}} {
		link := &fakeLink{slots: 8}
		result := replay(t, link, &counting{count: total}, options)
		if a := result.Accuracy; result.Frames != total || a.Frames != total || slices.Min(result.nmse) != 0.25 || slices.Max(result.nmse) != 0.25 {
			t.Errorf("%+v: %d frames with %+v, expected %d with an NMSE of 1/4", options, result.Frames, a, total)
		}
		for i, request := range link.timed() {
			if request.UserID != uint32(i+1) {
				t.Fatalf("%+v: request %d has user %d", options, i, request.UserID)
			}
		}
		if link.requests[0].UserID != 0 || result.AllocsPerFrame != 2 || (len(result.examples) > 0) != options.Examples {
			t.Errorf("%+v: user %d in the warm-up, %g allocations, %d examples", options, link.requests[0].UserID, result.AllocsPerFrame, len(result.examples))
		}
	}
}

func writeTrace(t *testing.T, arrivals ...time.Duration) string {
	t.Helper()
	path, source := filepath.Join(t.TempDir(), "frames.trace"), &counting{count: len(arrivals), arrivals: arrivals}
	writer, err := frames.NewWriter(frames.Outputs{Trace: path}, trace.NewHeader("", smallGeometry()))
	if err != nil {
		t.Fatal(err)
	}
	for range arrivals {
		var frame trace.Frame
		err = cmp.Or(err, source.Read(&frame), writer.Write(&frame))
	}
	if err := cmp.Or(err, writer.Commit()); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestSchedules(t *testing.T) {
	const ms = time.Millisecond
	config := rt.DefaultConfig()
	config.SetGeometry(smallGeometry())
	path := writeTrace(t, time.Hour, time.Hour+3*ms, time.Hour+2*ms, time.Hour+9*ms)
	for _, test := range []struct {
		options Options
		repeat  int
		want    []time.Duration
	}{
		{Options{}, 1, []time.Duration{0, 3 * ms, 3 * ms, 9 * ms}},
		{Options{Burst: 2}, 2, []time.Duration{0, 0, 2 * ms, 2 * ms, 12 * ms, 12 * ms, 14 * ms, 14 * ms}},
		{Options{RateHz: 500, Burst: 3}, 1, []time.Duration{0, 0, 0, 6 * ms}},
	} {
		link := &fakeLink{slots: 8}
		file, err := OpenFile(path, "", config, frames.Options{}, test.repeat)
		if err != nil {
			t.Fatal(err)
		}
		test.options.Deadline = time.Minute
		replay(t, link, file, test.options)
		file.Close()
		var got []time.Duration
		for _, request := range link.timed() {
			got = append(got, (request.Deadline - link.timed()[0].Deadline).Round(time.Microsecond))
		}
		if !slices.Equal(got, test.want) {
			t.Errorf("%+v: arrivals %v, expected %v", test.options, got, test.want)
		}
	}
}

func TestAClosedLoopWaitsForTheWholeBurst(t *testing.T) {
	link := &fakeLink{slots: 8, service: stallAt(3, 20*time.Millisecond)}
	source := &counting{count: 8, arrivals: make([]time.Duration, 8)}
	result := replay(t, link, source, Options{Burst: 4, ClosedLoop: true, Deadline: time.Minute})
	sent := link.timed()
	if sent[3].Deadline != sent[0].Deadline || sent[4].Deadline-sent[0].Deadline < 20*time.Millisecond {
		t.Errorf("the deadlines of frames 0, 3 and 4 are %v, %v and %v", sent[0].Deadline, sent[3].Deadline, sent[4].Deadline)
	}
	if result.Bursts.MaxUs < 20_000 || result.ThroughputHz > 400 || result.Arrivals != arrivalsClosedLoop {
		t.Errorf("bursts %+v, %g frames a second, arrivals %s", result.Bursts, result.ThroughputHz, result.Arrivals)
	}
}

func TestFailures(t *testing.T) {
	try := func(ctx context.Context, options Options, tamper func(*Answer) error) error {
		_, err := Replay(ctx, &fakeLink{slots: 8, tamper: tamper}, &counting{count: 10}, options)
		return err
	}
	testenv.WantError(t, try(t.Context(), Options{}, func(a *Answer) error { a.Tag = 0; return nil }), "tag 0")
	testenv.WantError(t, try(t.Context(), Options{}, func(*Answer) error { return errors.New("gone") }), "gone")
	testenv.WantError(t, try(t.Context(), Options{RateHz: math.NaN()}, nil), "--rate is NaN")
	testenv.WantError(t, try(t.Context(), Options{Burst: -1}, nil), "--burst is -1")
	testenv.WantError(t, try(t.Context(), Options{Deadline: -1}, nil), "--deadline is -1ns")
	ctx, cancel := context.WithTimeout(t.Context(), 50*time.Millisecond)
	defer cancel()
	if err := try(ctx, Options{RateHz: 0.01}, nil); !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("a cancelled replay gives %v", err)
	}
}
