package samples

import (
	"encoding/binary"
	"math"
	"unsafe"
)

// chunkPairs is how many strided samples are gathered on the stack for one call of a kernel.
const chunkPairs = 128

// Converter reads and writes buffers of one layout.
type Converter struct {
	format   Format
	minScale float32
	bytes    int
	// A run is a stretch of the frame that is evenly spaced in the buffer: one port, or all if they are packed.
	runOffsets []int // bytes
	runPairs   int
	stepBytes  int
}

// NewConverter validates a layout and prepares for it.
func NewConverter(layout Layout) (*Converter, error) {
	if err := layout.Validate(); err != nil {
		return nil, err
	}
	portStride, toneStride := layout.Strides()
	pairBytes := layout.Format.PairBytes()
	c := &Converter{
		format: layout.Format, minScale: float32(layout.MinScale), bytes: layout.Bytes(),
		runPairs: layout.Tones, stepBytes: toneStride * pairBytes,
	}
	if len(layout.PortMap) == 0 && portStride == layout.Tones*toneStride {
		c.runOffsets, c.runPairs = []int{0}, layout.Ports*layout.Tones
		return c, nil
	}
	for port := range layout.Ports {
		position := port
		if len(layout.PortMap) != 0 {
			position = layout.PortMap[port]
		}
		c.runOffsets = append(c.runOffsets, position*portStride*pairBytes)
	}
	return c, nil
}

// Bytes returns the length of a buffer.
func (c *Converter) Bytes() int { return c.bytes }

// Decode converts the buffer src into the frame dst, and returns dst cut to one frame. It always copies,
// so a host that writes to its buffer afterwards cannot change the frame. Integers keep their values.
// It panics if either is too short.
func (c *Converter) Decode(dst []complex64, src []byte) []complex64 {
	dst = dst[:len(c.runOffsets)*c.runPairs]
	pairBytes := c.format.PairBytes()
	var gathered [chunkPairs * 8]byte
	for run, offset := range c.runOffsets {
		halves := asHalves(dst[run*c.runPairs:][:c.runPairs])
		if c.stepBytes == pairBytes {
			widen(halves, src[offset:], c.format)
			continue
		}
		for start := 0; start < c.runPairs; start += chunkPairs {
			pairs := min(chunkPairs, c.runPairs-start)
			movePairs(gathered[:], pairBytes, src[offset+start*c.stepBytes:], c.stepBytes, pairs, pairBytes)
			widen(halves[2*start:][:2*pairs], gathered[:], c.format)
		}
	}
	return dst
}

// Encode converts the frame src into the buffer dst, leaving its gaps as they are, and returns the scale:
// a sample's value is what is stored times the scale. It panics if either is too short.
//
// For integers the scale is the smallest power of two at which every sample fits, or the layout's MinScale
// if that is more. For floats it is 1 unless the format's range needs another power of two. A frame with
// NaN or Inf has no scale: every format but float32 then stores zeros, and the scale is NaN.
func (c *Converter) Encode(dst []byte, src []complex64) (scale float32) {
	all := asHalves(src[:len(c.runOffsets)*c.runPairs])
	scale = c.chooseScale(all)
	pairBytes := c.format.PairBytes()
	var narrowed [chunkPairs * 8]byte
	for run, offset := range c.runOffsets {
		halves := all[2*run*c.runPairs:][:2*c.runPairs]
		switch {
		case math.IsNaN(float64(scale)):
			movePairs(dst[offset:], c.stepBytes, narrowed[:], 0, c.runPairs, pairBytes) // still zeros
		case c.stepBytes == pairBytes:
			narrow(dst[offset:], halves, 1/scale, c.format)
		default:
			for start := 0; start < c.runPairs; start += chunkPairs {
				pairs := min(chunkPairs, c.runPairs-start)
				narrow(narrowed[:], halves[2*start:][:2*pairs], 1/scale, c.format)
				movePairs(dst[offset+start*c.stepBytes:], c.stepBytes, narrowed[:], pairBytes, pairs, pairBytes)
			}
		}
	}
	return scale
}

func (c *Converter) chooseScale(halves []float32) float32 {
	const (
		maxFloat16       = 65504
		minNormalFloat16 = 0x1p-14
		maxBFloat16      = 0x1.fep127
	)
	if c.format == Float32 {
		return 1
	}
	peak := math.Float32frombits(peakBits(halves))
	switch {
	case !(peak <= math.MaxFloat32):
		return float32(math.NaN())
	case peak == 0:
		return 1
	case c.format == Int16:
		return max(c.minScale, scaleToFit(peak, math.MaxInt16))
	case c.format == Int8:
		return max(c.minScale, scaleToFit(peak, math.MaxInt8))
	case c.format == Float16 && (peak > maxFloat16 || peak < minNormalFloat16):
		return scaleToFit(peak, maxFloat16)
	case peak > maxBFloat16:
		return 2
	}
	return 1
}

// scaleToFit returns the smallest power of two that brings peak to limit or below and has a float32 inverse.
func scaleToFit(peak float32, limit float64) float32 {
	fraction, exponent := math.Frexp(float64(peak) / limit)
	if fraction == 0.5 {
		exponent--
	}
	return float32(math.Ldexp(1, max(exponent, -126)))
}

// movePairs copies count pairs between two evenly spaced places.
func movePairs(dst []byte, dstStep int, src []byte, srcStep, count, pairBytes int) {
	switch order := binary.LittleEndian; pairBytes {
	case 2:
		for i := range count {
			order.PutUint16(dst[i*dstStep:], order.Uint16(src[i*srcStep:]))
		}
	case 4:
		for i := range count {
			order.PutUint32(dst[i*dstStep:], order.Uint32(src[i*srcStep:]))
		}
	default:
		for i := range count {
			order.PutUint64(dst[i*dstStep:], order.Uint64(src[i*srcStep:]))
		}
	}
}

// asHalves views a frame as its real and imaginary parts.
func asHalves(frame []complex64) []float32 {
	return unsafe.Slice((*float32)(unsafe.Pointer(unsafe.SliceData(frame))), 2*len(frame))
}

func asBytes(halves []float32) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(halves))), 4*len(halves))
}
