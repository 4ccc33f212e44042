package kernel

import (
	"math"
	"testing"
)

func TestFoldAndUnfold(t *testing.T) {
	rng := seeded()
	for _, s := range testShapes() {
		frame := guarded[CVec](t, s.Len())
		var ports, back Quad
		for i := range ports {
			ports[i], back[i] = random[complex64](t, rng, s.Blocks*Lanes), guarded[complex64](t, s.Blocks*Lanes)
		}
		Fold(frame, &ports, 0.125, &s)
		Unfold(&back, frame, 2, &s)
		for k := range s.Blocks * Lanes {
			for part, weights := range [4][4]complex128{{1, 1, 1, 1}, {-1i, 1i, -1i, 1i}, {-1i, -1i, 1i, 1i}, {-1, 1, 1, -1}} {
				var sum complex128
				for i, weight := range weights {
					sum += weight * complex128(ports[i][k]) / 8
				}
				near(t, "part", complex128(frame[k/Lanes*s.Outer*s.Inner+part/2*s.Inner+part%2].At(k%Lanes)), sum, 1e-6)
				near(t, "unfolded port", complex128(back[part][k]), complex128(ports[part][k]), 2e-6)
			}
		}
	}
}

func TestPeakSeesEverySample(t *testing.T) {
	rng := seeded()
	for _, n := range []int{1, 7, 8, 29} {
		samples := random[complex64](t, rng, n)
		for i, kept := range samples {
			for _, z := range []complex64{complex(-99, 1), complex(1, 99)} {
				samples[i] = z
				near(t, "peak", wide(Peak(samples)), 99, 0)
			}
			if samples[i] = complex(0, float32(math.NaN())); !math.IsNaN(float64(Peak(samples))) {
				t.Fatalf("the NaN at %d of %d was missed", i, n)
			}
			samples[i] = kept
		}
	}
}
