package selfcal

import (
	"context"
	"errors"
	"math"
	"path/filepath"
	"slices"
	"testing"

	"extrap/dsp"
	"extrap/internal/learn/accuracy"
	"extrap/internal/sim/raytrace"
	"extrap/internal/sim/render"
	"extrap/internal/testenv"
	"extrap/rt/calibration"
)

var typicalErrors = render.PortErrors{GainDB: 1, PhaseDeg: 20, DelayS: 1e-9}

// traffic returns simulated users' frames through one array, whose errors follow from their sizes alone.
func traffic(t testing.TB, g dsp.Geometry, portErrors render.PortErrors, snrDB float64, seed uint64, count int) []Frame {
	t.Helper()
	renderer, err := render.New(g, render.Options{
		Seed: 7, MinSNRdB: snrDB, MaxSNRdB: snrDB, TimingAdvance: true, TimingJitterS: render.DefaultTimingJitterS, PortErrors: portErrors,
	})
	if err != nil {
		t.Fatal(err)
	}
	users, err := raytrace.New(raytrace.Options{Preset: "mix", Seed: seed})
	if err != nil {
		t.Fatal(err)
	}
	frames := make([]Frame, count)
	for i := range frames {
		var frame render.Frame
		renderer.Render(&frame, users.Next())
		frames[i] = Frame{Uplink: frame.Uplink, Downlink: frame.Downlink}
	}
	return frames
}

func uplinksOnly(frames []Frame) []Frame {
	for i := range frames {
		frames[i].Downlink = nil
	}
	return frames
}

// calibrate goes through the file, as a user does.
func calibrate(t testing.TB, g dsp.Geometry, frames []Frame) (*Result, *calibration.Calibration) {
	t.Helper()
	result, err := Estimate(t.Context(), g, frames, func() {})
	if err != nil {
		t.Fatal(err)
	}
	path := filepath.Join(t.TempDir(), "panel.npy")
	if err := result.Save(path); err != nil {
		t.Fatal(err)
	}
	responses, err := calibration.Load(g, path, path)
	if err != nil {
		t.Fatal(err)
	}
	return result, responses
}

// nmse scores the model-based prediction.
func nmse(t testing.TB, g dsp.Geometry, responses *calibration.Calibration, frames []Frame) (meanDB, medianDB float64) {
	t.Helper()
	plan, err := dsp.NewPlan(g, dsp.DefaultOptions())
	if err != nil {
		t.Fatal(err)
	}
	estimate, downlink := plan.NewEstimate(), make([]complex64, g.DownlinkSamples())
	var scores []accuracy.Score
	for _, frame := range frames {
		uplink := slices.Clone(frame.Uplink)
		responses.CorrectUplink(uplink)
		plan.Extract(estimate, uplink, dsp.Hints{Sounding: frame.Sounding})
		plan.Synthesize(downlink, estimate)
		responses.ApplyDownlink(downlink)
		score, _ := accuracy.Compare(downlink, frame.Downlink, g.Downlink.Tones)
		scores = append(scores, score)
	}
	summary := accuracy.Summarize(scores)
	return summary.NMSE.MeanDB, summary.NMSE.MedianDB
}

func panelGeometry() dsp.Geometry {
	return dsp.Geometry{
		Array:     dsp.Array{Columns: 8, Rows: 4, Polarizations: 2, SpacingH: 0.5, SpacingV: 0.7, ReferenceHz: 3.4e9, Wideband: true},
		Uplink:    dsp.Band{StartHz: 3.4e9, SpacingHz: 1.44e6, Tones: 34},
		Downlink:  dsp.Band{StartHz: 3.44896e9, SpacingHz: 1.44e6, Tones: 34},
		MinDelayS: -50e-9,
	}
}

func maskedLineGeometry() dsp.Geometry {
	return dsp.Geometry{
		Array:     dsp.Array{Columns: 16, Rows: 1, Polarizations: 1, SpacingH: 0.5, SpacingV: 0.5, ReferenceHz: 3.7e9, Wideband: true},
		Uplink:    dsp.Band{StartHz: 3.7e9, SpacingHz: 625e3, Tones: 64},
		Downlink:  dsp.Band{StartHz: 3.66e9, SpacingHz: 625e3, Tones: 50},
		MinDelayS: -100e-9, MissingTones: []int{0, 32},
	}
}

