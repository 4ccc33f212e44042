package kernel

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"
)

func dense[T Float](m Matrix[T]) *mat.Dense {
	d := mat.NewDense(m.Rows, m.Cols, nil)
	d.Apply(func(i, j int, _ float64) float64 { return float64(m.At(i, j)) }, d)
	return d
}

// keepsGaps returns a check that nothing but the elements of m, which is the last operand drawn, has changed.
func keepsGaps(t *testing.T, r *trial, m M64) func() {
	memory := r.memories[len(r.memories)-1]
	before := memory()
	return func() {
		after, margin := memory(), (len(before)-len(m.Data()))/2
		for i := range m.Rows {
			copy(after[margin+i*m.RowStep:][:m.Cols], before[margin+i*m.RowStep:])
		}
		if !slices.Equal(before, after) {
			t.Errorf("memory around a %d×%d matrix has changed", m.Rows, m.Cols)
		}
	}
}

func TestCholeskyMatchesGonum(t *testing.T) {
	eachVariant(t, func(t *testing.T) {
		c := NewCholesky(128)
		for seed, n := range []int{4, 8, 12, 20, 24, 36, 44, 60, 128} {
			r := newTrial(seed)
			var gram mat.SymDense
			gram.SymOuterK(1, dense(matrix[float64](r, n, 2*n)))
			a := matrix[float64](r, n, n)
			defer keepsGaps(t, r, a)()
			for i := range n * n {
				if a.Row(i / n)[i%n] = gram.At(i/n, i%n); i/n > i%n {
					a.Row(i / n)[i%n] = math.NaN()
				}
			}
			b := matrix[float64](r, n, cols[float64](r))
			defer keepsGaps(t, r, b)()
			var reference mat.Cholesky
			var forward, solution mat.Dense
			if !reference.Factorize(&gram) || reference.SolveTo(&solution, dense(b)) != nil {
				t.Fatal("gonum cannot solve it")
			}
			forward.Mul(reference.RawU(), &solution)
			c.Factor(a)
			root := matrix[float64](r, n, n)
			defer keepsGaps(t, r, root)()
			var byRoot mat.Dense
			c.InverseRoot(root)
			if byRoot.Mul(dense(root), dense(b)); !mat.EqualApprox(&byRoot, &forward, 1e-11) {
				t.Errorf("size %d: InverseRoot differs", n)
			}
			if c.Forward(b); !mat.EqualApprox(dense(b), &forward, 1e-11) {
				t.Errorf("size %d: Forward differs", n)
			}
			if c.Backward(b); !mat.EqualApprox(dense(b), &solution, 1e-11) {
				t.Errorf("size %d: Backward differs", n)
			}
		}
	})
}

func TestCholeskyFreezesAnUnknownWithNoPivot(t *testing.T) {
	eachVariant(t, func(t *testing.T) {
		const n = 2 * Tile
		for frozen := range n {
			a, b := Shape(make([]float64, n*n), n, n), Shape(slices.Repeat([]float64{1}, n*Tile), n, Tile)
			for i := range n {
				copy(a.Row(i), slices.Repeat([]float64{1}, n))
				a.Row(i)[i] = 2
			}
			a.Row(frozen)[frozen] = 0
			c := NewCholesky(n)
			c.Factor(a)
			c.Forward(b)
			c.Backward(b)
			for i := range n {
				want := 1.0 / n // the others solve (I + 11ᵀ)x = 1, of size n − 1
				if i == frozen {
					want = 0
				}
				if !(math.Abs(b.At(i, 0)-want) < 1e-14) {
					t.Errorf("with %d frozen, unknown %d is %g, want %g", frozen, i, b.At(i, 0), want)
				}
			}
		}
	})
}

func TestSubGram(t *testing.T) {
	eachVariant(t, func(t *testing.T) {
		for seed := range 30 {
			r := newTrial(seed)
			n := cols[float64](r)
			a, dst := matrix[float64](r, r.rows(), n), matrix[float64](r, n, n)
			check, want := keepsGaps(t, r, dst), dense(dst)
			SubGram(dst, a)
			check()
			for i := range n {
				for j := i; j < n; j++ {
					sum := want.At(i, j)
					for k := range a.Rows {
						sum -= a.At(k, i) * a.At(k, j)
					}
					if !(math.Abs(dst.At(i, j)-sum) < 1e-13) {
						t.Fatalf("seed %d: (%d, %d) is %g, want %g", seed, i, j, dst.At(i, j), sum)
					}
				}
			}
		}
	})
}
