package kernel

import "math"

// In this file an output may be the very same view as an input.

// Combine sets dst = x·a + y·b.
func Combine[T Float](dst Matrix[T], x T, a Matrix[T], y T, b Matrix[T]) {
	mustAgree(sameShape(dst, a) && sameShape(dst, b) && padded(dst))
	for i := range dst.Rows {
		to, other := dst.Row(i), b.Row(i)
		for j, value := range a.Row(i) {
			to[j] = x*value + y*other[j]
		}
	}
}

// Multiply sets dst = scale·a·b, element by element.
func Multiply[T Float](dst Matrix[T], scale T, a, b Matrix[T]) {
	mustAgree(sameShape(dst, a) && sameShape(dst, b) && padded(dst))
	for i := range dst.Rows {
		to, other := dst.Row(i), b.Row(i)
		for j, value := range a.Row(i) {
			to[j] = scale * value * other[j]
		}
	}
}

// Multiply3 sets dst = scale·a·b·c, element by element.
func Multiply3(dst M64, scale float64, a, b, c M64) {
	mustAgree(sameShape(dst, a) && sameShape(dst, b) && sameShape(dst, c) && padded(dst))
	for i := range dst.Rows {
		to, second, third := dst.Row(i), b.Row(i), c.Row(i)
		for j, value := range a.Row(i) {
			to[j] = scale * value * second[j] * third[j]
		}
	}
}

// ScaleRows sets row i of dst to by[i] times row i of a.
func ScaleRows(dst, a M32, by []float32) {
	mustAgree(sameShape(dst, a) && padded(dst))
	for i := range dst.Rows {
		to := dst.Row(i)
		for j, value := range a.Row(i) {
			to[j] = by[i] * value
		}
	}
}

// Planes is a complex matrix.
type Planes struct{ Re, Im M32 }

// MultiplyPlanes sets dst = a·b, element by element.
func MultiplyPlanes(dst, a, b Planes) {
	mustAgree(sameShape(dst.Re, a.Re) && sameShape(dst.Re, b.Re) && padded(dst.Re))
	for i := range dst.Re.Rows {
		re, im, aIm, bRe, bIm := dst.Re.Row(i), dst.Im.Row(i), a.Im.Row(i), b.Re.Row(i), b.Im.Row(i)
		for j, aRe := range a.Re.Row(i) {
			re[j], im[j] = aRe*bRe[j]-aIm[j]*bIm[j], aRe*bIm[j]+aIm[j]*bRe[j]
		}
	}
}

// Fold replaces a and b by scale·(a + b) and −j·scale·(a − b). Of mirrored samples of a wave, that leaves its cosine and sine.
func Fold(a, b Planes, scale float32) {
	mustAgree(sameShape(a.Re, b.Re) && padded(a.Re))
	for i := range a.Re.Rows {
		aRe, aIm, bRe, bIm := a.Re.Row(i), a.Im.Row(i), b.Re.Row(i), b.Im.Row(i)
		for j := range aRe {
			aRe[j], aIm[j], bRe[j], bIm[j] = scale*(aRe[j]+bRe[j]), scale*(aIm[j]+bIm[j]), scale*(aIm[j]-bIm[j]), scale*(bRe[j]-aRe[j])
		}
	}
}

// Unfold sets upper = scale·(even + j·odd) and lower = scale·(even − j·odd), which undoes a Fold.
func Unfold(upper, lower, even, odd Planes, scale float32) {
	mustAgree(sameShape(upper.Re, even.Re) && sameShape(lower.Re, even.Re) && sameShape(odd.Re, even.Re) && padded(even.Re))
	for i := range even.Re.Rows {
		uRe, uIm, lRe, lIm := upper.Re.Row(i), upper.Im.Row(i), lower.Re.Row(i), lower.Im.Row(i)
		eIm, oRe, oIm := even.Im.Row(i), odd.Re.Row(i), odd.Im.Row(i)
		for j, eRe := range even.Re.Row(i) {
			uRe[j], uIm[j], lRe[j], lIm[j] = scale*(eRe-oIm[j]), scale*(eIm[j]+oRe[j]), scale*(eRe+oIm[j]), scale*(eIm[j]-oRe[j])
		}
	}
}

// Peak returns the largest magnitude, or NaN if there is one.
func Peak(m M32) float32 {
	mustAgree(padded(m))
	const magnitude = 1<<31 - 1 // without the sign, floats order as integers do, and NaN is largest
	var peak uint32
	for i := range m.Rows {
		for _, x := range m.Row(i) {
			peak = max(peak, math.Float32bits(x)&magnitude)
		}
	}
	return math.Float32frombits(peak)
}
