package bench

import (
	"math"
	"time"

	"extrap/dsp"
	"extrap/internal/learn/accuracy"
	"extrap/internal/report"
	"extrap/internal/report/histogram"
)

// scoresAhead bounds the room that is made for scores before the clock starts.
const scoresAhead = 1 << 20

// tally sums up answered frames, which it is given in order.
type tally struct {
	options  Options
	geometry dsp.Geometry
	total    int

	counts                 Counts
	paths                  int
	latency, bursts        *histogram.Histogram
	submit, queue, cpuTime *histogram.Histogram
	stages                 [len(engineStages)]*histogram.Histogram
	scores                 []accuracy.Score
	picker                 report.Picker
	// Busy is the time in which a frame had arrived and was not answered.
	busy, burstLatency, firstArrival, lastFinish time.Duration
}

func newTally(options Options, g dsp.Geometry, frames int) *tally {
	t := &tally{
		options: options, geometry: g, total: frames, scores: make([]accuracy.Score, 0, min(frames, scoresAhead)),
		latency: histogram.New(), bursts: histogram.New(), submit: histogram.New(), queue: histogram.New(), cpuTime: histogram.New(),
	}
	for i := range t.stages {
		t.stages[i] = histogram.New()
	}
	return t
}

func (t *tally) add(j *job) {
	a := &j.answer
	latency := a.Finished - j.arrival
	t.addTimes(j, latency)
	t.paths += a.PathCount
	t.counts.Frames++
	count(&t.counts.DeadlineMisses, a.Late || t.options.Deadline > 0 && latency > t.options.Deadline)
	count(&t.counts.Late, a.Late)
	count(&t.counts.CutShort, a.CutShort)
	count(&t.counts.Fallback, a.Fallback)
	count(&t.counts.Tracked, a.Tracked)
	count(&t.counts.Unusable, a.Unusable)
	count(&t.counts.HeldBack, j.heldBack)

	example := report.Example{Index: j.index, NMSE: math.Pow(10, a.PredictedNMSEdB/10), Uplink: j.Uplink, Predicted: a.Downlink, Paths: a.Paths}
	if len(j.Downlink) > 0 {
		if score, ok := accuracy.Compare(a.Downlink, j.Downlink, t.geometry.Downlink.Tones); ok {
			t.scores = append(t.scores, score)
			example.NMSE, example.Truth = score.NMSE, j.Downlink
		}
	}
	// An answer of zeros would always be the worst, and has nothing to show.
	if t.options.Examples && !a.Late && !a.Unusable {
		// The report shows the first UE port.
		example.Uplink, example.Predicted = j.Uplink[:t.geometry.UplinkSamples()], a.Downlink[:t.geometry.DownlinkSamples()]
		example.Truth = example.Truth[:min(len(example.Truth), len(example.Predicted))]
		t.picker.Add(example)
	}
}

func (t *tally) addTimes(j *job, latency time.Duration) {
	a := &j.answer
	t.latency.Add(latency)
	t.submit.Add(a.Submitted - j.arrival)
	t.queue.Add(a.Started - a.Submitted)
	if a.CPUTime > 0 {
		t.cpuTime.Add(a.CPUTime)
	}
	for i, took := range a.Stages {
		t.stages[i].Add(took)
	}
	if j.index == 0 {
		t.firstArrival = j.arrival
	}
	t.busy += max(a.Finished-max(j.arrival, t.lastFinish), 0)
	t.lastFinish = max(t.lastFinish, a.Finished)
	t.burstLatency = max(t.burstLatency, latency)
	if (j.index+1)%t.options.Burst == 0 || j.index+1 == t.total {
		t.bursts.Add(t.burstLatency)
		t.burstLatency = 0
	}
}

func count(counter *int, happened bool) {
	if happened {
		*counter++
	}
}
