package kernel

import "unsafe"

// Mul sets dst = a·b. The sizes and steps of a are free, and any size may be 0.
func Mul[T Float](dst, a, b Matrix[T]) { product(&dst, &dst, &a, &b, 0) }

// MulAdd sets dst = src + a·b. dst may be src.
func MulAdd[T Float](dst, src, a, b Matrix[T]) { product(&dst, &src, &a, &b, 1) }

// MulSub sets dst = src − a·b. dst may be src.
func MulSub[T Float](dst, src, a, b Matrix[T]) { product(&dst, &src, &a, &b, -1) }

// product sets dst = src + sign·a·b, or dst = a·b if sign is 0.
func product[T Float](dst, src, a, b *Matrix[T], sign T) {
	mustAgree(dst.view().padded(multipleOf[T]()) && src.view().like(dst.view()) && a.view().spans(dst.Rows, b.Rows) && b.view().is(a.Cols, dst.Cols))
	signAt := unsafe.Pointer(&sign)
	if sign == 0 {
		signAt = nil
	}
	var left freeView
	left.set(a.view())
	switch {
	case !useVectors:
		portableProduct(dst, src, a, b, sign)
	case single[T]():
		product32(dst.view(), src.view(), &left.view, b.view(), signAt)
	default:
		product64(dst.view(), src.view(), &left.view, b.view(), signAt)
	}
}

func portableProduct[T Float](dst, src, a, b *Matrix[T], sign T) {
	if dst.Cols == 0 {
		return
	}
	for i := range dst.Rows {
		row, scale := dst.Row(i), sign
		if sign == 0 {
			clear(row)
			scale = 1
		} else {
			copy(row, src.Row(i))
		}
		k := 0
		for ; k+4 <= b.Rows; k += 4 {
			addFourRows(row, b.Data()[k*b.RowStep:], b.RowStep, scale*a.At(i, k), scale*a.At(i, k+1), scale*a.At(i, k+2), scale*a.At(i, k+3))
		}
		for ; k < b.Rows; k++ {
			factor := scale * a.At(i, k)
			for j, x := range b.Row(k)[:len(row)] {
				row[j] += factor * x
			}
		}
	}
}

func addFourRows[T Float](sum, rows []T, step int, w, x, y, z T) {
	n := len(sum)
	a, b, c, d := rows[:n], rows[step:][:n], rows[2*step:][:n], rows[3*step:][:n]
	for j := range sum {
		sum[j] += (w*a[j] + x*b[j]) + (y*c[j] + z*d[j])
	}
}
