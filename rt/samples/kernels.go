package samples

import (
	"encoding/binary"
	"math"
	"unsafe"

	"github.com/x448/float16"

	"extrap/dsp/simd"
)

// dsp/internal/kernel/gen writes the vector forms. The assembly reads useAVX512.
var useVectors, useAVX512 = simd.Chosen() != simd.Portable, simd.Chosen() == simd.AVX512 //nolint:unused // the linter does not read assembly

// inVectors is how many of count numbers the vector forms take.
func inVectors(count int) int {
	const widest = 16
	if useVectors {
		return count &^ (widest - 1)
	}
	return 0
}

// Each kernel gives whole vectors to SIMD where there is any, and the rest to its portable twin.

// widen fills dst from the packed numbers at the start of src.
func widen(dst []float32, src []byte, format Format) {
	size := format.PairBytes() / 2
	src = src[: len(dst)*size : len(src)]
	if format == Float32 {
		copy(asBytes(dst), src)
		return
	}
	done := inVectors(len(dst))
	switch to, from := unsafe.Pointer(unsafe.SliceData(dst)), unsafe.Pointer(unsafe.SliceData(src)); {
	case done == 0:
	case format == Int8:
		widenInt8(to, from, done)
	case format == Int16:
		widenInt16(to, from, done)
	case format == Float16:
		widenFloat16(to, from, done)
	case format == BFloat16:
		widenBFloat16(to, from, done)
	}
	widenPortable(dst[done:], src[done*size:], format)
}

func widenPortable(dst []float32, src []byte, format Format) {
	switch order := binary.LittleEndian; format {
	case Int8:
		for i := range dst {
			dst[i] = float32(int8(src[i]))
		}
	case Int16:
		for i := range dst {
			dst[i] = float32(int16(order.Uint16(src[2*i:])))
		}
	case Float16:
		for i := range dst {
			dst[i] = float16.Frombits(order.Uint16(src[2*i:])).Float32()
		}
	case BFloat16:
		for i := range dst {
			dst[i] = math.Float32frombits(uint32(order.Uint16(src[2*i:])) << 16)
		}
	}
}

// narrow packs src·gain, rounded to the nearest even, at the start of dst. The products must fit
// the format. float32 is copied as it is.
func narrow(dst []byte, src []float32, gain float32, format Format) {
	size := format.PairBytes() / 2
	dst = dst[: len(src)*size : len(dst)]
	if format == Float32 {
		copy(dst, asBytes(src))
		return
	}
	done := inVectors(len(src))
	switch to, from := unsafe.Pointer(unsafe.SliceData(dst)), unsafe.Pointer(unsafe.SliceData(src)); {
	case done == 0:
	case format == Int8:
		narrowInt8(to, from, done, &gain)
	case format == Int16:
		narrowInt16(to, from, done, &gain)
	case format == Float16:
		narrowFloat16(to, from, done, &gain)
	case format == BFloat16:
		narrowBFloat16(to, from, done, &gain)
	}
	narrowPortable(dst[done*size:], src[done:], gain, format)
}

func narrowPortable(dst []byte, src []float32, gain float32, format Format) {
	switch order := binary.LittleEndian; format {
	case Int8:
		for i, value := range src {
			dst[i] = byte(roundToInt(value * gain))
		}
	case Int16:
		for i, value := range src {
			order.PutUint16(dst[2*i:], uint16(roundToInt(value*gain)))
		}
	case Float16:
		for i, value := range src {
			order.PutUint16(dst[2*i:], float16.Fromfloat32(value*gain).Bits())
		}
	case BFloat16:
		for i, value := range src {
			bits := math.Float32bits(value * gain)
			order.PutUint16(dst[2*i:], uint16((bits+0x7fff+bits>>16&1)>>16))
		}
	}
}

func roundToInt(value float32) int32 { return int32(math.RoundToEven(float64(value))) }

// peakBits returns the bits of the largest magnitude. As integers they order Inf and NaN above every number.
func peakBits(values []float32) (peak uint32) {
	done := inVectors(len(values))
	if done > 0 {
		largestMagnitudeBits(&peak, &values[0], done)
	}
	for _, value := range values[done:] {
		peak = max(peak, math.Float32bits(value)&^(1<<31))
	}
	return peak
}

// Finite reports whether no value is NaN or infinite.
func Finite(values []float32) bool { return peakBits(values) <= math.Float32bits(math.MaxFloat32) }
