package dsp_test

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"extrap/dsp"
	"extrap/internal/learn/accuracy"
	"extrap/internal/sim/cell"
	"extrap/internal/sim/render"
	"extrap/internal/testenv"
	"extrap/ndarray"
)

// panel is a 64T64R panel that sounds one half of a 100 MHz carrier. The other half is predicted.
func panel() dsp.Geometry {
	return dsp.Geometry{
		Array:     dsp.Array{Columns: 8, Rows: 4, Polarizations: 2, SpacingH: 0.5, SpacingV: 0.7, ReferenceHz: 3.5e9, Wideband: true},
		Uplink:    dsp.Band{StartHz: 3.45122e9, SpacingHz: 360e3, Tones: 136},
		Downlink:  dsp.Band{StartHz: 3.50018e9, SpacingHz: 360e3, Tones: 136},
		MinDelayS: -200e-9,
	}
}

func simulated(t *testing.T, g dsp.Geometry, count int, change func(c *cell.Conditions)) []render.Frame {
	t.Helper()
	c := cell.Default()
	c.Seed = 41
	change(&c)
	frames, err := cell.Frames(g, c, count)
	if err != nil {
		t.Fatal(err)
	}
	return frames
}

func newPlan(t *testing.T, g dsp.Geometry, change ...func(*dsp.Options)) *dsp.Plan {
	t.Helper()
	options := dsp.DefaultOptions()
	for _, f := range change {
		f(&options)
	}
	plan, err := dsp.NewPlan(g, options)
	if err != nil {
		t.Fatal(err)
	}
	return plan
}

func planeWavesOnly(o *dsp.Options) { o.Fallback = false }

// outcome is the model-based accuracy of some frames, and the shares that were flagged and that were within 6 dB of their prediction.
type outcome struct {
	accuracy.Summary
	flagged, trusted float64
	estimate         *dsp.Estimate // the last
}

func score(plan *dsp.Plan, frames []render.Frame) outcome {
	o := outcome{estimate: plan.NewEstimate()}
	var scores []accuracy.Score
	for _, frame := range frames {
		downlink := make([]complex64, len(frame.Downlink))
		plan.Extract(o.estimate, frame.Uplink, frame.Hints())
		plan.Synthesize(downlink, o.estimate)
		own, _ := accuracy.Compare(downlink, frame.Downlink, plan.Geometry().Downlink.Tones)
		if scores = append(scores, own); accuracy.Summarize(scores[len(scores)-1:]).NMSE.MeanDB <= o.estimate.PredictedNMSEdB+6 {
			o.trusted += 1 / float64(len(frames))
		}
		if o.estimate.Fallback {
			o.flagged += 1 / float64(len(frames))
		}
	}
	o.Summary = accuracy.Summarize(scores)
	return o
}

func TestADeployedCellIsPredictedAndTheErrorKnown(t *testing.T) {
	interfered := func(c *cell.Conditions) { c.Interferers, c.MinSIRdB, c.MaxSIRdB = 2, 0, 0 }
	for name, c := range map[string]struct {
		change   func(c *cell.Conditions)
		medianDB float64
	}{
		"clean":        {func(*cell.Conditions) {}, -23},
		"interference": {interfered, -20},
		"panel":        {func(c *cell.Conditions) { c.PortErrors = render.PanelFaults(1) }, -17},
		"diffuse":      {func(c *cell.Conditions) { c.DiffuseShare = 0.1 }, -3},
		"CDL-B":        {func(c *cell.Conditions) { c.Preset = "CDL-B-100" }, -1},
	} {
		o := score(newPlan(t, panel()), simulated(t, panel(), 30, func(conditions *cell.Conditions) {
			conditions.MinSNRdB, conditions.MaxSNRdB = 10, 10
			c.change(conditions)
		}))
		t.Logf("%s: mean %.1f, median %.1f dB, %.0f%% trusted", name, o.NMSE.MeanDB, o.NMSE.MedianDB, 100*o.trusted)
		if o.NMSE.MedianDB > c.medianDB || o.NMSE.MeanDB > 0 || o.trusted < 0.79 {
			t.Errorf("%s: expected a median under %g dB, a mean under that of zeros, and four in five trusted", name, c.medianDB)
		}
		if ratio := o.estimate.InterferencePower / o.estimate.NoisePower; name == "interference" && (ratio < 7 || ratio > 15) || name == "clean" && ratio != 1 {
			t.Errorf("%s: interference and noise are %g times the noise", name, ratio)
		}
	}
}

