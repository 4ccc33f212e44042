package bench

import (
	"extrap/internal/learn/accuracy"
	"extrap/internal/report"
	"extrap/internal/report/histogram"
)

const resultFormat = 1

// Result is what a replay measured. As JSON it is the output of `extrap bench --json`.
type Result struct {
	Format int `json:"format"`
	Counts
	// The latency, from a frame's scheduled arrival until its answer is in the ring.
	histogram.Summary
	// AllocsPerFrame counts Go's heap alone.
	AllocsPerFrame float64 `json:"allocs_per_frame"`
	// ThroughputHz is the frames over the time in which any was waiting or in work.
	ThroughputHz float64 `json:"throughput_hz"`
	MeanPaths    float64 `json:"mean_paths"`
	Stages       []Stage `json:"stages"`
	// Bursts is the time until a burst's last answer, or nil if frames came singly.
	Bursts *histogram.Summary `json:"bursts,omitempty"`
	// CPUTime is the time for which a frame's worker ran, or nil if the engine does not tell.
	CPUTime *histogram.Summary `json:"cpu_time,omitempty"`
	// Jitter is the latency of empty jobs on a like schedule.
	Jitter histogram.Summary `json:"jitter"`
	// RoundTrip is from submitting an empty job to seeing its answer, back to back, or nil if the feeder had no core to spin on.
	RoundTrip *histogram.Summary `json:"round_trip,omitempty"`
	// Accuracy is nil if no frame's true downlink is known. A late or unusable frame counts with its answer of zeros.
	Accuracy *accuracy.Summary `json:"accuracy,omitempty"`

	Arrivals   string  `json:"arrivals"` // "recorded", "rate" or "closed-loop"
	RateHz     float64 `json:"rate_hz"`  // as given
	Burst      int     `json:"burst"`
	DeadlineUs float64 `json:"deadline_us"`
	Engine     Engine  `json:"engine"`
	// SharedCore says that the feeder had to interrupt the workers, which lengthens the times.
	SharedCore bool `json:"shared_core"`

	latency, emptyJobs *histogram.Histogram
	nmse               []float64
	examples           []report.Example
}

// Counts says what became of the frames.
type Counts struct {
	Frames int `json:"frames"`
	// DeadlineMisses were answered after their deadline. They include the Late ones, which expired in the queue.
	DeadlineMisses int `json:"deadline_misses"`
	Late           int `json:"late"`
	CutShort       int `json:"cut_short"`
	Fallback       int `json:"fallback"`
	Tracked        int `json:"tracked"`
	Unusable       int `json:"unusable"`
	// HeldBack found the rings full. The wait for room is a part of their latency.
	HeldBack int `json:"held_back"`
}

// Stage is the time of one step.
type Stage struct {
	Name   string  `json:"name"`
	MeanUs float64 `json:"mean_us"`
	P99Us  float64 `json:"p99_us"`
}

// Values of Result.Arrivals.
const (
	arrivalsRecorded   = "recorded"
	arrivalsRate       = "rate"
	arrivalsClosedLoop = "closed-loop"
)

func newResult(f *feeder) *Result {
	t, o := f.finish(), f.options
	r := &Result{
		Format: resultFormat, Counts: t.counts, Summary: t.latency.Summary(),
		ThroughputHz: float64(t.total) / max(t.busy.Seconds(), 1e-9), MeanPaths: float64(t.paths) / float64(t.total),
		Stages:   []Stage{stage("feeder", t.submit), stage("queue", t.queue)},
		Arrivals: arrivalsClosedLoop, RateHz: o.RateHz, Burst: o.Burst, DeadlineUs: histogram.Microseconds(o.Deadline),
		Engine: f.engine, SharedCore: !f.hasCore(f.engine.Workers), latency: t.latency, examples: t.picker.Examples(),
	}
	for i, name := range engineStages {
		r.Stages = append(r.Stages, stage(name, t.stages[i]))
	}
	if o.RateHz > 0 {
		r.Arrivals = arrivalsRate
	} else if f.openLoop() {
		r.Arrivals = arrivalsRecorded
	}
	if t.cpuTime.Count() > 0 {
		r.CPUTime = new(t.cpuTime.Summary())
	}
	if o.Burst > 1 {
		r.Bursts = new(t.bursts.Summary())
	}
	if len(t.scores) > 0 {
		r.Accuracy = new(accuracy.Summarize(t.scores))
	}
	for _, score := range t.scores {
		r.nmse = append(r.nmse, score.NMSE)
	}
	return r
}

func stage(name string, h *histogram.Histogram) Stage {
	summary := h.Summary()
	return Stage{name, summary.MeanUs, summary.P99Us}
}
