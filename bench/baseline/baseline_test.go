package baseline

import (
	"math"
	"slices"
	"testing"
	"time"

	"extrap/bench/baseline/baselinetest"
	"extrap/dsp"
	"extrap/internal/learn/accuracy"
	"extrap/internal/sim/raytrace"
	"extrap/internal/sim/render"
	"extrap/internal/testenv"
)

// offGrid has two polarizations, an odd tone count, and a downlink that lies below, off the uplink's grid.
func offGrid() dsp.Geometry {
	g := dsp.ReferenceGeometry()
	g.Array.Columns, g.Array.Rows, g.Array.Polarizations = 6, 3, 2
	g.Uplink.Tones, g.Downlink = 26, dsp.Band{StartHz: 3.3713e9, SpacingHz: 1.1e6, Tones: 21}
	return g
}

func simulated(t *testing.T, g dsp.Geometry, count int) (requests []Request, truths [][]complex64) {
	t.Helper()
	users, err := raytrace.New(raytrace.Options{Seed: 5, UsersPerSite: 1})
	if err != nil {
		t.Fatal(err)
	}
	renderer, err := render.New(g, render.Options{MinSNRdB: 20, MaxSNRdB: 20, TimingAdvance: true, TimingJitterS: render.DefaultTimingJitterS})
	if err != nil {
		t.Fatal(err)
	}
	for range count {
		var frame render.Frame
		renderer.Render(&frame, users.Next())
		requests, truths = append(requests, Request{Uplink: frame.Uplink, NoisePower: frame.NoisePower}), append(truths, frame.Downlink)
	}
	return requests, truths
}

func nmse(t *testing.T, program Program, g dsp.Geometry, requests []Request, truths [][]complex64) (ratios []float64) {
	t.Helper()
	process, err := program.Start(t.Context(), g)
	if err != nil {
		t.Fatal(err)
	}
	defer process.Close()
	answers, err := process.Run(requests)
	if err != nil {
		t.Fatal(err)
	}
	for i, answer := range answers {
		score, _ := accuracy.Compare(answer.Downlink, truths[i], g.Downlink.Tones)
		ratios = append(ratios, score.NMSE)
	}
	return ratios
}

func TestCMatchesNumPy(t *testing.T) {
	numpy := NumPy(testenv.Python(t, "numpy"), testenv.Shared(t, "yardstick"), "sage", 15)
	binary := baselinetest.Build(t, "sage")
	for _, g := range []dsp.Geometry{dsp.ReferenceGeometry(), offGrid()} {
		requests, truths := simulated(t, g, 16)
		want := nmse(t, numpy, g, requests, truths)
		for _, program := range []Program{C(binary), CUpdating(binary)} {
			for i, got := range nmse(t, program, g, requests, truths) {
				if math.Abs(accuracy.Decibels(got/want[i])) > 0.05 {
					t.Errorf("%s, %d ports, frame %d: NMSE %.2f dB, NumPy has %.2f", program.Name, g.Array.Ports(), i, accuracy.Decibels(got), accuracy.Decibels(want[i]))
				}
			}
		}
	}
}

func TestSeparatePathsAndTheDeadline(t *testing.T) {
	g := offGrid()
	paths := []dsp.Path{
		{Gain: [2]complex128{1, 1i}, DelayS: -20e-9, DirH: 0.3, DirV: -0.2},
		{Gain: [2]complex128{0.5i, -0.5}, DelayS: 310e-9, DirH: -0.5, DirV: 0.4},
	}
	uplink, truth := make([]complex64, g.UplinkSamples()), make([]complex64, g.DownlinkSamples())
	dsp.AddPaths(uplink, g.Array, g.Uplink, paths)
	dsp.AddPaths(truth, g.Array, g.Downlink, paths)
	requests := []Request{{uplink, 1e-3, 0}, {uplink, 1e-3, time.Hour}, {uplink, 1e-3, time.Nanosecond}, {uplink, 1e3, 0}}
	got := nmse(t, C(baselinetest.Build(t, "sage")), g, requests, slices.Repeat([][]complex64{truth}, len(requests)))
	if got[0] > 1e-8 || got[1] > 1e-8 {
		t.Errorf("with time to spare the NMSE is %g and %g", got[0], got[1])
	}
	if math.Abs(got[2]-0.2) > 0.01 {
		t.Errorf("with no time the NMSE is %g, expected 0.2: the weaker path's share", got[2])
	}
	if math.Abs(got[3]-1) > 1e-9 {
		t.Errorf("below the noise the NMSE is %g, expected 1: no path", got[3])
	}
}

func TestFailuresNameTheCause(t *testing.T) {
	g := offGrid()
	_, err := C("/no/such/sage").Start(t.Context(), g)
	testenv.WantError(t, err, "C SAGE", "/no/such/sage")
	process, err := Program{Name: "quitter", Args: []string{"sh", "-c", "echo ready; echo 'out of luck' >&2; exit 3"}}.Start(t.Context(), g)
	if err != nil {
		t.Fatal(err)
	}
	_, err = process.Run(slices.Repeat([]Request{{Uplink: make([]complex64, g.UplinkSamples())}}, 50))
	testenv.WantError(t, err, "quitter", "exit status 3", "out of luck")
}
