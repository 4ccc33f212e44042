package kernel

import (
	"math"
	"math/rand/v2"
	"testing"

	"extrap/dsp/simd"
)

func use(variant simd.Variant) {
	useVectors, useAVX512 = variant != simd.Portable, variant == simd.AVX512
}

func eachVariant(t *testing.T, test func(t *testing.T)) {
	defer use(simd.Chosen())
	for _, variant := range simd.Supported() {
		use(variant)
		t.Run(string(variant), test)
	}
}

// trial draws operands. It remembers all of their memory, with the gaps between rows and a margin at each end.
type trial struct {
	*rand.Rand
	memories []func() []float64
}

func newTrial(seed int) *trial { return &trial{Rand: rand.New(rand.NewPCG(uint64(seed), 1))} }

func values[T Float](r *trial, n int) []T {
	margin := Lanes + r.IntN(Lanes)
	all := make([]T, n+2*margin)
	for i := range all {
		all[i] = T(2*r.Float64() - 1)
	}
	r.memories = append(r.memories, func() []float64 {
		wide := make([]float64, len(all))
		for i, x := range all {
			wide[i] = float64(x)
		}
		return wide
	})
	return all[margin : margin+n : margin+n]
}

func (r *trial) record(results ...float64) {
	r.memories = append(r.memories, func() []float64 { return results })
}

func matrix[T Float](r *trial, rows, cols int) Matrix[T] {
	step := cols + r.IntN(2)*r.IntN(20)
	return Strided(values[T](r, max(0, (rows-1)*step+cols)), rows, cols, step)
}

// input is a matrix that may repeat one row.
func input[T Float](r *trial, rows, cols int) Matrix[T] {
	if r.IntN(5) == 0 {
		return Repeat(values[T](r, cols), rows)
	}
	return matrix[T](r, rows, cols)
}

// inputOr is a matrix that may be dst itself.
func inputOr[T Float](r *trial, dst Matrix[T]) Matrix[T] {
	if r.IntN(3) == 0 {
		return dst
	}
	return input[T](r, dst.Rows, dst.Cols)
}

// strided is a matrix that may be a transposed view.
func strided[T Float](r *trial, rows, cols int) Matrix[T] {
	if r.IntN(2) == 0 {
		return matrix[T](r, cols, rows).T()
	}
	return matrix[T](r, rows, cols)
}

func (r *trial) rows() int { return r.IntN(20) }

func cols[T Float](r *trial) int { return multipleOf[T]() * (1 + r.IntN(18)) }

func output[T Float](r *trial) Matrix[T] { return matrix[T](r, r.rows(), cols[T](r)) }

func (r *trial) planesOr(dst Planes) Planes { return Planes{inputOr(r, dst.Re), inputOr(r, dst.Im)} }

func (r *trial) planes(rows, cols int) Planes {
	return Planes{matrix[float32](r, rows, cols), matrix[float32](r, rows, cols)}
}

// matchesPortable runs the same trials in each variant and in Go, and compares all the memory that they drew.
func matchesPortable(t *testing.T, tolerance float64, run func(r *trial)) {
	defer use(simd.Chosen())
	trials := 150
	if testing.Short() {
		trials = 50
	}
	for seed := range trials {
		want := newTrial(seed)
		use(simd.Portable)
		run(want)
		for _, variant := range simd.Supported() {
			got := newTrial(seed)
			use(variant)
			run(got)
			for i, memory := range want.memories {
				wanted := memory()
				for j, x := range got.memories[i]() {
					if !(math.Abs(x-wanted[j]) <= tolerance) {
						t.Fatalf("%s, seed %d: operand %d has %g at %d, want %g", variant, seed, i, x, j, wanted[j])
					}
				}
			}
		}
	}
}
