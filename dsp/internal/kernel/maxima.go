package kernel

import "unsafe"

// KeepMaxima looks at a grid whose rows are pitch apart. dst[i] gets values[pitch+i] if none of its four neighbours is
// larger, and else 0. The values are not negative, and dst is a whole number of Lanes long.
func KeepMaxima(dst, values []float32, pitch int) {
	mustAgree(len(dst)%Lanes == 0 && pitch > 0 && len(values) >= len(dst)+2*pitch)
	if useVectors {
		keepMaxima32(unsafe.SliceData(dst), &values[0], pitch, len(dst))
		return
	}
	for i := range dst {
		if dst[i] = values[pitch+i]; dst[i] < max(values[i], values[pitch+i-1], values[pitch+i+1], values[2*pitch+i]) {
			dst[i] = 0
		}
	}
}
