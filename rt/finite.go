package rt

import (
	"math"
	"unsafe"
)

func floats(frame []complex64) []float32 {
	return unsafe.Slice((*float32)(unsafe.Pointer(unsafe.SliceData(frame))), 2*len(frame))
}

// finite reports whether no value is NaN or infinite.
func finite(values []float32) bool {
	const exponents, ones, signs = 0x7f8000007f800000, 0x0080000000800000, 0x8000000080000000
	// An exponent of all ones carries into the sign bit. Eight values a turn keep this near 1 µs a frame.
	var carries uint64
	for ; len(values) >= 8; values = values[8:] {
		w := (*[4]uint64)(unsafe.Pointer(&values[0]))
		carries |= (w[0]&exponents + ones) | (w[1]&exponents + ones) | (w[2]&exponents + ones) | (w[3]&exponents + ones)
	}
	for _, value := range values {
		carries |= uint64(math.Float32bits(value))&exponents + ones
	}
	return carries&signs == 0
}
