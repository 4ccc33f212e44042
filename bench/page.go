package bench

import (
	"fmt"
	"strings"
	"time"

	"extrap/internal/report"
	"extrap/internal/report/histogram"
)

const latencyNote = "From a frame's scheduled arrival until its answer is in the ring."

// Page returns the result for reading, as text or as HTML. input names the frames.
func (r *Result) Page(input string) report.Page {
	page := report.Page{
		Title: "extrap bench " + input, Facts: r.facts(), Tables: []report.Table{r.latencyTable(), r.stageTable()},
		Latency: &report.Latency{Frames: r.latency, EmptyJobs: r.emptyJobs, DeadlineUs: r.DeadlineUs, Note: latencyNote},
		NMSE:    r.nmse, Geometry: r.Engine.Geometry, Examples: r.examples,
	}
	for _, s := range r.Stages {
		page.Stages = append(page.Stages, report.Stage{Name: s.Name, MeanUs: s.MeanUs})
	}
	return page
}

func (r *Result) facts() []report.Fact {
	var facts []report.Fact
	add := func(name, format string, args ...any) {
		facts = append(facts, report.Fact{Name: name, Value: fmt.Sprintf(format, args...)})
	}
	g := r.Engine.Geometry
	add("frames", "%d of %d ports × %d tones, %s", r.Frames, g.Array.Ports(), g.Uplink.Tones, r.describeArrivals())
	add("engine", "%s", r.describeEngine())
	add("latency", "%s", strings.ToLower(strings.TrimSuffix(latencyNote, ".")))
	if r.DeadlineUs > 0 {
		add("deadline", "%v: %d missed (%.2f%%), of which %d expired in the queue; %d cut short", time.Duration(r.DeadlineUs*1e3),
			r.DeadlineMisses, 100*float64(r.DeadlineMisses)/float64(r.Frames), r.Late, r.CutShort)
	}
	if r.HeldBack > 0 {
		add("full rings", "%d frames waited for room", r.HeldBack)
	}
	add("answers", "%.1f paths on average; %d tracked, %d by the fallback, %d silent or not finite", r.MeanPaths, r.Tracked, r.Fallback, r.Unusable)
	add("throughput", "%.0f frames a second while busy", r.ThroughputHz)
	add("allocations", "%.3g a frame on Go's heap; those of ONNX Runtime are not counted", r.AllocsPerFrame)
	if a := r.Accuracy; a != nil {
		add("NMSE", "mean %.1f dB, median %.1f dB, p95 %.1f dB; beam loss %.2f dB; over %d frames", a.NMSE.MeanDB, a.NMSE.MedianDB, a.NMSE.P95DB, a.BeamLossDB, a.Frames)
	}
	if r.SharedCore {
		add("note", "the workers can fill every CPU, so the feeder takes its time from them")
	}
	return facts
}

func (r *Result) describeArrivals() string {
	text := map[string]string{
		arrivalsRecorded: "at the recorded times", arrivalsRate: fmt.Sprintf("at %g a second", r.RateHz), arrivalsClosedLoop: "one at a time",
	}[r.Arrivals]
	if r.Burst > 1 {
		return fmt.Sprintf("in bursts of %d, %s", r.Burst, text)
	}
	return text
}

func (r *Result) describeEngine() string {
	where, wait := "in process", "futex"
	if r.Engine.Sidecar != "" {
		where = "sidecar " + r.Engine.Sidecar
	}
	if r.Engine.Spins {
		wait = "spin"
	}
	return fmt.Sprintf("%s, workers %d, wait %s, model %s", where, r.Engine.Workers, wait, r.Engine.Model)
}

func (r *Result) latencyTable() report.Table {
	table := report.Table{Title: "Latency", Header: []string{"µs", "mean", "p50", "p90", "p99", "p99.9", "p99.99", "worst"}}
	add := func(name string, s *histogram.Summary) {
		if s != nil {
			table.Rows = append(table.Rows, row(name, s.MeanUs, s.P50Us, s.P90Us, s.P99Us, s.P999Us, s.P9999Us, s.MaxUs))
		}
	}
	add("frame", &r.Summary)
	add("worker's CPU time", r.CPUTime)
	add("whole burst", r.Bursts)
	add("empty job (jitter)", &r.Jitter)
	add("empty round trip", r.RoundTrip)
	return table
}

func (r *Result) stageTable() report.Table {
	table := report.Table{Title: "Time by stage", Header: []string{"stage, µs", "mean", "p99"}}
	for _, s := range r.Stages {
		table.Rows = append(table.Rows, row(s.Name, s.MeanUs, s.P99Us))
	}
	return table
}

func row(name string, values ...float64) []string {
	cells := []string{name}
	for _, value := range values {
		cells = append(cells, fmt.Sprintf("%.1f", value))
	}
	return cells
}
