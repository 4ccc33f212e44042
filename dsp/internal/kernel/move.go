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

// inVectors is how many of count values the vector forms take.
func inVectors(count int) int {
	if useVectors {
		return count &^ (Lanes - 1)
	}
	return 0
}

// Interleave sets dst[k] = scale·(re[k] + j·im[k]). dst has any length, and re and im are padded to whole Lanes.
func Interleave(dst []complex64, re, im []float32, scale float32) {
	mustAgree(len(re) >= len(dst) && len(im) >= len(dst))
	k := inVectors(len(dst))
	if k > 0 {
		interleave32(&dst[0], &re[0], &im[0], &scale, k)
	}
	for ; k < len(dst); k++ {
		dst[k] = complex(scale*re[k], scale*im[k])
	}
}

// Pack rounds finite values to bfloat16, halves away from zero. Any length will do.
func Pack(dst []uint16, src []float32) {
	mustAgree(len(dst) >= len(src))
	k := inVectors(len(src))
	if k > 0 {
		pack32(&dst[0], &src[0], k)
	}
	for ; k < len(src); k++ {
		dst[k] = uint16((math.Float32bits(src[k]) + 1<<15) >> 16)
	}
}

// Unpack undoes Pack.
func Unpack(dst []float32, src []uint16) {
	mustAgree(len(dst) >= len(src))
	k := inVectors(len(src))
	if k > 0 {
		unpack32(&dst[0], &src[0], k)
	}
	for ; k < len(src); k++ {
		dst[k] = math.Float32frombits(uint32(src[k]) << 16)
	}
}
