package kernel

import "unsafe"

// Float is an element of a matrix.
type Float interface{ float32 | float64 }

// Matrix is a view of some memory, which the functions that make it have checked. Its fields are only to be read.
// It has four words because Go keeps no larger value in registers, and copying one through memory stalls for longer than a small kernel takes.
type Matrix[T Float] struct {
	first      *T
	Rows, Cols int
	// RowStep is the distance between contiguous rows. An input may have 0, which repeats one row.
	// A negative one marks a transposed view: its columns are contiguous, and that far apart.
	RowStep int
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
	mustAgree(rows|cols >= 0 && rows*cols <= len(data))
	return Matrix[T]{unsafe.SliceData(data), rows, cols, cols}
}

// Strided views data as rows that start step apart.
func Strided[T Float](data []T, rows, cols, step int) Matrix[T] {
	mustAgree(rows|cols|step >= 0 && ((rows-1)*step+cols <= len(data) || rows == 0))
	return Matrix[T]{unsafe.SliceData(data), rows, cols, step}
}

// Repeat views one row as many.
func Repeat[T Float](row []T, rows int) Matrix[T] {
	return Matrix[T]{unsafe.SliceData(row), rows, len(row), 0}
}

func (m Matrix[T]) at(offset int) *T {
	return (*T)(unsafe.Add(unsafe.Pointer(m.first), offset*int(unsafe.Sizeof(*m.first))))
}

// Data returns the memory from the first element to the last.
func (m Matrix[T]) Data() []T {
	if m.Rows == 0 {
		return nil
	}
	return unsafe.Slice(m.first, (m.Rows-1)*m.RowStep+m.Cols)
}

// Row returns row i.
func (m Matrix[T]) Row(i int) []T {
	mustAgree(uint(i) < uint(m.Rows) && m.RowStep >= 0)
	return unsafe.Slice(m.at(i*m.RowStep), m.Cols)
}

// At returns one element.
func (m Matrix[T]) At(i, j int) T {
	mustAgree(uint(i) < uint(m.Rows) && uint(j) < uint(m.Cols))
	if m.RowStep < 0 {
		return *m.at(i - j*m.RowStep)
	}
	return *m.at(i*m.RowStep + j)
}

// Slice views count rows from first on.
func (m Matrix[T]) Slice(first, count int) Matrix[T] {
	mustAgree(first|count|m.RowStep|(m.Rows-first-count) >= 0)
	if m.Rows = count; count > 0 { // no pointer may leave the memory
		m.first = m.at(first * m.RowStep)
	}
	return m
}

// Columns views count columns from first on.
func (m Matrix[T]) Columns(first, count int) Matrix[T] {
	mustAgree(first|count|m.RowStep|(m.Cols-first-count) >= 0)
	if m.Cols = count; count > 0 && m.Rows > 0 {
		m.first = m.at(first)
	}
	return m
}

// Block views rows × cols elements from (i, j) on.
func (m Matrix[T]) Block(i, j, rows, cols int) Matrix[T] { return m.Slice(i, rows).Columns(j, cols) }

// T views the transpose. Only the left factor of a product and the result of Dots may be such a view.
func (m Matrix[T]) T() Matrix[T] {
	mustAgree(m.RowStep > 0 || m.Rows == 0 || m.Cols == 0)
	return Matrix[T]{m.first, m.Cols, m.Rows, -m.RowStep}
}

// Clear zeroes the elements.
func (m Matrix[T]) Clear() {
	if m.RowStep == m.Cols {
		clear(m.Data())
		return
	}
	for i := range m.Rows {
		clear(m.Row(i))
	}
}

// RoundUp returns the least multiple that is at least n.
func RoundUp(n, multiple int) int { return (n + multiple - 1) / multiple * multiple }
