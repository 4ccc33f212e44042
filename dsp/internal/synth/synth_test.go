package synth_test

import (
	"math/cmplx"
	"testing"

	"extrap/dsp/internal/kernel"
	"extrap/dsp/internal/layout"
	"extrap/dsp/internal/stagetest"
	"extrap/dsp/internal/synth"
	"extrap/dsp/internal/wave"
)

// The squint here is large enough for the downlink to be made in several pieces.
func TestWavesLinesAndLagsAreThePlainModelTimesTheirEnvelopes(t *testing.T) {
	const tones = 75
	f := stagetest.New(15, 2, 2, tones, 2)
	f.SquintPerTone = 4e-3
	s, at := synth.New(f.Panel, tones, f.UEPorts, true), synth.Placement{Start: 40.3, Step: 0.7, SquintPerTone: f.SquintPerTone}
	functions := kernel.Shape(make([]float32, 2*s.Padded()), 2, s.Padded())
	for k := range tones {
		functions.Row(0)[k], functions.Row(1)[k] = 1, float32(k)/tones
	}
	w, amplitudes := f.Wave(1, 0.48, -0.3, 0.17), kernel.Shape(make([]float32, f.UEPorts*f.Panel.Width), f.UEPorts, f.Panel.Width)
	var coefficients []complex64
	for _, g := range w.Gain[:4] {
		coefficients = append(coefficients, g, -0.5i*g)
	}
	f.Panel.Impulse(amplitudes.Row(1), 37, 2)
	s.Begin(at, f.UEPorts, 1e-6)
	s.AddWaves([][3]float64{w.Turns}, layout.Plain, coefficients, functions)
	s.AddLines([]float64{-0.23}, amplitudes, []complex64{0, 1i}, functions)
	s.Lags = make([]float64, f.Panel.Ports())
	s.Lags[5] = 0.002
	s.Finish(f.Samples, 3)
	for i, got := range f.Samples {
		port, k := i/tones, i%tones
		place, ramp := at.Start+at.Step*float64(k), complex(float64(k)/tones, 0)
		want := complex128(w.Gain[port/f.Panel.Elements]) * (1 - 0.5i*ramp) * f.Response(w.Turns, port%f.Panel.Elements, place)
		if port == f.Panel.Ports()+37 {
			want += 2i * ramp * wave.Phasor(1, -0.23*place)
		}
		if want *= wave.Phasor(3, s.Lags[port%f.Panel.Ports()]*place); cmplx.Abs(complex128(got)-want) > 1e-4 {
			t.Fatalf("port %d has %v at tone %d, expected %v", port, got, k, want)
		}
	}
}
