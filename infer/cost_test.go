package infer_test

import (
	"slices"
	"testing"
	"time"

	"extrap/dsp"
	"extrap/infer"
	"extrap/internal/sim/cell"
	"extrap/internal/sim/render"
	"extrap/internal/testenv"
	"extrap/rt/config"
)

// BenchmarkAddedTime reports what the shipped network adds to a 64T64R frame: the residual's coefficients,
// Encode, ONNX Runtime and Decode. Each frame counts with its least time either way.
func BenchmarkAddedTime(b *testing.B) {
	c, err := config.Load(testenv.Root(b, "configs", "n78-64t64r.toml"))
	check := func(err error) {
		if err != nil {
			b.Fatal(err)
		}
	}
	check(err)
	g, conditions := c.Geometry(), cell.Default()
	conditions.MinSNRdB, conditions.MaxSNRdB, conditions.PortErrors, conditions.UsersPerSite = 10, 10, render.PanelFaults(1), 4
	frames, err := cell.Frames(g, conditions, 101)
	check(err)
	model, err := infer.OpenEmbedded(g, infer.Options{})
	check(err)
	b.Cleanup(model.Close)
	plain, err := dsp.NewPlan(g, c.Options())
	check(err)
	aided, err := dsp.NewPlan(g, c.Options())
	check(err)
	codec, err := model.NewCodec(aided)
	check(err)
	runner, e, answer := newRunner(b, model, codec.MaxRows()), plain.NewEstimate(), make([]complex64, g.DownlinkSamples())

	without, with := slices.Repeat([]time.Duration{time.Hour}, len(frames)), slices.Repeat([]time.Duration{time.Hour}, len(frames))
	rows := make([]int, len(frames))
	for b.Loop() {
		for i := range frames {
			start := time.Now()
			plain.Extract(e, frames[i].Uplink, dsp.Hints{})
			plain.Synthesize(answer, e)
			without[i] = min(without[i], time.Since(start))
		}
		for i := range frames {
			start := time.Now()
			aided.Extract(e, frames[i].Uplink, dsp.Hints{})
			rows[i] = codec.Encode(runner.Input(), e)
			mustRun(b, runner, rows[i])
			codec.Decode(answer, e, runner.Output())
			with[i] = min(with[i], time.Since(start))
		}
	}
	for i := range with {
		with[i] -= without[i]
	}
	slices.Sort(with)
	slices.Sort(rows)
	b.ReportMetric(float64(with[len(with)/2].Nanoseconds())/1e3, "median-added-µs")
	b.ReportMetric(float64(rows[len(rows)/2]), "median-rows")
}
