package kernel

import (
	"fmt"
	"testing"
)

func filled[T Float](rows, cols int) Matrix[T] {
	m := Shape(Aligned[T](rows*cols), rows, cols)
	for i := range m.Data() {
		m.Data()[i] = T(i%7-3) / 64
	}
	return m
}

// timeKernel also reports the rate of multiply-adds, if there are any, for comparison with BenchmarkPeak's.
func timeKernel(b *testing.B, name string, multiplyAdds int, call func()) {
	b.Run(name, func(b *testing.B) {
		for range b.N {
			call()
		}
		if multiplyAdds > 0 {
			b.ReportMetric(float64(multiplyAdds)*float64(b.N)/float64(b.Elapsed().Nanoseconds()), "GFMA/s")
		}
	})
}

// BenchmarkPeak does nothing but independent float32 multiply-adds on registers.
func BenchmarkPeak(b *testing.B) {
	if !Accelerated() {
		b.Skip("the portable forms have no peak")
	}
	const rounds = 1000
	var done int
	spinFMA32(&done, rounds)
	timeKernel(b, "fma", done, func() { spinFMA32(&done, rounds) })
}

func timeProduct[T Float](b *testing.B, name string, m, k, n int, transposed, subtract bool) {
	dst, left, right := filled[T](m, n), filled[T](m, k), filled[T](k, n)
	if transposed {
		left = filled[T](k, m).T()
	}
	call := func() { Mul(dst, left, right) }
	if subtract {
		call = func() { MulSub(dst, dst, left, right) }
	}
	timeKernel(b, fmt.Sprintf("%s_%dx%dx%d", name, m, k, n), m*k*n, call)
}

func timeDots(b *testing.B, m, n, length int) {
	dst, left, right := filled[float32](m, n), filled[float32](m, length), filled[float32](n, length)
	timeKernel(b, fmt.Sprintf("Dots_%dx%dx%d", m, length, n), m*n*length, func() { Dots(dst, left, right) })
}

// BenchmarkPass times the products that read or write a whole frame of 64 ports.
func BenchmarkPass(b *testing.B) {
	timeProduct[float32](b, "Mul", 32, 144, 128, false, false)
	timeProduct[float32](b, "Mul", 16, 32, 128, false, false)
	timeProduct[float32](b, "Mul", 32, 40, 288, true, false)
	timeProduct[float32](b, "MulSub", 32, 16, 256, true, true)
	timeProduct[float32](b, "MulSub", 136, 32, 128, true, true)
	timeDots(b, 32, 32, 128)
}

func BenchmarkSmall(b *testing.B) {
	for _, s := range [][3]int{{1, 1, 16}, {2, 32, 128}, {2, 144, 32}, {16, 144, 32}, {2, 136, 128}, {1, 16, 144}, {24, 16, 64}} {
		timeProduct[float32](b, "Mul", s[0], s[1], s[2], false, false)
	}
	timeProduct[float32](b, "MulSub", 136, 2, 128, false, true)
	for _, s := range [][3]int{{4, 4, 32}, {4, 3, 32}, {2, 4, 32}, {4, 4, 128}, {136, 2, 128}, {64, 1, 144}} {
		timeDots(b, s[0], s[1], s[2])
	}
	for _, s := range [][2]int{{256, 128}, {288, 64}, {16, 32}} {
		m, sums := filled[float32](s[0], s[1]), make([]float32, s[0])
		timeKernel(b, fmt.Sprintf("RowDots_%dx%d", s[0], s[1]), 0, func() { RowDots(sums, m, m) })
	}
	src, dst := filled[float32](64, 272), filled[float32](272, 64)
	timeKernel(b, "Transpose_64x272", 0, func() { Transpose(dst, src) })
	timeKernel(b, "Combine_64x272", 0, func() { Combine(src, 0.5, src, 0.5, src) })
	timeKernel(b, "Energy_64x272", 0, func() { Energy(src) })
}

func BenchmarkWaves(b *testing.B) {
	for _, rows := range []int{1, 16} {
		value, slope, turns, places := filled[float32](rows, 144), filled[float32](rows, 144), make([][2]float64, rows), filled[float32](1, 144).Data()
		line, plane := Grid{places, nil, places, places}, Grid{places, places, places, places}
		timeKernel(b, fmt.Sprintf("line_%dx144", rows), 0, func() { Waves(value, slope, turns, &line) })
		timeKernel(b, fmt.Sprintf("plane_%dx144", rows), 0, func() { Waves(value, slope, turns, &plane) })
	}
}

func BenchmarkFFT(b *testing.B) {
	for _, s := range [][2]int{{64, 64}, {256, 64}, {512, 64}, {512, 128}} {
		both, twiddles := Shape(Aligned[float32](2*s[0]*s[1]), s[0], 2*s[1]), twiddleTable(512)
		m := Planes{both.Columns(0, s[1]), both.Columns(s[1], s[1])}
		timeKernel(b, fmt.Sprintf("%dx%d", s[0], s[1]), 0, func() { FFT(m, twiddles) })
	}
}

func BenchmarkAlgebra(b *testing.B) {
	for _, n := range []int{4, 12, 24, 48} {
		timeProduct[float64](b, "Mul", n, n, n, false, false)
		a, work, other, rhs, c := filled[float64](n, n), filled[float64](n, n), filled[float64](n, n), filled[float64](n, Tile), NewCholesky(n)
		for i := range n {
			a.Row(i)[i] = 4
		}
		timeKernel(b, fmt.Sprint("Factor_", n), 0, func() { copy(work.Data(), a.Data()); c.Factor(work) })
		c.Factor(a)
		rhs.Clear()
		timeKernel(b, fmt.Sprint("Solve_", n), 0, func() { c.Forward(rhs); c.Backward(rhs) })
		timeKernel(b, fmt.Sprint("SubGram_", n), 0, func() { SubGram(work, other) })
		timeKernel(b, fmt.Sprint("Multiply3_", n), 0, func() { Multiply3(work, 1, other, other, other) })
		angles, first := make([]HalfAngles, n/Tile), make([]float64, n*n)
		FillHalfAngles(angles, 16)
		timeKernel(b, fmt.Sprint("Dirichlet_", n), 0, func() { Dirichlet(work.Data(), first, other.Data(), angles, n, 16) })
	}
}
