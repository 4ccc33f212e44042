package kernel

import (
	"math"
	"math/bits"
	"math/cmplx"
	"testing"

	"gonum.org/v1/gonum/dsp/fourier"
	"gonum.org/v1/gonum/mat"
)

func TestProductsMatchGonum(t *testing.T) {
	eachVariant(t, func(t *testing.T) {
		r := newTrial(1)
		a, b, dst, gram := strided[float32](r, 7, 11), matrix[float32](r, 11, 48), matrix[float32](r, 7, 48), strided[float32](r, 7, 11)
		var want, wantGram mat.Dense
		want.Mul(dense(a), dense(b))
		wantGram.Mul(&want, dense(b).T())
		Mul(dst, a, b)
		if Dots(gram, dst, b); !mat.EqualApprox(dense(dst), &want, 1e-5) || !mat.EqualApprox(dense(gram), &wantGram, 1e-4) {
			t.Error("Mul or Dots differs")
		}
		MulAdd(dst, dst, a, b)
		want.Scale(2, &want)
		if norm := want.Norm(2); math.Abs(Energy(dst)/(norm*norm)-1) > 1e-6 {
			t.Errorf("MulAdd gives the energy %g, want %g", Energy(dst), norm*norm)
		}
		MulSub(dst, dst, a, b)
		if MulSub(dst, dst, a, b); Peak(dst) > 1e-5 {
			t.Errorf("MulSub leaves %g", Peak(dst))
		}
	})
}

func TestFFTMatchesGonum(t *testing.T) {
	eachVariant(t, func(t *testing.T) {
		const stages, n, column = 7, 1 << 7, 5
		both, samples := matrix[float32](newTrial(1), n, 2*Lanes), make([]complex128, n)
		at := func(i int) complex128 { return complex128(complex(both.At(i, column), both.At(i, Lanes+column))) }
		for i := range samples {
			samples[i] = at(i)
		}
		FFT(Planes{both.Columns(0, Lanes), both.Columns(Lanes, Lanes)}, twiddleTable(2*n))
		for k, want := range fourier.NewCmplxFFT(n).Coefficients(nil, samples) {
			if got := at(int(bits.Reverse8(uint8(k)) >> (8 - stages))); cmplx.Abs(got-want) > 1e-5 {
				t.Errorf("bin %d is %v, want %v", k, got, want)
			}
		}
	})
}

func TestDirichletMatchesItsSum(t *testing.T) {
	eachVariant(t, func(t *testing.T) {
		turns := [Tile]float64{0.3, 0.30001, -0.7, 0.45}
		for _, n := range []float64{1, 2, 7, 272} {
			angles := []HalfAngles{{Sin: turns, Live: [Tile]float64{1, 1, 1, 1}}}
			var got [3][Tile * Tile]float64
			FillHalfAngles(angles, n)
			Dirichlet(got[0][:], got[1][:], got[2][:], angles, Tile, n)
			for at := range Tile * Tile {
				var want [3]float64
				for x := (1 - n) / 2; x < n/2; x++ {
					sin, cos := math.Sincos(2 * math.Pi * (turns[at/Tile] - turns[at%Tile]) * x)
					want = [3]float64{want[0] + cos/n, want[1] - x*sin/n, want[2] - x*x*cos/n}
				}
				for order := range want {
					if !(math.Abs(got[order][at]-want[order]) < 1e-8*math.Pow(n, float64(order))) {
						t.Errorf("n %g, element %d: derivative %d is %g, want %g", n, at, order, got[order][at], want[order])
					}
				}
			}
		}
	})
}

func TestPeakFindsNaN(t *testing.T) {
	eachVariant(t, func(t *testing.T) {
		for at := range 2 * 7 * Lanes {
			m := filled[float32](2, 7*Lanes)
			m.Data()[0] = float32(math.Inf(-1))
			m.Data()[at] = -float32(math.NaN())
			if peak := Peak(m); !math.IsNaN(float64(peak)) {
				t.Fatalf("with NaN at %d, the peak is %g", at, peak)
			}
		}
	})
}

