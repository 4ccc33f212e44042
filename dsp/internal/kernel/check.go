package kernel

import "unsafe"

// view is a Matrix of either kind, as the vector forms read it.
type view struct {
	data                unsafe.Pointer
	rows, cols, rowStep int
}

// freeView is a view that may be transposed.
type freeView struct {
	view
	colStep int
}

func (m *Matrix[T]) view() *view { return (*view)(unsafe.Pointer(m)) }

func (f *freeView) set(v *view) {
	f.data, f.rows, f.cols, f.rowStep, f.colStep = v.data, v.rows, v.cols, v.rowStep, 1
	if v.rowStep < 0 {
		f.rowStep, f.colStep = 1, -v.rowStep
	}
}

func mustAgree(ok bool) {
	if !ok {
		panic("kernel: the operands' shapes do not agree, or their data is too short")
	}
}

// The vector forms check nothing, so these are all that keeps them within the data.

// spans reports whether v has the given shape.
func (v *view) spans(rows, cols int) bool { return v.rows == rows && v.cols == cols }

// is reports whether v has the given shape, in contiguous rows.
func (v *view) is(rows, cols int) bool { return v.rows == rows && v.cols == cols && v.rowStep >= 0 }

func (v *view) like(other *view) bool { return v.is(other.rows, other.cols) }

// padded reports whether v has contiguous rows that are a whole number of the multiple long.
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
