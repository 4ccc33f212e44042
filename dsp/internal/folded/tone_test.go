package kernel

import (
	"math"
	"math/cmplx"
	"testing"
)

func TestPhasors(t *testing.T) {
	rng := seeded()
	for _, blocks := range []int{1, 3, 129} {
		dst, weights := guarded[CVec](t, blocks), random[Vec](t, rng, blocks)
		start, step := 500*rng.NormFloat64(), rng.NormFloat64()
		Phasors(dst, weights, start, step)
		for k := range blocks * Lanes {
			near(t, "phasor", toneOf(dst, k), wide(weights[k/Lanes][k%Lanes])*cmplx.Rect(1, 2*math.Pi*(start+float64(k)*step)), 2e-6)
		}
	}
}

func TestModulate(t *testing.T) {
	rng := seeded()
	for _, blocks := range []int{1, 5} {
		dst, carrier, basis := guarded[CVec](t, blocks), random[CVec](t, rng, blocks), random[ToneBasis](t, rng, blocks)
		coefficients := &random[[4]complex64](t, rng, 1)[0]
		Modulate(dst, carrier, basis, coefficients)
		for k := range blocks * Lanes {
			var sum complex128
			for i, c := range coefficients {
				sum += complex128(c) * wide(basis[k/Lanes][i][k%Lanes])
			}
			near(t, "tone", toneOf(dst, k), sum*toneOf(carrier, k), 1e-5)
		}
	}
}

func TestProject(t *testing.T) {
	rng := seeded()
	for _, blocks := range []int{1, 5} {
		beams, carrier, basis := random[Beams](t, rng, blocks), random[CVec](t, rng, blocks), random[ToneBasis](t, rng, blocks)
		dst, pick := &guarded[[4]complex64](t, 1)[0], [4]int{2, 0, 1, 2}
		Project(dst, beams, &pick, carrier, basis)
		for i, beam := range pick {
			var sum complex128
			for k := range blocks * Lanes {
				sum += complex128(beams[k/Lanes][beam].At(k%Lanes)) * cmplx.Conj(toneOf(carrier, k)) * wide(basis[k/Lanes][i][k%Lanes])
			}
			near(t, "projection", complex128(dst[i]), sum, 2e-5)
		}
	}
}