// calls uses every kernel. Each square operand passes through pick, so that a test can spoil it.
func calls(pick func(M32) M32, pick64 func(M64) M64) map[string]func() {
	const n = Lanes
	square, square64, c := filled[float32](n, n), filled[float64](n, n), NewCholesky(n)
	m, d := func() M32 { return pick(square) }, func() M64 { return pick64(square64) }
	p, row := func() Planes { return Planes{m(), m()} }, func() []float32 { return m().Data()[n*n-n:] }
	turns, twiddles, angles := make([][2]float64, n), twiddleTable(n), make([]HalfAngles, n/Tile)
	shorts, pairs, growths := make([]uint16, 2*n), make([]complex64, n), make([][2]float32, 1)
	neighbours := make([]Neighbours, 1)
	return map[string]func(){
		"Mul":            func() { Mul(m(), m(), m()) },
		"MulSub":         func() { MulSub(d(), d(), d(), d()) },
		"Dots":           func() { Dots(m(), m(), m()) },
		"RowDots":        func() { RowDots(row(), m(), m()) },
		"AddColumnDots":  func() { AddColumnDots(row(), m(), m()) },
		"Energy, Peak":   func() { Energy(m()); Peak(m()) },
		"Combine":        func() { Combine(m(), 1, m(), 1, m()) },
		"Multiply":       func() { Multiply(m(), 1, m(), m()); Multiply3(d(), 1, d(), d(), d()) },
		"ScaleRows":      func() { ScaleRows(m(), m(), row()) },
		"MultiplyPlanes": func() { MultiplyPlanes(p(), p(), p()) },
		"Fold, Unfold":   func() { Fold(p(), p(), 1); Unfold(p(), p(), p(), p(), 1) },
		"moves":          func() { Transpose(m(), m()); Widen(d(), m()); Narrow(m(), d()) },
		"packing":        func() { Interleave(pairs, row(), row(), 1); Pack(shorts, square.Row(0)) },
		"FFT":            func() { FFT(p(), twiddles) },
		"Waves":          func() { Waves(m(), m(), turns, &Grid{row(), row(), row(), row()}) },
		"Mirror":         func() { Mirror(m(), m().Slice(0, n/2), square.Slice(0, n/2), square.Slice(n/2, n/2)) },
		"MirrorEnergies, KeepMaxima": func() {
			MirrorEnergies(square.Row(0), m().Slice(0, n/2), square.Slice(0, n/2), square.Slice(n/2, n/2))
			KeepMaxima(row(), square.Data(), n)
		},
		"held": func() {
			columns, frame := HeldColumns{row(), row(), row()}, Shape(square.Data(), 1, 2*n)
			AddHeldProducts(&columns, frame, shorts)
			MixHeld(frame, shorts, &columns)
		},
		"AddNeighbours": func() { AddNeighbours(neighbours, Shape(square.Data(), 1, 2*n), Shape(square.Data(), 1, 2*n)) },
		"series": func() {
			ExpandSeries(m().Slice(0, 6), m().Slice(0, 1), growths, &Grid{X: row(), Y: row()})
			CorrelateSeries(square.Row(0), 0, p(), m().Slice(0, 6), 1, (*[4]float32)(square.Row(1)))
		},
		"Dirichlet": func() { FillHalfAngles(angles, n); Dirichlet(d().Data(), d().Data(), d().Data(), angles, n, n) },
		"Cholesky":  func() { SubGram(d(), d()); c.Factor(d()); c.Forward(d()); c.Backward(d()); c.InverseRoot(d()) },
	}
}

func unchanged[T Float](m Matrix[T]) Matrix[T] { return m }

func TestNoKernelAllocates(t *testing.T) {
	eachVariant(t, func(t *testing.T) {
		for name, call := range calls(unchanged, unchanged) {
			if testing.AllocsPerRun(3, call) > 0 {
				t.Errorf("%s allocates", name)
			}
		}
	})
}

// shortened takes the last column from one operand: the one that brings countdown to 0.
func shortened[T Float](countdown *int) func(Matrix[T]) Matrix[T] {
	return func(m Matrix[T]) Matrix[T] {
		if *countdown--; *countdown == 0 {
			m = m.Columns(0, m.Cols-1)
		}
		return m
	}
}

func panics(call func()) (did bool) {
	defer func() { did = recover() != nil }()
	call()
	return false
}

func TestEveryShortOperandPanics(t *testing.T) {
	eachVariant(t, func(t *testing.T) {
		var countdown int
		for name, call := range calls(shortened[float32](&countdown), shortened[float64](&countdown)) {
			countdown = 0
			call()
			for operand := range -countdown {
				if countdown = operand + 1; !panics(call) {
					t.Errorf("%s accepts a short operand %d", name, operand)
				}
			}
		}
	})
}

func TestShapesThatDisagreePanic(t *testing.T) {
	m := filled[float32](Lanes, Lanes)
	for name, call := range map[string]func(){
		"depth":            func() { Mul(m, m, m.Slice(0, 3)) },
		"rows":             func() { Combine(m, 1, m, 1, m.Slice(0, 3)) },
		"unpadded":         func() { Mul(m.Columns(0, 8), m, m.Columns(0, 8)) },
		"transposed right": func() { Mul(m, m, m.T()) },
		"transposed rows":  func() { Dots(m, m.T(), m) },
		"short data":       func() { Shape(m.Row(0), 2, Lanes) },
		"long step":        func() { Strided(m.Data(), Lanes, Lanes, Lanes+1) },
		"rows beyond":      func() { m.Slice(1, Lanes) },
		"columns beyond":   func() { m.Columns(1, Lanes) },
		"row beyond":       func() { m.Row(Lanes) },
	} {
		if !panics(call) {
			t.Errorf("%s is accepted", name)
		}
	}
}
