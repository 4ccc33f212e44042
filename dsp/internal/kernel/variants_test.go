package kernel

import (
	"math"
	"testing"
)

func tryProducts[T Float](r *trial) {
	dst, depth := matrix[T](r, r.rows(), multipleOf[T]()*r.IntN(19)), r.rows()
	src, a, b := inputOr(r, dst), strided[T](r, dst.Rows, depth), input[T](r, depth, dst.Cols)
	switch r.IntN(3) {
	case 0:
		if dst.Rows > 0 && dst.Cols > 0 {
			dst.Data()[0] = T(math.NaN()) // Mul must not read dst
		}
		Mul(dst, a, b)
	case 1:
		MulAdd(dst, src, a, b)
	default:
		MulSub(dst, src, a, b)
	}
}

func tryRowDots[T Float](r *trial) {
	a := input[T](r, r.rows(), cols[T](r))
	RowDots(values[T](r, a.Rows), a, inputOr(r, a))
}

func tryColumnDots[T Float](r *trial) {
	a := output[T](r)
	AddColumnDots(values[T](r, a.Cols), a, inputOr(r, a))
}

func trySeries(r *trial) {
	waves, terms, n, step := r.rows(), 1+r.IntN(4), Lanes*(1+r.IntN(4)), 8+r.IntN(9)
	series, growths := matrix[float32](r, terms*SeriesKinds*waves, n), make([][2]float32, waves)
	for i := range growths {
		growths[i] = [2]float32{r.Float32(), -r.Float32()}
	}
	ExpandSeries(series, input[float32](r, waves, n), growths, &Grid{X: values[float32](r, n), Y: values[float32](r, n)})
	beams := matrix[float32](r, (terms+r.IntN(2))*waves, 2*n)
	CorrelateSeries(values[float32](r, waves*step), step, Planes{beams.Columns(0, n), beams.Columns(n, n)}, series, waves, (*[4]float32)(values[float32](r, 4)))
}

func tryElementwise[T Float](r *trial) {
	dst := output[T](r)
	Combine(dst, T(r.Float64()), inputOr(r, dst), T(-r.Float64()), inputOr(r, dst))
	dst = output[T](r)
	Multiply(dst, T(r.Float64()), inputOr(r, dst), inputOr(r, dst))
}

func twiddleTable(n int) []complex64 {
	twiddles := make([]complex64, n)
	for i := range twiddles {
		sin, cos := math.Sincos(-2 * math.Pi * float64(i) / float64(n))
		twiddles[i] = complex64(complex(cos, sin))
	}
	return twiddles
}

func tryWaves(r *trial) {
	value := output[float32](r)
	n := value.Cols
	g := Grid{X: values[float32](r, n), Turns: values[float32](r, n), Weight: values[float32](r, n)}
	if r.IntN(2) == 0 {
		g.Y = values[float32](r, n)
	}
	reach := float64(int(2) << r.IntN(14))
	for _, places := range [][]float32{g.X, g.Y} {
		for j, x := range places {
			places[j] = float32(math.Round(reach*float64(x)) / 2)
		}
	}
	turns := make([][2]float64, value.Rows)
	for i := range turns {
		turns[i] = [2]float64{8*r.Float64() - 4, 8*r.Float64() - 4}
	}
	Waves(value, matrix[float32](r, value.Rows, n), turns, &g)
}

func tryDirichlet(r *trial) {
	angles, n := make([]HalfAngles, 1+r.IntN(7)), float64(1+r.IntN(300))
	for i := range Tile * len(angles) {
		// Some slopes are close to each other, or to a whole turn apart.
		turns := float64(r.IntN(3)-1) + 0.3 + r.NormFloat64()*math.Pow(10, -float64(r.IntN(7)))
		angles[i/Tile].Sin[i%Tile], angles[i/Tile].Live[i%Tile] = turns, float64(min(1, r.IntN(8)))
	}
	FillHalfAngles(angles, n)
	for _, a := range angles {
		for j := range Tile {
			r.record(1e4*a.Sin[j], 1e4*a.Cos[j], 1e3*a.SinN[j], 1e3*a.CosN[j], a.Live[j])
		}
	}
	rows := r.IntN(Tile*len(angles) + 1)
	size := rows * Tile * len(angles)
	value, first, second := values[float64](r, size), values[float64](r, size), values[float64](r, size)
	Dirichlet(value, first, second, angles, rows, n)
	for i := range size {
		first[i] /= n
		second[i] /= n * n
	}
}

func tryPacking(r *trial) {
	n := r.IntN(100)
	packed, pairs := make([]uint16, n+Lanes), make([]complex64, n+Lanes)
	Pack(packed, values[float32](r, n))
	Interleave(pairs[:n], values[float32](r, n), values[float32](r, n), 0.7)
	for k, z := range pairs {
		r.record(float64(packed[k]), float64(real(z)), float64(imag(z)))
	}
}

