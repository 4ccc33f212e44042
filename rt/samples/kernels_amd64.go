//go:build !noasm

package samples

import "golang.org/x/sys/cpu"

const lanes = 8

// Every processor with AVX2 and FMA also has F16C, for which x/sys/cpu has no flag.
var hasAVX2 = cpu.X86.HasAVX2 && cpu.X86.HasFMA

func wholeVectors(count int) int {
	if !hasAVX2 {
		return 0
	}
	return count &^ (lanes - 1)
}

func widenVectors(dst []float32, src []byte, format Format) (done int) {
	done = wholeVectors(len(dst))
	switch {
	case done == 0:
	case format == Int8:
		widenInt8(&dst[0], &src[0], done)
	case format == Int16:
		widenInt16(&dst[0], &src[0], done)
	case format == Float16:
		widenFloat16(&dst[0], &src[0], done)
	case format == BFloat16:
		widenBFloat16(&dst[0], &src[0], done)
	}
	return done
}

func narrowVectors(dst []byte, src []float32, gain float32, format Format) (done int) {
	done = wholeVectors(len(src))
	switch {
	case done == 0:
	case format == Int8:
		narrowInt8(&dst[0], &src[0], done, gain)
	case format == Int16:
		narrowInt16(&dst[0], &src[0], done, gain)
	case format == Float16:
		narrowFloat16(&dst[0], &src[0], done, gain)
	case format == BFloat16:
		narrowBFloat16(&dst[0], &src[0], done, gain)
	}
	return done
}

func peakBitsVectors(values []float32) (peak uint32, done int) {
	if done = wholeVectors(len(values)); done > 0 {
		peak = largestMagnitudeBits(&values[0], done)
	}
	return peak, done
}

// These are the loops of widenPortable, narrowPortable and peakBits, for a count that is a positive multiple of lanes.

//go:noescape
func widenInt8(dst *float32, src *byte, count int)

//go:noescape
func widenInt16(dst *float32, src *byte, count int)

//go:noescape
func widenFloat16(dst *float32, src *byte, count int)

//go:noescape
func widenBFloat16(dst *float32, src *byte, count int)

//go:noescape
func narrowInt8(dst *byte, src *float32, count int, gain float32)

//go:noescape
func narrowInt16(dst *byte, src *float32, count int, gain float32)

//go:noescape
func narrowFloat16(dst *byte, src *float32, count int, gain float32)

//go:noescape
func narrowBFloat16(dst *byte, src *float32, count int, gain float32)

//go:noescape
func largestMagnitudeBits(src *float32, count int) uint32
