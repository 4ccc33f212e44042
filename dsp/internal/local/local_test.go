package local_test

import (
	"math"
	"math/cmplx"
	"testing"

	"extrap/dsp/internal/local"
	"extrap/dsp/internal/stagetest"
)

func TestThePolynomialsAreOrthonormal(t *testing.T) {
	for _, n := range []int{4, 13, 272} {
		var gram [local.ToneTerms][local.ToneTerms]float64
		for k := range n {
			values := local.Legendre(k, n)
			for at := range local.ToneTerms * local.ToneTerms {
				gram[at/local.ToneTerms][at%local.ToneTerms] += values[at/local.ToneTerms] * values[at%local.ToneTerms] / float64(n)
			}
		}
		for i := range gram {
			gram[i][i]--
			for j, x := range gram[i] {
				if math.Abs(x) > 1e-9 {
					t.Errorf("%d tones: the product of degrees %d and %d is off by %g", n, i, j, x)
				}
			}
		}
	}
}

func TestAProjectedWaveHasTheTabulatedCoefficients(t *testing.T) {
	f := stagetest.New(16, 12, 2, 64, 2)
	about, cells := [3]float64{0.1, -0.2, 0.3}, [3]float64{0.3, -0.2, 0.4}
	w := f.Wave(1, about[0]+cells[0]/16, about[1]+cells[1]/12, about[2]+cells[2]/64)
	f.AddWaves(w)
	s, got := f.Start(stagetest.Unbounded()), make([]local.Coefficients, 4)
	local.NewProjector(f.Panel, 1, f.Tones, s.Projection.Padded).Project(got, &s.Space, s.Projection.Samples, [][3]float64{about})
	for look := range got {
		var want local.Coefficients
		want.AddWave(w.Gain[look], cells)
		for term := range want {
			for degree, z := range want[term] {
				if cmplx.Abs(complex128(got[look][term][degree]-z)) > 0.01 {
					t.Errorf("look %d, term %d, degree %d is %v, expected %v", look, term, degree, got[look][term][degree], z)
				}
			}
		}
	}
}
