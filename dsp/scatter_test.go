package dsp_test

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"extrap/dsp"
	"extrap/internal/learn/accuracy"
	"extrap/internal/sim/raytrace"
	"extrap/internal/sim/render"
	"extrap/internal/testenv"
	"extrap/ndarray"
)

func faultyFrames(t *testing.T, g dsp.Geometry, radio render.Options, count int) []render.Frame {
	t.Helper()
	radio.Seed, radio.MinSNRdB, radio.MaxSNRdB = 41, 20, 20
	radio.TimingAdvance, radio.TimingJitterS = true, render.DefaultTimingJitterS
	renderer, err := render.New(g, radio)
	if err != nil {
		t.Fatal(err)
	}
	users, err := raytrace.New(raytrace.Options{Preset: "mix", Seed: 41})
	if err != nil {
		t.Fatal(err)
	}
	frames := make([]render.Frame, count)
	for i := range frames {
		renderer.Render(&frames[i], users.Next())
	}
	return frames
}

func planWithFallback(t *testing.T, g dsp.Geometry, fallback bool) *dsp.Plan {
	t.Helper()
	options := dsp.DefaultOptions()
	options.Fallback = fallback
	plan, err := dsp.NewPlan(g, options)
	if err != nil {
		t.Fatal(err)
	}
	return plan
}

// scoreRule returns the model-based accuracy, and how many frames were flagged.
func scoreRule(t *testing.T, g dsp.Geometry, fallback bool, frames []render.Frame) (summary accuracy.Summary, flagged int) {
	t.Helper()
	plan := planWithFallback(t, g, fallback)
	estimate, downlink := plan.NewEstimate(), make([]complex64, g.DownlinkSamples())
	var scores []accuracy.Score
	for _, frame := range frames {
		plan.Extract(estimate, frame.Uplink, dsp.Hints{})
		plan.Synthesize(downlink, estimate)
		if score, ok := accuracy.Compare(downlink, frame.Downlink, g.Downlink.Tones); ok {
			scores = append(scores, score)
		}
		if estimate.Fallback {
			flagged++
		}
	}
	return accuracy.Summarize(scores), flagged
}

var uncalibrated = render.Options{PortErrors: render.PortErrors{GainDB: 1, PhaseDeg: 20, DelayS: 1e-9}}

func TestFallbackRuleOnSimulatedFaults(t *testing.T) {
	const frames = 50
	g := dsp.ReferenceGeometry()
	for _, c := range []struct {
		name                    string
		radio                   render.Options
		leastGainDB             float64
		leastFlagged, mostFlags int
	}{
		{"perfect array", render.Options{}, -0.1, 0, 1},
		{"0.3 dB, 5 degrees, 0.2 ns", render.Options{PortErrors: render.PortErrors{GainDB: 0.3, PhaseDeg: 5, DelayS: 0.2e-9}}, -2, 0, frames},
		{"1 dB, 20 degrees, 1 ns", uncalibrated, 4, 45, frames},
		{"2 dB, any phase, 2 ns", render.Options{PortErrors: render.PortErrors{GainDB: 2, PhaseDeg: 180, DelayS: 2e-9}}, 4, 45, frames},
		{"user at 1 m", render.Options{NearField: true, NearFieldRadiusM: 1}, 0, 25, frames},
	} {
		set := faultyFrames(t, g, c.radio, frames)
		without, flaggedWhenOff := scoreRule(t, g, false, set)
		with, flagged := scoreRule(t, g, true, set)
		t.Logf("%-26s flagged %2d of %d; off %+.1f; on %+.1f", c.name, flagged, frames, []float64{
			without.NMSE.MeanDB, without.NMSE.MedianDB, without.BeamLossDB,
		}, []float64{with.NMSE.MeanDB, with.NMSE.MedianDB, with.BeamLossDB})
		gainDB := without.NMSE.MeanDB - with.NMSE.MeanDB
		if !(gainDB >= c.leastGainDB) || flagged < c.leastFlagged || flagged > c.mostFlags || flaggedWhenOff != 0 {
			t.Errorf("%s: the fallback gains %.1f dB and flags %d frames (%d when off)", c.name, gainDB, flagged, flaggedWhenOff)
		}
	}
}

func TestFallbackAllocatesNothingAndOutlivesLaterFrames(t *testing.T) {
	g := dsp.ReferenceGeometry()
	plan, frames := planWithFallback(t, g, true), faultyFrames(t, g, uncalibrated, 2)
	first, second := plan.NewEstimate(), plan.NewEstimate()
	want, got := make([]complex64, g.DownlinkSamples()), make([]complex64, g.DownlinkSamples())
	plan.Extract(first, frames[0].Uplink, dsp.Hints{})
	plan.Synthesize(want, first)
	allocations := testing.AllocsPerRun(2, func() {
		plan.Extract(second, frames[1].Uplink, dsp.Hints{Budget: time.Hour})
		plan.Synthesize(got, first)
	})
	if !first.Fallback || !second.Fallback || allocations != 0 || !slices.Equal(got, want) {
		t.Errorf("flags %v and %v, %g allocations, unchanged %v", first.Fallback, second.Fallback, allocations, slices.Equal(got, want))
	}
}

func TestFallbackBeatsRepeatingTheLastToneOnMeasuredFrames(t *testing.T) {
	const ports, half = 64, 50
	g := dsp.Geometry{
		Array:     dsp.Array{Columns: 8, Rows: 8, Polarizations: 1, SpacingH: 0.61, SpacingV: 0.61, ReferenceHz: 2.61e9},
		Uplink:    dsp.Band{StartHz: 2.60e9, SpacingHz: 200e3, Tones: half},
		Downlink:  dsp.Band{StartHz: 2.61e9, SpacingHz: 200e3, Tones: half},
		MinDelayS: -50e-9,
	}
	var frames []render.Frame
	var repeats []accuracy.Score
	for i := range 3 {
		values, _, err := ndarray.LoadNPY(testenv.Shared(t, "data", "measured", fmt.Sprintf("channel_measurement_%06d.npy", i)))
		if err != nil {
			t.Fatal(err)
		}
		var frame render.Frame
		var repeated []complex64
		for port := range ports {
			for tone, row := 0, values[port*2*half:]; tone < half; tone++ {
				frame.Uplink, frame.Downlink = append(frame.Uplink, complex64(row[tone])), append(frame.Downlink, complex64(row[half+tone]))
				repeated = append(repeated, complex64(row[half-1]))
			}
		}
		score, _ := accuracy.Compare(repeated, frame.Downlink, half)
		frames, repeats = append(frames, frame), append(repeats, score)
	}
	repeat := accuracy.Summarize(repeats)
	without, _ := scoreRule(t, g, false, frames)
	with, flagged := scoreRule(t, g, true, frames)
	t.Logf("NMSE and beam loss: repeated %.1f, %.2f; plane waves %.1f, %.2f; fallback %.1f, %.2f",
		repeat.NMSE.MeanDB, repeat.BeamLossDB, without.NMSE.MeanDB, without.BeamLossDB, with.NMSE.MeanDB, with.BeamLossDB)
	if flagged != len(frames) || !(with.NMSE.MeanDB <= repeat.NMSE.MeanDB && with.BeamLossDB <= repeat.BeamLossDB) {
		t.Errorf("%d frames flagged; expected all, and both figures at least as good as repeating", flagged)
	}
}