func TestCalibrationComesCloseToAPerfectArray(t *testing.T) {
	scattered := render.PortErrors{GainDB: 2, PhaseDeg: 180, DelayS: 3e-9}
	for _, c := range []struct {
		name     string
		g        dsp.Geometry
		errors   render.PortErrors
		snrDB    float64
		withinDB float64
	}{
		{"reference", dsp.ReferenceGeometry(), typicalErrors, 20, 3},
		{"64T64R, 5 dB", panelGeometry(), typicalErrors, 5, 3},
		{"64T64R, any phase, 3 ns", panelGeometry(), scattered, 20, 5},
		{"reference, any phase, 3 ns", dsp.ReferenceGeometry(), scattered, 20, 5},
		{"line", maskedLineGeometry(), typicalErrors, 20, 3},
		{"64T64R, coupled", panelGeometry(), render.PanelFaults(1), 15, 2},
		{"line, coupled", maskedLineGeometry(), render.PanelFaults(2), 15, 2},
	} {
		const trafficFrames, testFrames = 200, 300
		result, responses := calibrate(t, c.g, uplinksOnly(traffic(t, c.g, c.errors, c.snrDB, 1, trafficFrames)))
		others := traffic(t, c.g, c.errors, c.snrDB, 2, testFrames)
		// Errors of next to nothing keep the noise the same as in the other frames.
		perfectMean, perfectMedian := nmse(t, c.g, &calibration.Calibration{}, traffic(t, c.g, render.PortErrors{GainDB: 1e-9}, c.snrDB, 2, testFrames))
		rawMean, rawMedian := nmse(t, c.g, &calibration.Calibration{}, others[:testFrames/5])
		mean, median := nmse(t, c.g, responses, others)
		t.Logf("%-24s mean / median NMSE: uncalibrated %.1f / %.1f, calibrated %.1f / %.1f, perfect %.1f / %.1f; found %+.2f, coupling %.1f dB",
			c.name, rawMean, rawMedian, mean, median, perfectMean, perfectMedian, result.Receive.Spread(nil), result.Coupling.RMSdB())
		if foundDB, trueDB := result.Coupling.RMSdB(), 20*math.Log10(c.errors.Coupling); math.Abs(foundDB-trueDB) > 2 && foundDB > -45 || foundDB < trueDB-2 {
			t.Errorf("%s: found coupling of %.1f dB, expected %.1f", c.name, foundDB, trueDB)
		}
		if result.Scattered != (c.errors == scattered) {
			t.Errorf("%s: scattered is %v", c.name, result.Scattered)
		}
		if !(mean < perfectMean+c.withinDB && median < perfectMedian+c.withinDB) || rawMedian < perfectMedian+c.withinDB || result.TransmitMeasured {
			t.Errorf("%s: not within %g dB of the perfect array, or the errors did no harm", c.name, c.withinDB)
		}
	}
}

func TestCalibrationLeavesAPerfectArrayAlone(t *testing.T) {
	g := panelGeometry()
	result, _ := calibrate(t, g, traffic(t, g, render.PortErrors{}, 20, 1, 100))
	if spread := result.Receive.Spread(nil); !(spread.GainDB < 0.05 && spread.PhaseDeg < 0.5 && spread.DelayNs < 0.02) || result.TransmitMeasured || result.Coupling.RMSdB() > -50 {
		t.Errorf("found %+v; transmit measured: %v; coupling %.1f dB", spread, result.TransmitMeasured, result.Coupling.RMSdB())
	}
}

func TestMeasuredDownlinksShowTheTransmitChains(t *testing.T) {
	g := panelGeometry()
	extra := perfectChains(g.Array.Ports())
	for port := range extra {
		sin, cos := math.Sincos(float64(port * port))
		extra[port] = Chain{Gain: complex(2*cos, sin), DelayS: 2e-9 * sin}
	}
	frames := traffic(t, g, typicalErrors, 20, 1, 150)
	transmit, err := calibration.New(g, nil, extra.Response(g.Array, g.Downlink), nil)
	if err != nil {
		t.Fatal(err)
	}
	for _, frame := range frames {
		transmit.ApplyDownlink(frame.Downlink)
	}
	frames[3].Downlink[5] = complex(float32(math.NaN()), 0)
	result, responses := calibrate(t, g, frames[:100])
	if _, median := nmse(t, g, responses, frames[100:]); !result.TransmitMeasured || !(median < -20) {
		t.Errorf("median NMSE %.1f dB; transmit measured: %v", median, result.TransmitMeasured)
	}
}

func TestDeadPortsAreNamedThenSkipped(t *testing.T) {
	g := panelGeometry()
	frames := uplinksOnly(traffic(t, g, typicalErrors, 20, 1, 60))
	for _, frame := range frames {
		clear(frame.Uplink[5*g.Uplink.Tones:][:2*g.Uplink.Tones])
	}
	clear(frames[0].Uplink)
	frames[1].Uplink[0] = complex(float32(math.Inf(1)), 0)
	_, err := Estimate(t.Context(), g, frames, func() {})
	testenv.WantError(t, err, "ports [5, 6]", "array.dead_ports")
	g.DeadPorts = []int{5, 6}
	if result, _ := calibrate(t, g, frames); result.Frames != 58 || result.Receive[5] != (Chain{Gain: 1}) || !(result.MisfitAfterDB < -18) {
		t.Errorf("%d frames, port 5 is %v, misfit %.1f dB", result.Frames, result.Receive[5], result.MisfitAfterDB)
	}
}

func TestIncredibleCouplingIsLeftOutWithItsCause(t *testing.T) {
	g := panelGeometry()
	result, _ := calibrate(t, g, uplinksOnly(traffic(t, g, render.PortErrors{Coupling: 0.4}, 20, 1, 60)))
	if testenv.WantError(t, result.CouplingRefused, "expected less than -10"); result.Coupling != nil {
		t.Error("the coupling was kept")
	}
}

func TestTrafficThatCannotCalibrate(t *testing.T) {
	g := panelGeometry()
	frames := traffic(t, g, typicalErrors, 20, 1, MinFrames)
	_, err := Estimate(t.Context(), g, frames[1:], func() {})
	testenv.WantError(t, err, "19 of 19 frames", "at least 20")
	_, err = Estimate(t.Context(), g, slices.Repeat(frames[:2], MinFrames), func() {})
	testenv.WantError(t, err, "directions, expected at least 5")

	ctx, cancel := context.WithCancel(t.Context())
	if _, err := Estimate(ctx, g, frames, cancel); !errors.Is(err, context.Canceled) {
		t.Errorf("an interrupt gave %v", err)
	}
	g.Array.Columns, g.Array.Rows = 2, 1
	_, err = Estimate(t.Context(), g, frames, func() {})
	testenv.WantError(t, err, "2 elements")
}
