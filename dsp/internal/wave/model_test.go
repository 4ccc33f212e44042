package wave_test

import (
	"math"
	"math/cmplx"
	"testing"

	"extrap/dsp/internal/kernel"
	"extrap/dsp/internal/stagetest"
	"extrap/dsp/internal/wave"
)

func TestTheModelIsThePlainOneEvenWithSquint(t *testing.T) {
	for _, squint := range []float64{0, 2e-3} {
		f := stagetest.New(7, 4, 2, 51, 2)
		f.SquintPerTone = squint
		waves := []wave.Wave{f.Wave(1, 0.45, -0.3, 0.1), f.Wave(0.5, -0.2, 0.1, 0.15)}
		f.AddWaves(waves...)
		fit := f.Start(stagetest.Unbounded()).Fit
		fit.Waves = append(fit.Waves, waves...)
		if fit.Recompute(); kernel.Energy(fit.Residual()) > 1e-11*fit.Power*fit.Space.Samples() {
			t.Errorf("squint %g: the true waves leave %g of %g", squint, fit.Cost, fit.Power)
		}
	}
}

func TestCorrelationsAreTheWavesAndItsDerivatives(t *testing.T) {
	f := stagetest.New(5, 4, 2, 40, 2)
	f.AddWaves(f.Wave(1, 0.1, 0.2, 0.1), f.Wave(1, 0.2, 0.1, 0.12))
	fit := f.Start(stagetest.Unbounded()).Fit
	const step = 1e-3
	at, got := [3]float64{0.13, 0.17, 0.105}, make([]wave.Correlation, 1)
	fit.Model.Steer([]wave.Wave{{Turns: at}})
	fit.Model.Correlate(got, nil, fit.Weighted)
	plain := func(turns [3]float64, look int) (sum complex128) {
		for i, z := range f.Samples[look*f.Panel.Elements*f.Tones:][:f.Panel.Elements*f.Tones] {
			sum += complex128(z) * cmplx.Conj(f.Response(turns, i/f.Tones, float64(i%f.Tones)-float64(f.Tones-1)/2))
		}
		return sum / complex(fit.Space.Samples(), 0)
	}
	for look := range fit.Space.Looks() {
		want := [4]complex128{wave.Itself: plain(at, look)}
		for axis := range 3 {
			after, before := at, at
			after[axis], before[axis] = at[axis]+step/(2*math.Pi), at[axis]-step/(2*math.Pi)
			want[axis] = (plain(after, look) - plain(before, look)) / (2 * step)
		}
		for i, z := range got[0][look] {
			if cmplx.Abs(complex128(z)-want[i]) > 2e-3*(1+cmplx.Abs(want[i])) {
				t.Errorf("look %d: correlation %d is %v, expected %v", look, i, z, want[i])
			}
		}
	}
}
