package fit_test

import (
	"math"
	"testing"

	"extrap/dsp/internal/fit"
	"extrap/dsp/internal/stagetest"
	"extrap/dsp/internal/wave"
)

var thorough = fit.Effort{Steps: 20, Tolerance: 0.01}

func pair(interference float64) (*fit.Fit, []wave.Wave) {
	f := stagetest.New(8, 4, 2, 64, 1)
	waves := []wave.Wave{f.Wave(1, 0.1, 0.2, 0.1), f.Wave(0.6, 0.13, 0.12, 0.105)}
	f.AddWaves(waves...)
	f.AddNoise(0.001)
	f.AddInterferer(interference, 0.2, 0.1)
	return f.Start(stagetest.Unbounded()).Fit, waves
}

func TestCloseWavesAreSeparatedBesideAnInterferer(t *testing.T) {
	for _, interference := range []float64{0, 3} {
		f, want := pair(interference)
		for i, w := range want {
			f.Waves = append(f.Waves, wave.Wave{Turns: [3]float64{w.Turns[0] + 0.01, w.Turns[1] - 0.02, w.Turns[2] + 0.002*float64(2*i-1)}})
		}
		f.Refine(0, 0, thorough)
		f.Refine(0, 2, thorough)
		for i := range want {
			if cells := math.Sqrt(f.Lengths.CellsSquared(&f.Waves[i].Turns, &want[i].Turns)); cells > 0.01 {
				t.Errorf("interference %g: wave %d is %g cells off", interference, i, cells)
			}
		}
		if f.Noise < 0.0009 || f.Noise > 0.0012 {
			t.Errorf("interference %g: the noise is %g, expected 0.001", interference, f.Noise)
		}
	}
}

func TestANeedlessWaveIsPrunedAndATwinMerged(t *testing.T) {
	f, want := pair(0)
	f.Waves = append(append(f.Waves, want...), wave.Wave{Turns: [3]float64{-0.3, 0, 0.12}})
	f.Refine(0, 0, thorough)
	if f.Prune(0, 20); len(f.Waves) != 2 {
		t.Errorf("pruning left %d waves of 2", len(f.Waves))
	}
	for look := range f.Space.Looks() {
		f.Waves[0].Gain[look] /= 2
	}
	f.Waves[0].Measure(f.Space.Looks())
	f.Waves = append(f.Waves, f.Waves[0])
	if cost := f.Cost; !f.Merge(0, 20) || len(f.Waves) != 2 || !stagetest.Near(f.Cost, cost, 0.01) {
		t.Errorf("merging left %d waves of 2, and took the cost from %g to %g", len(f.Waves), cost, f.Cost)
	}
}

// The clock is only as good as these are in proportion: the algebra is cubic in the waves, and dearer under interference.
func TestAStepsWorkGrowsWithWhatItDoes(t *testing.T) {
	white, _ := pair(0)
	coloured, _ := pair(3)
	if one, eight, many := white.StepWork(1), white.StepWork(8), white.StepWork(32); eight < 2*one || many < 4*eight || many > 16*eight {
		t.Errorf("steps on 1, 8 and 32 waves cost %g, %g and %g", one, eight, many)
	}
	if ratio := coloured.StepWork(16) / white.StepWork(16); ratio < 1.3 || ratio > 4 {
		t.Errorf("interference makes a step %g times as dear", ratio)
	}
}

// The inner products leave squint out, which in a deep null can outweigh all that is left of a wave.
func TestRefiningWithinANullNeverRaisesTheCost(t *testing.T) {
	f := stagetest.New(8, 4, 2, 136, 1)
	f.SquintPerTone = 1e-4
	for trial := range 60 {
		clear(f.Samples)
		near := func() wave.Wave {
			return f.Wave(0.5, -0.47+0.01*f.Rand.NormFloat64(), 0.03*f.Rand.NormFloat64(), -0.01+0.002*f.Rand.NormFloat64())
		}
		waves := []wave.Wave{near(), near(), near(), near()}
		f.AddWaves(waves...)
		f.AddNoise(0.03)
		for range 3 {
			w := near()
			f.AddInterferer(3, w.Turns[0], w.Turns[1])
		}
		fit := f.Start(stagetest.Unbounded()).Fit
		fit.Waves = append(fit.Waves, waves...)
		fit.Recompute()
		before, unit := fit.Cost, fit.Unit()
		fit.Refine(0, len(waves), thorough)
		if fit.Recompute(); fit.Cost > before+5*unit {
			t.Errorf("trial %d: the cost rose by %g units of noise", trial, (fit.Cost-before)/unit)
		}
	}
}
