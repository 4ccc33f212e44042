package kernel

import "unsafe"

// In this file an output may be the very same view as an input.

// Combine sets dst = x·a + y·b.
func Combine[T Float](dst Matrix[T], x T, a Matrix[T], y T, b Matrix[T]) {
	mustAgree(dst.view().padded(multipleOf[T]()) && a.view().like(dst.view()) && b.view().like(dst.view()))
	if useVectors {
		if single[T]() {
			combine32(dst.view(), a.view(), b.view(), unsafe.Pointer(&x), unsafe.Pointer(&y))
		} else {
			combine64(dst.view(), a.view(), b.view(), unsafe.Pointer(&x), unsafe.Pointer(&y))
		}
		return
	}
	for i := range dst.Rows {
		to, other := dst.Row(i), b.Row(i)
		for j, value := range a.Row(i) {
			to[j] = x*value + y*other[j]
		}
	}
}

// Multiply sets dst = scale·a·b, element by element.
func Multiply[T Float](dst Matrix[T], scale T, a, b Matrix[T]) {
	mustAgree(dst.view().padded(multipleOf[T]()) && a.view().like(dst.view()) && b.view().like(dst.view()))
	if useVectors {
		if single[T]() {
			multiply32(dst.view(), a.view(), b.view(), unsafe.Pointer(&scale))
		} else {
			multiply64(dst.view(), a.view(), b.view(), unsafe.Pointer(&scale))
		}
		return
	}
	for i := range dst.Rows {
		to, other := dst.Row(i), b.Row(i)
		for j, value := range a.Row(i) {
			to[j] = scale * value * other[j]
		}
	}
}

// Multiply3 sets dst = scale·a·b·c, element by element.
func Multiply3(dst M64, scale float64, a, b, c M64) {
	mustAgree(dst.view().padded(Tile) && a.view().like(dst.view()) && b.view().like(dst.view()) && c.view().like(dst.view()))
	if useVectors {
		multiplyThree64(dst.view(), a.view(), b.view(), c.view(), &scale)
		return
	}
	for i := range dst.Rows {
		to, second, third := dst.Row(i), b.Row(i), c.Row(i)
		for j, value := range a.Row(i) {
			to[j] = scale * value * second[j] * third[j]
		}
	}
}

// ScaleRows sets row i of dst to by[i] times row i of a. If dst is n times as wide, it gets n such copies side by side, scaled by by[n·i:].
func ScaleRows(dst, a M32, by []float32) {
	count := 1
	if dst.Cols != a.Cols {
		count = dst.Cols / max(a.Cols, 1)
	}
	mustAgree(a.view().padded(Lanes) && dst.view().is(a.Rows, count*a.Cols) && len(by) >= count*a.Rows)
	if useVectors {
		scaleRows32(dst.view(), a.view(), unsafe.SliceData(by), count)
		return
	}
	for at, factor := range by[:count*a.Rows] {
		to := dst.Row(at / count)[at%count*a.Cols:]
		for j, value := range a.Row(at / count) {
			to[j] = factor * value
		}
	}
}

// Planes is a complex matrix.
type Planes struct{ Re, Im M32 }

// MultiplyPlanes sets dst = a·b, element by element.
func MultiplyPlanes(dst, a, b Planes) {
	shape := dst.Re.view()
	mustAgree(shape.padded(Lanes) && dst.Im.view().like(shape) && a.like(shape) && b.like(shape))
	if useVectors {
		multiplyPlanes32(shape, dst.Im.view(), a.Re.view(), a.Im.view(), b.Re.view(), b.Im.view())
		return
	}
	for i := range dst.Re.Rows {
		re, im, aIm, bRe, bIm := dst.Re.Row(i), dst.Im.Row(i), a.Im.Row(i), b.Re.Row(i), b.Im.Row(i)
		for j, aRe := range a.Re.Row(i) {
			re[j], im[j] = aRe*bRe[j]-aIm[j]*bIm[j], aRe*bIm[j]+aIm[j]*bRe[j]
		}
	}
}

