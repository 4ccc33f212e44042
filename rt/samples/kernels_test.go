package samples

import (
	"bytes"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"extrap/dsp/simd"
)

func TestEveryVariantConvertsAlike(t *testing.T) {
	use := func(v simd.Variant) { useVectors, useAVX512 = v != simd.Portable, v == simd.AVX512 }
	defer use(simd.Chosen())
	random := rand.New(rand.NewPCG(1, 2))
	const guard = 32
	for count := range 150 {
		values := make([]float32, count)
		for i := range values {
			values[i] = float32(random.IntN(1<<13)-1<<12) / 32 // with ties for every format
		}
		for _, format := range []Format{Int8, Int16, Float16, BFloat16} {
			convert := func(variant simd.Variant) (packed []byte, restored []float32, peak uint32) {
				use(variant)
				packed, restored = bytes.Repeat([]byte{0x55}, 2*count+guard), slices.Repeat([]float32{7}, count+guard)
				narrow(packed, values, 0.5, format)
				widen(restored[:count], packed, format)
				return packed, restored, peakBits(values)
			}
			wantPacked, wantRestored, wantPeak := convert(simd.Portable)
			for _, variant := range simd.Supported() {
				if packed, restored, peak := convert(variant); !bytes.Equal(packed, wantPacked) || !slices.Equal(restored, wantRestored) || peak != wantPeak {
					t.Fatalf("%s differs from Go on %d values of %v", variant, count, format)
				}
			}
		}
	}
}

func TestFiniteLooksAtEveryValue(t *testing.T) {
	values := slices.Repeat([]float32{math.MaxFloat32, -math.MaxFloat32, 1e-45}, 9)
	for i := range values {
		for _, bad := range []float64{math.NaN(), math.Inf(1), math.Inf(-1)} {
			spoilt := slices.Clone(values)
			if spoilt[i] = float32(bad); Finite(spoilt) || !Finite(spoilt[:i]) || !Finite(spoilt[i+1:]) {
				t.Errorf("wrong about %v at %d", bad, i)
			}
		}
	}
}
