package main

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"extrap/bench"
	"extrap/dsp/simd"
)

// each returns a figure of every item.
func each[T any](items []T, figure func(T) value) (values []value) {
	for _, item := range items {
		values = append(values, figure(item))
	}
	return values
}

func only[T any](items []T, keep func(T) bool) []T {
	return slices.DeleteFunc(slices.Clone(items), func(item T) bool { return !keep(item) })
}

// measured is no item or one.
func measured[T any](item *T) []*T {
	return only([]*T{item}, func(item *T) bool { return item != nil })
}

func isSparse(name string) bool {
	return slices.Contains([]string{"sandiego", "indianapolis", "sparse"}, name)
}

func (r *result) judge() []target {
	return slices.Concat(r.judgeCells(), r.judgeUsers(), r.judgeOpponents(), r.judgeDeadlines(), r.judgeCosts(), r.judgeSizes())
}

func (r *result) judgeCells() []target {
	var speedUp []value
	if n := float64(len(r.Cells)); n > 0 {
		var releasedUs, nowUs float64
		for _, s := range r.Cells {
			releasedUs, nowUs = releasedUs+s.Released.MeanUs/n, nowUs+s.Plain.MeanUs/n
		}
		speedUp = []value{ratio("", releasedUs, nowUs, "µs")}
	}
	light := only(r.Cells, func(s *site) bool {
		source, cell, _ := strings.Cut(s.Name, ".")
		return isSparse(source) && slices.Contains([]string{"clean", "interference", "panel"}, cell)
	})
	return []target{
		atLeast("cells: faster than "+r.Release+", mean of all rows", 4, "times", speedUp),
		atMost("cells: p50 in the sparse scene", 250, "µs", each(light, func(s *site) value { return plain(s.Name, s.Plain.P50Us) })),
		atMost("cells, 500 µs deadline: p99", 500, "µs", each(r.Cells, func(s *site) value { return plain(s.Name, s.InSlot.P99Us) })),
		atMost("cells, 500 µs deadline: median NMSE lost to the better unlimited baseline", 1, "dB",
			each(r.Cells, func(s *site) value { return lost(s.Name, medianDB(s.InSlot), s.BaselineDB) })),
	}
}

func (r *result) judgeUsers() []target {
	const burst = "16 four-port users at once, two workers, 3 ms: "
	return []target{
		atMost(burst+"frames not answered in time", 0, "", each(r.FourPorts, func(b bursts) value {
			return value{b.Name, float64(b.Due.DeadlineMisses), fmt.Sprintf("of %d; %d expired", b.Due.Frames, b.Due.Late)}
		})),
		atMost(burst+"median NMSE lost", 2, "dB", each(r.FourPorts, func(b bursts) value { return lost(b.Name, medianDB(b.Due), medianDB(b.Unlimited)) })),
		atMost("a tracked hopping user's time over an untracked one's", 0.7, "times",
			each(measured(r.Hopping), func(h *offAndOn) value { return ratio("", h.On.MeanUs, h.Off.MeanUs, "µs") })),
	}
}

func (r *result) judgeOpponents() []target {
	withNumPy := only(r.Scenes, func(s *scene) bool { return s.NumPy != nil })
	return []target{
		atLeast("reference: faster than "+r.Release, 2, "times", each(r.Scenes, func(s *scene) value { return ratio(s.Name, s.Released.MeanUs, s.Plain.MeanUs, "µs") })),
		atMost("reference: mean NMSE lost to "+r.Release, 0, "dB", each(r.Scenes, func(s *scene) value { return lost(s.Name, nmseDB(s.Plain), nmseDB(s.Released)) })),
		atLeast("reference: faster than the fastest C SAGE", 4, "times",
			each(r.Scenes, func(s *scene) value { return ratio(s.Name, min(s.C.MeanUs, s.COneFFT.MeanUs), s.Plain.MeanUs, "µs") })),
		atLeast("reference: faster than NumPy `joint`", 100, "times", each(withNumPy, func(s *scene) value { return ratio(s.Name, s.NumPy.MeanUs, s.Few.MeanUs, "µs") })),
		atMost("reference: p50 in the sparse scenes", 250, "µs",
			each(only(r.Scenes, func(s *scene) bool { return isSparse(s.Name) }), func(s *scene) value { return plain(s.Name, s.Plain.P50Us) })),
	}
}

