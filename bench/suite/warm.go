package main

import (
	"cmp"
	"context"
	"path/filepath"

	"extrap/internal/format/frames"
	"extrap/internal/format/trace"
	"extrap/internal/sim/raytrace"
	"extrap/internal/sim/render"
	"extrap/rt"
)

const (
	soundings      = 20
	warmTableUsers = 256
	staleIntervalS = 1
)

type warmCase struct {
	name string
	// intervalS of 0 lets each user draw 2 to 40 ms.
	intervalS, timingJitterS float64
	// wrongIDs gives each sounding the id that another user had last.
	wrongIDs bool
}

var warmCases = []warmCase{
	{name: "right ids"},
	{name: "right ids, timing off by up to 20 ns", timingJitterS: render.DefaultTimingJitterS},
	{name: "wrong ids", wrongIDs: true},
	{name: "stale ids (1 s old)", intervalS: staleIntervalS},
}

func (s *suite) measureWarmStart(ctx context.Context, r *result) error {
	s.say("measuring the warm start")
	in, cold := input{uplink: filepath.Join(s.scratch, "moving.trace")}, s.pinned(rt.DefaultConfig(), 1)
	warm := cold
	cold.Extraction.WarmStartUsers, warm.Extraction.WarmStartUsers = 0, warmTableUsers
	for _, c := range s.warmCases {
		if err := c.write(in.uplink, cold, max(s.frames/4, 2)); err != nil {
			return err
		}
		runs := &replays{suite: s, in: in}
		measured := runs.offAndOn(ctx, "warm start, "+c.name, cold, warm)
		if runs.err != nil {
			return runs.err
		}
		r.WarmStart = append(r.WarmStart, measured)
	}
	return nil
}

// write makes a trace in which the users take turns, as they do in a cell.
func (c warmCase) write(path string, config rt.Config, users int) error {
	g := config.Geometry()
	simulator, simErr := raytrace.New(raytrace.Options{Seed: 1, Soundings: soundings, IntervalS: c.intervalS})
	renderer, renderErr := render.New(g, render.Options{Seed: 1, MinSNRdB: 20, MaxSNRdB: 20, TimingAdvance: true, TimingJitterS: c.timingJitterS})
	if err := cmp.Or(simErr, renderErr); err != nil {
		return err
	}
	rendered := make([]render.Frame, users*soundings)
	for i := range rendered {
		renderer.Render(&rendered[i%soundings*users+i/soundings], simulator.Next())
	}
	writer, err := frames.NewWriter(frames.Outputs{Trace: path}, trace.NewHeader(config.TOML(), g))
	if err != nil {
		return err
	}
	defer writer.Abort()
	for i, frame := range rendered {
		user := i % users
		if c.wrongIDs {
			user = (user + i/users) % users
		}
		if err := writer.Write(&trace.Frame{Tag: uint64(i), UserID: uint32(user + 1), Uplink: frame.Uplink, Downlink: frame.Downlink}); err != nil {
			return err
		}
	}
	return writer.Commit()
}
