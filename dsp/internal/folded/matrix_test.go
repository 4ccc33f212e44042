package kernel

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
)

func TestDirichletAgreesWithItsSum(t *testing.T) {
	rng := seeded()
	for _, n := range []float64{1, 2, 7, 16, 272} {
		// Equal slopes, aliases, and gaps on both sides of the switch to the series.
		turns := []float64{0.3, 0.3, 1.3, -1.7 + 1e-9, 0.3 + 0.006/n, 0.3 + 0.007/n, 0.3 + 0.3/n, rng.Float64(), -rng.Float64()}
		angles, rows, columns := guarded[HalfAngles](t, 3), len(turns), 3*Tile
		for i, slope := range turns {
			angles[i/Tile].Sin[i%Tile], angles[i/Tile].Live[i%Tile] = slope, 1
		}
		got := [3][]float64{guarded[float64](t, rows*columns), guarded[float64](t, rows*columns), guarded[float64](t, rows*columns)}
		FillHalfAngles(angles, n)
		Dirichlet(got[0], got[1], got[2], angles, rows, n)
		for at := range rows * columns {
			var want [3]float64
			for x := (1 - n) / 2; x < n/2 && at%columns < rows; x++ {
				sin, cos := math.Sincos(2 * math.Pi * (turns[at/columns] - turns[at%columns]) * x)
				want = [3]float64{want[0] + cos/n, want[1] - x*sin/n, want[2] - x*x*cos/n}
			}
			for order := range want {
				near(t, "derivative", complex(got[order][at], 0), complex(want[order], 0), []float64{1e-10, 1e-9 * n, 1e-7 * n * n}[order])
			}
		}
	}
}

func TestHadamardAndWeigh(t *testing.T) {
	const rows, columns, stride = 3, 8, 13
	rng := seeded()
	dst := random64(t, rng, (rows-1)*stride+columns)
	a, b, c, want := random64(t, rng, rows*columns), random64(t, rng, rows*columns), random64(t, rng, rows*columns), slices.Clone(dst)
	Hadamard(dst, stride, a, b, c, rows, columns, -2)
	Weigh(dst, stride, b, rows, columns)
	for i := range a {
		want[i/columns*stride+i%columns] = -2 * a[i] * b[i] * b[i] * c[i]
	}
	if !floats.EqualApprox(dst, want, 1e-14) {
		t.Errorf("got %v, expected %v", dst, want)
	}
}

func TestProductsAgreeWithGonum(t *testing.T) {
	const stride, depth = 37, 5
	rng := seeded()
	for columns := Tile; columns <= 32; columns += Tile {
		c, b := random64(t, rng, (Tile-1)*stride+columns), random64(t, rng, (depth-1)*stride+columns)
		a, by := random64(t, rng, Tile*depth), random64(t, rng, Tile*Tile)
		reduced := slices.Clone(c)
		SubtractProduct(c, a, b, stride, depth, 1, depth, columns)
		SubtractProduct(c, a, b, stride, 1, Tile, depth, columns)
		Mix(c, stride, columns, &[Tile][Tile]float64{[Tile]float64(by), [Tile]float64(by[4:]), [Tile]float64(by[8:]), [Tile]float64(by[12:])})

		gemm := blas64.Implementation().Dgemm
		gemm(blas.NoTrans, blas.NoTrans, Tile, columns, depth, -1, a, depth, b, stride, 1, reduced, stride)
		gemm(blas.Trans, blas.NoTrans, Tile, columns, depth, -1, a, Tile, b, stride, 1, reduced, stride)
		want := slices.Clone(reduced)
		gemm(blas.NoTrans, blas.NoTrans, Tile, columns, Tile, 1, by, Tile, reduced, stride, 0, want, stride)
		if !floats.EqualApprox(c, want, 1e-12) {
			t.Errorf("%d columns: got %v, expected %v", columns, c, want)
		}
	}
}
