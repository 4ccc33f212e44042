package kernel

import "math"

// Transpose sets dst = srcᵀ. Both sizes are whole numbers of Lanes.
func Transpose(dst, src M32) {
	mustAgree(dst.Rows == src.Cols && dst.Cols == src.Rows && padded(dst) && padded(src))
	for i := range src.Rows {
		for j, x := range src.Row(i) {
			dst.Data[j*dst.RowStep+i] = x
		}
	}
}

// Widen copies src to dst. Rows are whole numbers of Tile.
func Widen(dst M64, src M32) {
	mustAgree(sameShape(dst, src) && padded(dst))
	for i := range dst.Rows {
		to := dst.Row(i)
		for j, x := range src.Row(i) {
			to[j] = float64(x)
		}
	}
}

// Narrow copies src to dst. Rows are whole numbers of Tile.
func Narrow(dst M32, src M64) {
	mustAgree(sameShape(dst, src) && padded(src))
	for i := range dst.Rows {
		to := dst.Row(i)
		for j, x := range src.Row(i) {
			to[j] = float32(x)
		}
	}
}

// Interleave sets dst[k] = scale·(re[k] + j·im[k]). dst has any length, and re and im are padded to whole Lanes.
func Interleave(dst []complex64, re, im []float32, scale float32) {
	for k := range dst {
		dst[k] = complex(scale*re[k], scale*im[k])
	}
}

// Pack rounds finite values to bfloat16, halves away from zero. Any length will do.
func Pack(dst []uint16, src []float32) {
	for k, x := range src {
		dst[k] = uint16((math.Float32bits(x) + 1<<15) >> 16)
	}
}

// Unpack undoes Pack.
func Unpack(dst []float32, src []uint16) {
	for k, x := range src {
		dst[k] = math.Float32frombits(uint32(x) << 16)
	}
}
