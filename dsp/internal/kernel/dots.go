package kernel

import (
	"math"
	"unsafe"
)

// Dots sets dst = a·bᵀ. The sizes and steps of dst are free.
func Dots(dst, a, b M32) { dots(&dst, &a, &b) }

func dots(dst, a, b *M32) {
	mustAgree(dst.view().spans(a.Rows, b.Rows) && a.view().padded(Lanes) && b.view().is(b.Rows, a.Cols))
	var to freeView
	if to.set(dst.view()); useVectors {
		dots32(&to.view, a.view(), b.view())
		return
	}
	for i := range a.Rows {
		for j := range b.Rows {
			*dst.at(i*to.rowStep + j*to.colStep) = dot(a.Row(i), b.Row(j))
		}
	}
}

// RowDots sets dst[i] to the product of row i of a and row i of b.
func RowDots[T Float](dst []T, a, b Matrix[T]) {
	mustAgree(a.view().padded(multipleOf[T]()) && b.view().like(a.view()) && len(dst) >= a.Rows)
	switch to := unsafe.Pointer(unsafe.SliceData(dst)); {
	case !useVectors:
		for i := range a.Rows {
			dst[i] = dot(a.Row(i), b.Row(i))
		}
	case single[T]():
		rowDots32(to, a.view(), b.view())
	default:
		rowDots64(to, a.view(), b.view())
	}
}

// Neighbours is a complex row's energy, and its conjugate's product with another.
type Neighbours struct{ Energy, Re, Im, _ float32 }

// AddNeighbours adds to dst[i] for row i of a and of b. Their rows have the real and the imaginary part side by side.
func AddNeighbours(dst []Neighbours, a, b M32) {
	mustAgree(a.view().padded(2*Lanes) && b.view().like(a.view()) && len(dst) >= a.Rows)
	if useVectors {
		addNeighbours32(unsafe.SliceData(dst), a.view(), b.view(), a.Cols/2)
		return
	}
	for i := range a.Rows {
		own, other, n := a.Row(i), b.Row(i), a.Cols/2
		dst[i].Energy += dot(own, own)
		dst[i].Re += dot(own, other)
		dst[i].Im += dot(own[:n], other[n:]) - dot(own[n:], other[:n])
	}
}

// AddColumnDots adds the product of column j of a and column j of b to dst[j].
func AddColumnDots[T Float](dst []T, a, b Matrix[T]) {
	mustAgree(a.view().padded(multipleOf[T]()) && b.view().like(a.view()) && len(dst) >= a.Cols)
	if to := unsafe.Pointer(unsafe.SliceData(dst)); useVectors {
		if single[T]() {
			addColumnDots32(to, a.view(), b.view())
		} else {
			addColumnDots64(to, a.view(), b.view())
		}
		return
	}
	for i := range a.Rows {
		other := b.Row(i)
		for j, x := range a.Row(i) {
			dst[j] += x * other[j]
		}
	}
}

// Energy returns the sum of the squares. Up to four rows are summed in float32.
func Energy(m M32) (sum float64) {
	mustAgree(m.view().padded(Lanes))
	if m.RowStep == m.Cols && m.Rows%4 == 0 {
		m = Shape(m.Data(), m.Rows/4, 4*m.Cols)
	}
	if useVectors {
		energy32(&sum, m.view())
		return sum
	}
	for i := range m.Rows {
		sum += float64(dot(m.Row(i), m.Row(i)))
	}
	return sum
}

// Peak returns the largest magnitude, or NaN if there is one.
func Peak(m M32) (largest float32) {
	mustAgree(m.view().padded(Lanes))
	if useVectors {
		peak32(&largest, m.view())
		return largest
	}
	const magnitude = 1<<31 - 1 // without the sign, floats order as integers do, and NaN is largest
	var peak uint32
	for i := range m.Rows {
		for _, x := range m.Row(i) {
			peak = max(peak, math.Float32bits(x)&magnitude)
		}
	}
	return math.Float32frombits(peak)
}

// dot takes rows that are a whole number of Tile long.
func dot[T Float](a, b []T) T {
	var s0, s1, s2, s3 T
	for j := 0; j+Tile <= len(a); j += Tile {
		x, y := (*[Tile]T)(a[j:j+Tile]), (*[Tile]T)(b[j:j+Tile])
		s0, s1, s2, s3 = s0+x[0]*y[0], s1+x[1]*y[1], s2+x[2]*y[2], s3+x[3]*y[3]
	}
	return (s0 + s1) + (s2 + s3)
}