func TestPowerThatIsLeftUnfittedIsCounted(t *testing.T) {
	g := dsp.ReferenceGeometry()
	frames := simulated(t, g, 60, func(c *cell.Conditions) { c.Preset = "dense" })
	for _, fallback := range []bool{true, false} {
		if o := score(newPlan(t, g, func(o *dsp.Options) { o.MaxPaths, o.Fallback = 2, fallback }), frames); o.trusted < 0.85 {
			t.Errorf("with two paths and fallback %t, %.0f%% are trusted", fallback, 100*o.trusted)
		}
	}
}

var uncalibrated = render.PortErrors{GainDB: 2, PhaseDeg: 180, DelayS: 2e-9}

// A frame is flagged when most of it is no plane wave, which takes port errors of more than about 50 degrees.
func TestWhatIsNoPlaneWaveIsStillPredicted(t *testing.T) {
	g := dsp.ReferenceGeometry()
	for name, c := range map[string]struct {
		errors                                 render.PortErrors
		radiusM                                float64
		leastGainDB, leastFlagged, mostFlagged float64
	}{
		"perfect array":             {render.PortErrors{}, 0, -0.1, 0, 0.02},
		"0.3 dB, 5 degrees, 0.2 ns": {render.PortErrors{GainDB: 0.3, PhaseDeg: 5, DelayS: 0.2e-9}, 0, 0, 0, 0.02},
		"1 dB, 20 degrees, 1 ns":    {render.PortErrors{GainDB: 1, PhaseDeg: 20, DelayS: 1e-9}, 0, 4, 0, 0.1},
		"2 dB, any phase, 2 ns":     {uncalibrated, 0, 4, 0.9, 1.01},
		"user at 1 m":               {render.PortErrors{}, 1, 0, 0, 1.01},
	} {
		frames := simulated(t, g, 50, func(conditions *cell.Conditions) {
			conditions.PortErrors, conditions.NearField, conditions.NearFieldRadiusM = c.errors, c.radiusM > 0, c.radiusM
		})
		without, with := score(newPlan(t, g, planeWavesOnly), frames), score(newPlan(t, g), frames)
		if gainDB := without.NMSE.MeanDB - with.NMSE.MeanDB; !(gainDB >= c.leastGainDB) || with.flagged < c.leastFlagged || with.flagged > c.mostFlagged || without.flagged != 0 {
			t.Errorf("%s: %.1f dB gained over plane waves alone, and %.2f flagged (%.2f when off)", name, gainDB, with.flagged, without.flagged)
		}
	}
}

func TestScatterAllocatesNothingAndOutlivesLaterFrames(t *testing.T) {
	g := dsp.ReferenceGeometry()
	plan, frames := newPlan(t, g), simulated(t, g, 2, func(c *cell.Conditions) { c.PortErrors, c.Interferers, c.MinSIRdB, c.MaxSIRdB = uncalibrated, 1, 5, 5 })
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

func TestMeasuredFramesBeatRepeatingTheLastTone(t *testing.T) {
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
	got := score(newPlan(t, g), frames)
	t.Logf("NMSE and beam loss: repeated %.1f, %.2f; predicted %.1f, %.2f", repeat.NMSE.MeanDB, repeat.BeamLossDB, got.NMSE.MeanDB, got.BeamLossDB)
	if got.flagged < 0.99 || !(got.NMSE.MeanDB <= repeat.NMSE.MeanDB && got.BeamLossDB <= repeat.BeamLossDB) {
		t.Errorf("%.2f of the frames are flagged; expected all, and both figures at least as good as repeating", got.flagged)
	}
}
