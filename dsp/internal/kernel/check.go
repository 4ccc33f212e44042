package kernel

import "unsafe"

// view is a Matrix of either kind. Checks and vector forms take pointers to it, so that no call copies a Matrix twice.
type view struct {
	data             unsafe.Pointer
	length, _        int
	rows, cols       int
	rowStep, colStep int
}

func (m *Matrix[T]) view() *view { return (*view)(unsafe.Pointer(m)) }

func mustAgree(ok bool) {
	if !ok {
		panic("kernel: the operands' shapes do not agree, or their data is too short")
	}
}

// The vector forms check nothing, so these are all that keeps them within the data.

// spans reports whether v has the given shape, and data for it.
func (v *view) spans(rows, cols int) bool {
	return v.rows == rows && v.cols == cols && rows|cols|v.rowStep|v.colStep >= 0 &&
		((rows-1)*v.rowStep+(cols-1)*v.colStep < v.length || rows == 0 || cols == 0)
}

// is reports whether v has the given shape, and data for it in contiguous rows.
func (v *view) is(rows, cols int) bool {
	return v.rows == rows && v.cols == cols && rows|cols|v.rowStep >= 0 &&
		(v.colStep == 1 && (rows-1)*v.rowStep+cols <= v.length || rows == 0 || cols == 0)
}

func (v *view) like(other *view) bool { return v.is(other.rows, other.cols) }

// padded reports whether v has data for contiguous rows that are a whole number of the multiple long.
func (v *view) padded(multiple int) bool { return v.cols&(multiple-1) == 0 && v.is(v.rows, v.cols) }

func (p *Planes) like(other *view) bool { return p.Re.view().like(other) && p.Im.view().like(other) }

func single[T Float]() bool { return unsafe.Sizeof(T(0)) == 4 }

// multipleOf is Lanes or Tile.
func multipleOf[T Float]() int {
	if unsafe.Sizeof(T(0)) == 4 {
		return Lanes
	}
	return Tile
}
