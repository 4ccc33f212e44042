package kernel

import "unsafe"

func mustAgree(ok bool) {
	if !ok {
		panic("kernel: the operands' shapes do not agree")
	}
}

func sameShape[T, U Float](a Matrix[T], b Matrix[U]) bool {
	return a.Rows == b.Rows && a.Cols == b.Cols
}

func padded[T Float](m Matrix[T]) bool {
	if unsafe.Sizeof(T(0)) == 4 {
		return m.ColStep == 1 && m.Cols%Lanes == 0
	}
	return m.ColStep == 1 && m.Cols%Tile == 0
}
