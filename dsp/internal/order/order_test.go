package order

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"
)

func TestQuantileIsThatOfTheSortedValues(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for range 500 {
		values, share := make([]float64, 1+rng.IntN(40)), rng.Float64()
		for i := range values {
			values[i] = float64(rng.IntN(12)) // with ties, and zeros
		}
		sorted := slices.Sorted(slices.Values(values))
		if got, want := Quantile(values, share), sorted[int(share*float64(len(values)))]; got != want {
			t.Fatalf("quantile %g of %v is %g, expected %g", share, sorted, got, want)
		}
	}
}

func TestNoiseQuantileIsTheGammaLaws(t *testing.T) {
	for _, n := range []float64{1, 4, 64} {
		for _, z := range []float64{-0.5, 0, 3.5} {
			want := distuv.Gamma{Alpha: n, Beta: n}.Quantile(distuv.UnitNormal.CDF(z))
			if got := NoiseQuantile(n, z); math.Abs(got/want-1) > 0.05 {
				t.Errorf("%g samples at %g: %g, expected %g", n, z, got, want)
			}
		}
	}
}
