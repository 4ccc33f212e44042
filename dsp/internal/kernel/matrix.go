package kernel

import "unsafe"

// Float is an element of a matrix.
type Float interface{ float32 | float64 }

// Matrix is a view of Data. Element (i, j) is Data[i·RowStep + j·ColStep].
// An input may have RowStep 0, which repeats one row.
// It is too large for registers, so making a view costs about as much as a tiny kernel: keep it out of inner loops.
type Matrix[T Float] struct {
	Data             []T
	Rows, Cols       int
	RowStep, ColStep int
	_                int // Go copies 56 bytes with overlapping moves, which stall the next copy
}

// M32 and M64 are the two kinds of matrix.
type (
	M32 = Matrix[float32]
	M64 = Matrix[float64]
)

// Aligned returns zeros that start on a cache line, so that no vector load straddles two.
func Aligned[T Float](n int) []T {
	const lineBytes = 64
	size := int(unsafe.Sizeof(T(0)))
	values := make([]T, n+lineBytes/size)
	skip := int(-uintptr(unsafe.Pointer(&values[0]))%lineBytes) / size
	return values[skip : skip+n : skip+n]
}

// Shape views data as packed rows.
func Shape[T Float](data []T, rows, cols int) Matrix[T] {
	return Matrix[T]{data[:rows*cols], rows, cols, cols, 1, 0}
}

// Repeat views one row as many.
func Repeat[T Float](row []T, rows int) Matrix[T] { return Matrix[T]{row, rows, len(row), 0, 1, 0} }

// Row returns row i, which must be contiguous.
func (m Matrix[T]) Row(i int) []T { return m.Data[i*m.RowStep:][:m.Cols] }

// At returns one element.
func (m Matrix[T]) At(i, j int) T { return m.Data[i*m.RowStep+j*m.ColStep] }

// Block views rows × cols elements from (i, j) on.
func (m Matrix[T]) Block(i, j, rows, cols int) Matrix[T] {
	return Matrix[T]{m.Data[min(i*m.RowStep+j*m.ColStep, len(m.Data)):], rows, cols, m.RowStep, m.ColStep, 0}
}

// Slice views count rows from first on.
func (m Matrix[T]) Slice(first, count int) Matrix[T] {
	return Matrix[T]{m.Data[min(first*m.RowStep, len(m.Data)):], count, m.Cols, m.RowStep, m.ColStep, 0}
}

// Columns views count columns from first on.
func (m Matrix[T]) Columns(first, count int) Matrix[T] {
	return Matrix[T]{m.Data[min(first*m.ColStep, len(m.Data)):], m.Rows, count, m.RowStep, m.ColStep, 0}
}

// T views the transpose. Only the left factor of a product may be such a view.
func (m Matrix[T]) T() Matrix[T] { return Matrix[T]{m.Data, m.Cols, m.Rows, m.ColStep, m.RowStep, 0} }

// Clear zeroes the elements.
func (m Matrix[T]) Clear() {
	if m.RowStep == m.Cols {
		clear(m.Data[:m.Rows*m.Cols])
		return
	}
	for i := range m.Rows {
		clear(m.Row(i))
	}
}

// RoundUp returns the least multiple that is at least n.
func RoundUp(n, multiple int) int { return (n + multiple - 1) / multiple * multiple }