func (r *result) judgeDeadlines() []target {
	return []target{
		atMost("reference, 1 ms deadline: mean NMSE lost", 1, "dB", each(r.Scenes, func(s *scene) value { return lost(s.Name, nmseDB(s.at(twoSlots)), nmseDB(s.Plain)) })),
		atMost("reference, 1 ms deadline: p99", 1000, "µs", each(r.Scenes, func(s *scene) value { return plain(s.Name, s.at(twoSlots).P99Us) })),
		atLeast("reference, 500 µs deadline: mean NMSE gained on unlimited SAGE", 6, "dB", each(r.Scenes, func(s *scene) value { return plain(s.Name, s.C.NMSEdB-nmseDB(s.InSlot)) })),
		atMost("reference, 500 µs deadline: p99", 500, "µs", each(r.Scenes, func(s *scene) value { return plain(s.Name, s.InSlot.P99Us) })),
		atLeast("two workers' throughput over one's", 1.8, "times", each(only(r.Scenes, func(s *scene) bool { return s.TwoWorkers != nil }),
			func(s *scene) value { return ratio(s.Name, s.TwoWorkers.ThroughputHz, s.OneWorker.ThroughputHz, "Hz") })),
	}
}

func (r *result) judgeCosts() []target {
	having := func(has func(*scene) bool, figure func(*scene) value) []value {
		return each(only(r.Scenes, has), figure)
	}
	allocations := slices.Concat(
		each(r.Scenes, func(s *scene) value { return plain(s.Name, s.Plain.AllocsPerFrame) }),
		each(r.Cells, func(s *site) value { return plain(s.Name, s.Plain.AllocsPerFrame) }),
		each(measured(r.Crowd), func(c *crowd) value { return plain(c.Name, c.On.AllocsPerFrame) }))
	return []target{
		atLeast(fmt.Sprintf("passes over the frame: share of the %s FMA peak, %.0f GFLOP/s", r.Machine.Kernels, 2*r.PeakGFMAs), 60, "%",
			each(r.Passes, func(pass value) value { return plain(pass.Of+":", 100*pass.Value/r.PeakGFMAs) })),
		atLeast("faster than the portable kernels", 3, "times", having(func(s *scene) bool { return s.Variants[simd.Portable] != nil },
			func(s *scene) value { return ratio(s.Name, s.Variants[simd.Portable].MeanUs, s.Plain.MeanUs, "µs") })),
		atMost("wideband time over narrowband", 2, "times", each(r.Scenes, func(s *scene) value { return ratio(s.Name, s.Wideband.MeanUs, s.Plain.MeanUs, "µs") })),
		atMost("time that the network adds", 50, "µs", having(func(s *scene) bool { return s.Plain.Engine.Model != bench.NoModel },
			func(s *scene) value { return plain(s.Name, s.networkUs()) })),
		atMost("empty round trip: p50", 2, "µs",
			having(func(s *scene) bool { return s.Plain.RoundTrip != nil }, func(s *scene) value { return plain(s.Name, s.Plain.RoundTrip.P50Us) })),
		atMost("allocations a frame: Go's heap", 0, "", allocations),
		atMost("allocations a frame: ONNX Runtime's calls to malloc", 0, "", each(r.Mallocs, func(v value) value { return plain(v.Of+":", v.Value) })),
	}
}

func (r *result) judgeSizes() (targets []target) {
	for _, s := range r.Sizes[min(1, len(r.Sizes)):] {
		base := r.Sizes[0]
		n := float64(s.Samples) / float64(base.Samples)
		nLogN := math.Round(n * math.Log(float64(s.Samples)) / math.Log(float64(base.Samples)))
		what := fmt.Sprintf("%s samples over %s: ", s.Name, base.Name)
		targets = append(targets,
			atMost(what+"time", nLogN, "times", []value{ratio("", s.Run.MeanUs, base.Run.MeanUs, "µs")}),
			atMost(what+"a plan's memory", n, "times", []value{ratio("", s.PlanMB, base.PlanMB, "MB")}))
	}
	return append(targets,
		atMost("resident memory of each further worker", 4, "MB", each(measured(r.Memory), func(m *memory) value { return plain("", m.PerWorkerMB) })),
		atMost("resident memory in all", 100, "MB", each(measured(r.Memory), func(m *memory) value { return plain("", m.OneWorkerMB) })))
}