// Fold replaces a and b by scale·(a + b) and −j·scale·(a − b). Of mirrored samples of a wave, that leaves its cosine and sine.
func Fold(a, b Planes, scale float32) {
	shape := a.Re.view()
	mustAgree(shape.padded(Lanes) && a.Im.view().like(shape) && b.like(shape))
	if useVectors {
		fold32(shape, a.Im.view(), b.Re.view(), b.Im.view(), &scale)
		return
	}
	for i := range a.Re.Rows {
		aRe, aIm, bRe, bIm := a.Re.Row(i), a.Im.Row(i), b.Re.Row(i), b.Im.Row(i)
		for j := range aRe {
			aRe[j], aIm[j], bRe[j], bIm[j] = scale*(aRe[j]+bRe[j]), scale*(aIm[j]+bIm[j]), scale*(aIm[j]-bIm[j]), scale*(bRe[j]-aRe[j])
		}
	}
}

// Unfold sets upper = scale·(even + j·odd) and lower = scale·(even − j·odd), which undoes a Fold.
func Unfold(upper, lower, even, odd Planes, scale float32) {
	shape := upper.Re.view()
	mustAgree(shape.padded(Lanes) && upper.Im.view().like(shape) && lower.like(shape) && even.like(shape) && odd.like(shape))
	if useVectors {
		unfold32(shape, upper.Im.view(), lower.Re.view(), lower.Im.view(), even.Re.view(), even.Im.view(), odd.Re.view(), odd.Im.view(), &scale)
		return
	}
	for i := range even.Re.Rows {
		uRe, uIm, lRe, lIm := upper.Re.Row(i), upper.Im.Row(i), lower.Re.Row(i), lower.Im.Row(i)
		eIm, oRe, oIm := even.Im.Row(i), odd.Re.Row(i), odd.Im.Row(i)
		for j, eRe := range even.Re.Row(i) {
			uRe[j], uIm[j], lRe[j], lIm[j] = scale*(eRe-oIm[j]), scale*(eIm[j]+oRe[j]), scale*(eRe+oIm[j]), scale*(eIm[j]-oRe[j])
		}
	}
}

// FoldEnds folds the rows of m that mirror each other, by Fold with the later row as a. A middle row stays as it is.
func FoldEnds(m Planes, scale float32) {
	mustAgree(m.Re.view().padded(Lanes) && m.Im.view().like(m.Re.view()))
	if useVectors && m.Re.Rows > 1 {
		aRe, bRe := ends(m.Re)
		aIm, bIm := ends(m.Im)
		fold32(&aRe, &aIm, &bRe, &bIm, &scale)
		return
	}
	for i := range m.Re.Rows / 2 {
		Fold(m.row(m.Re.Rows-1-i), m.row(i), scale)
	}
}

// UnfoldEnds undoes a FoldEnds of src into dst. It leaves a middle row out.
func UnfoldEnds(dst, src Planes, scale float32) {
	mustAgree(dst.Re.view().padded(Lanes) && dst.Im.view().like(dst.Re.view()) && src.like(dst.Re.view()))
	if useVectors && dst.Re.Rows > 1 {
		upperRe, lowerRe := ends(dst.Re)
		upperIm, lowerIm := ends(dst.Im)
		evenRe, oddRe := ends(src.Re)
		evenIm, oddIm := ends(src.Im)
		unfold32(&upperRe, &upperIm, &lowerRe, &lowerIm, &evenRe, &evenIm, &oddRe, &oddIm, &scale)
		return
	}
	for i := range dst.Re.Rows / 2 {
		Unfold(dst.row(dst.Re.Rows-1-i), dst.row(i), src.row(dst.Re.Rows-1-i), src.row(i), scale)
	}
}

// ends views the later half of the rows from the last backwards, and the earlier half.
func ends(m M32) (later, earlier view) {
	return view{unsafe.Pointer(m.at((m.Rows - 1) * m.RowStep)), m.Rows / 2, m.Cols, -m.RowStep}, view{unsafe.Pointer(m.first), m.Rows / 2, m.Cols, m.RowStep}
}

func (p *Planes) row(i int) Planes { return Planes{p.Re.Slice(i, 1), p.Im.Slice(i, 1)} }
