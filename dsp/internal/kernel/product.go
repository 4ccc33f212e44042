package kernel

// Mul sets dst = a·b. The sizes and steps of a are free, and any size may be 0.
func Mul[T Float](dst, a, b Matrix[T]) {
	dst.Clear()
	MulAdd(dst, dst, a, b)
}

// MulAdd sets dst = src + a·b. dst may be src.
func MulAdd[T Float](dst, src, a, b Matrix[T]) { accumulate(dst, src, a, b, 1) }

// MulSub sets dst = src − a·b. dst may be src.
func MulSub[T Float](dst, src, a, b Matrix[T]) { accumulate(dst, src, a, b, -1) }

func accumulate[T Float](dst, src, a, b Matrix[T], sign T) {
	mustAgree(a.Rows == dst.Rows && a.Cols == b.Rows && b.Cols == dst.Cols && sameShape(dst, src) && padded(dst))
	for i := range dst.Rows {
		row := dst.Row(i)
		copy(row, src.Row(i))
		for k := range b.Rows {
			factor := sign * a.At(i, k)
			for j, x := range b.Row(k) {
				row[j] += factor * x
			}
		}
	}
}

// Dots sets dst = a·bᵀ. The sizes and steps of dst are free.
func Dots(dst, a, b M32) {
	mustAgree(dst.Rows == a.Rows && dst.Cols == b.Rows && a.Cols == b.Cols && padded(a))
	for i := range a.Rows {
		for j := range b.Rows {
			dst.Data[i*dst.RowStep+j*dst.ColStep] = dot(a.Row(i), b.Row(j))
		}
	}
}

// RowDots sets dst[i] to the product of row i of a and row i of b.
func RowDots[T Float](dst []T, a, b Matrix[T]) {
	mustAgree(sameShape(a, b) && padded(a))
	for i := range a.Rows {
		dst[i] = dot(a.Row(i), b.Row(i))
	}
}

// AddColumnDots adds the product of column j of a and column j of b to dst[j].
func AddColumnDots(dst []float32, a, b M32) {
	mustAgree(sameShape(a, b) && padded(a))
	for i := range a.Rows {
		other := b.Row(i)
		for j, x := range a.Row(i) {
			dst[j] += x * other[j]
		}
	}
}

// Energy returns the sum of the squares. Vector forms may sum a lane in float32 over a few rows at a time.
func Energy(m M32) (sum float64) {
	mustAgree(padded(m))
	for i := range m.Rows {
		sum += float64(dot(m.Row(i), m.Row(i)))
	}
	return sum
}

func dot[T Float](a, b []T) T {
	var sum float64
	for j, x := range a {
		sum += float64(x) * float64(b[j])
	}
	return T(sum)
}
