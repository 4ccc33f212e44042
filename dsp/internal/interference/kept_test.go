package interference_test

import (
	"math/cmplx"
	"testing"

	"extrap/dsp/internal/interference"
	"extrap/dsp/internal/layout"
	"extrap/dsp/internal/stagetest"
	"extrap/dsp/internal/wave"
)

func TestGainsAreRecoveredFromWhatAnInterfererLeavesOfThem(t *testing.T) {
	for _, pols := range []int{1, 2} {
		f := stagetest.New(8, 4, pols, 64, 1)
		waves := []wave.Wave{f.Wave(1, 0.12, 0.22, -0.1)}
		f.AddWaves(waves...)
		f.AddNoise(1e-3)
		f.AddInterferer(1, 0.1, 0.2)
		fit, correlations, kept := f.Start(stagetest.Unbounded()).Fit, make([]wave.Correlation, 1), make([]interference.Kept, 1)
		fit.Model.Steer(waves)
		fit.Model.Correlate(correlations, nil, fit.Weighted)
		fit.Weights.Keep(kept, fit.Model.Array.Rows(0, layout.Plain))
		gains := kept[0].Solve([2]complex64{correlations[0][0][wave.Itself], correlations[0][1][wave.Itself]})
		for pol, g := range gains[:pols] {
			if cmplx.Abs(complex128(g-waves[0].Gain[pol])) > 0.02 || kept[0].Mean(pols) > 0.6 {
				t.Errorf("%d polarizations: gain %d is %v, expected %v, and %g is kept", pols, pol, g, waves[0].Gain[pol], kept[0].Mean(pols))
			}
		}
	}
}
