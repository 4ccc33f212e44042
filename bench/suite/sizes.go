package main

import (
	"context"
	"fmt"
	"runtime"

	"extrap/bench"
	"extrap/dsp"
	"extrap/rt"
)

// size is a run on the same simulated users in one geometry, with no model, whose time does not grow with the frame.
type size struct {
	Name    string        `json:"name"`
	Samples int           `json:"samples"`
	PlanMB  float64       `json:"plan_mb"`
	Run     *bench.Result `json:"run"`
}

func (s *suite) measureSizes(ctx context.Context, r *result) error {
	s.say("measuring larger frames")
	for _, shape := range []struct {
		columns, rows, tones int
		spacingHz            float64
	}{{16, 8, 32, 2.5e6}, {16, 16, 160, 500e3}, {8, 8, 272, 360e3}} {
		config := rt.DefaultConfig()
		config.Array.Columns, config.Array.Rows, config.Model.Enabled = shape.columns, shape.rows, false
		config.Uplink.Tones, config.Uplink.SpacingHz = shape.tones, shape.spacingHz
		config.Downlink.Tones, config.Downlink.SpacingHz = shape.tones, shape.spacingHz
		g := config.Geometry()
		measured := size{Name: fmt.Sprintf("%d × %d", g.Array.Ports(), shape.tones), Samples: g.UplinkSamples()}
		in, err := s.simulate(ctx, condition{"size", config, 20, ""}, "mix", s.frames)
		if err != nil {
			return err
		}
		if measured.Run, err = s.replay(ctx, s.extrap, in, s.pinned(config, 1), repeat(s.passes/5)); err != nil {
			return err
		}
		if measured.PlanMB, err = planMB(config); err != nil {
			return err
		}
		r.Sizes = append(r.Sizes, measured)
	}
	return nil
}

// planMB returns the heap that a plan and an estimate hold: all of a worker's scratch for the signal processing.
func planMB(config rt.Config) (float64, error) {
	before := liveBytes()
	plan, err := dsp.NewPlan(config.Geometry(), config.Options())
	if err != nil {
		return 0, err
	}
	estimate := plan.NewEstimate()
	held := liveBytes() - before
	runtime.KeepAlive(plan)
	runtime.KeepAlive(estimate)
	return held / 1e6, nil
}

func liveBytes() float64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.GC() // the first only moves pooled buffers to the pools' victim caches
	runtime.ReadMemStats(&stats)
	return float64(stats.HeapAlloc)
}