func TestVariantsMatchPortable(t *testing.T) {
	for _, c := range []struct {
		name      string
		tolerance float64
		run       func(r *trial)
	}{
		{"products32", 3e-6, tryProducts[float32]},
		{"products64", 1e-14, tryProducts[float64]},
		{"Dots", 2e-5, func(r *trial) {
			dst, n := strided[float32](r, r.rows(), r.rows()), cols[float32](r)
			Dots(dst, input[float32](r, dst.Rows, n), input[float32](r, dst.Cols, n))
		}},
		{"RowDots32", 5e-5, tryRowDots[float32]},
		{"RowDots64", 1e-13, tryRowDots[float64]},
		{"AddColumnDots32", 5e-6, tryColumnDots[float32]},
		{"AddColumnDots64", 1e-14, tryColumnDots[float64]},
		{"Mirror", 5e-6, func(r *trial) {
			dst := output[float32](r)
			both := input[float32](r, r.rows(), 2*dst.Cols)
			Mirror(dst, input[float32](r, (dst.Rows+1)/2, 2*both.Rows), both.Columns(0, dst.Cols), both.Columns(dst.Cols, dst.Cols))
		}},
		{"MirrorEnergies", 2e-3, func(r *trial) {
			n, dst := cols[float32](r), values[float32](r, r.rows())
			both := input[float32](r, r.IntN(6), 2*n)
			MirrorEnergies(dst, input[float32](r, (len(dst)+1)/2, 2*both.Rows), both.Columns(0, n), both.Columns(n, n))
		}},
		{"KeepMaxima", 0, func(r *trial) {
			dst, pitch := values[float32](r, cols[float32](r)), 1+r.rows()
			grid := values[float32](r, len(dst)+2*pitch)
			for i := range grid {
				grid[i] = float32(r.IntN(9))
			}
			KeepMaxima(dst, grid, pitch)
		}},
		{"held", 2e-5, func(r *trial) {
			n := cols[float32](r)
			frame, columns := matrix[float32](r, r.rows(), 2*n), HeldColumns{values[float32](r, n), values[float32](r, n), values[float32](r, n)}
			held := make([]uint16, frame.Rows*frame.Cols)
			Pack(held, values[float32](r, len(held)))
			MixHeld(frame, held, &columns)
			AddHeldProducts(&columns, frame, held)
		}},
		{"series", 3e-5, trySeries},
		{"AddNeighbours", 1e-4, func(r *trial) {
			a := input[float32](r, r.rows(), 2*cols[float32](r))
			dst := make([]Neighbours, a.Rows+1)
			AddNeighbours(dst, a, inputOr(r, a))
			AddNeighbours(dst, inputOr(r, a), a)
			for _, n := range dst {
				r.record(float64(n.Energy)/10, float64(n.Re)/10, float64(n.Im))
			}
		}},
		{"Energy", 2e-4, func(r *trial) { r.record(Energy(output[float32](r))) }},
		{"Peak", 0, func(r *trial) { r.record(float64(Peak(output[float32](r)))) }},
		{"elementwise32", 3e-7, tryElementwise[float32]},
		{"elementwise64", 1e-15, tryElementwise[float64]},
		{"Multiply3", 0, func(r *trial) {
			dst := output[float64](r)
			Multiply3(dst, r.Float64(), inputOr(r, dst), inputOr(r, dst), inputOr(r, dst))
		}},
		{"ScaleRows", 0, func(r *trial) {
			dst := output[float32](r)
			ScaleRows(dst, inputOr(r, dst), values[float32](r, dst.Rows))
			ScaleRows(matrix[float32](r, dst.Rows, 3*dst.Cols), dst, values[float32](r, 3*dst.Rows))
		}},
		{"MultiplyPlanes", 3e-7, func(r *trial) {
			dst := r.planes(r.rows(), cols[float32](r))
			MultiplyPlanes(dst, r.planesOr(dst), r.planesOr(dst))
		}},
		{"Fold", 0, func(r *trial) {
			a := r.planes(r.rows(), cols[float32](r))
			Fold(a, r.planes(a.Re.Rows, a.Re.Cols), 0.7)
		}},
		{"FoldEnds", 0, func(r *trial) { FoldEnds(r.planes(r.rows(), cols[float32](r)), 0.7) }},
		{"UnfoldEnds", 0, func(r *trial) {
			dst := r.planes(r.rows(), cols[float32](r))
			UnfoldEnds(dst, r.planesOr(dst), 0.7)
		}},
		{"Unfold", 0, func(r *trial) {
			upper := r.planes(r.rows(), cols[float32](r))
			lower := r.planes(upper.Re.Rows, upper.Re.Cols)
			Unfold(upper, lower, r.planesOr(upper), r.planesOr(lower), 0.7)
		}},
		{"Transpose", 0, func(r *trial) {
			src := matrix[float32](r, Lanes*(1+r.IntN(4)), Lanes*(1+r.IntN(4)))
			Transpose(matrix[float32](r, src.Cols, src.Rows), src)
		}},
		{"Widen and Narrow", 0, func(r *trial) {
			wide := output[float64](r)
			Narrow(matrix[float32](r, wide.Rows, wide.Cols), wide)
			Widen(wide, input[float32](r, wide.Rows, wide.Cols))
		}},
		{"packing", 0, tryPacking},
		{"FFT", 3e-5, func(r *trial) {
			n, cols := 1<<r.IntN(10), Lanes*(1+r.IntN(3))
			both := matrix[float32](r, n, 2*cols)
			FFT(Planes{both.Columns(0, cols), both.Columns(cols, cols)}, twiddleTable(n<<r.IntN(2)))
			FFT(r.planes(min(n, 16), cols), twiddleTable(n))
		}},
		{"Waves", 5e-7, tryWaves},
		{"Dirichlet", 1e-8, tryDirichlet},
	} {
		t.Run(c.name, func(t *testing.T) { matchesPortable(t, c.tolerance, c.run) })
	}
}
