package kernel

import "math"

// Transpose sets dst = srcᵀ. Both sizes are whole numbers of Lanes.
func Transpose(dst, src M32) {
	mustAgree(dst.Rows == src.Cols && dst.Cols == src.Rows && dst.view().padded(Lanes) && src.view().padded(Lanes))
	if useVectors {
		transpose32(dst.view(), src.view())
		return
	}
	to := dst.Data()
	for i := range src.Rows {
		for j, x := range src.Row(i) {
			to[j*dst.RowStep+i] = x
		}
	}
}

// Widen copies src to dst. Rows are whole numbers of Tile.
func Widen(dst M64, src M32) {
	mustAgree(dst.view().padded(Tile) && src.view().like(dst.view()))
	if useVectors {
		widen32(dst.view(), src.view())
		return
	}
	for i := range dst.Rows {
		to := dst.Row(i)
		for j, x := range src.Row(i) {
			to[j] = float64(x)
		}
	}
}

// Narrow copies src to dst. Rows are whole numbers of Tile.
func Narrow(dst M32, src M64) {
	mustAgree(src.view().padded(Tile) && dst.view().like(src.view()))
	if useVectors {
		narrow64(src.view(), dst.view())
		return
	}
	for i := range dst.Rows {
		to := dst.Row(i)
		for j, x := range src.Row(i) {
			to[j] = float32(x)
		}
	}
}

// inVectors covers count values with runs of whole vectors, which may overlap, and reports whether it could.
func inVectors(count int, run func(first, length int)) bool {
	if !useVectors || count < Lanes {
		return false
	}
	if run(0, count&^(Lanes-1)); count%Lanes != 0 {
		run(count-Lanes, Lanes)
	}
	return true
}

// Interleave sets dst[k] = scale·(re[k] + j·im[k]). Any length will do.
func Interleave(dst []complex64, re, im []float32, scale float32) {
	mustAgree(len(re) >= len(dst) && len(im) >= len(dst))
	if inVectors(len(dst), func(k, n int) { interleave32(&dst[k], &re[k], &im[k], &scale, n) }) {
		return
	}
	for k := range dst {
		dst[k] = complex(scale*re[k], scale*im[k])
	}
}

// Pack rounds finite values to bfloat16, halves away from zero. Any length will do.
func Pack(dst []uint16, src []float32) {
	mustAgree(len(dst) >= len(src))
	if inVectors(len(src), func(k, n int) { pack32(&dst[k], &src[k], n) }) {
		return
	}
	for k, x := range src {
		dst[k] = uint16((math.Float32bits(x) + 1<<15) >> 16)
	}
}
