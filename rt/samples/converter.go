package samples

import (
	"encoding/binary"
	"iter"
	"math"
	"slices"
	"unsafe"
)

// chunkPairs is how many strided samples are gathered on the stack for one call of a kernel.
const chunkPairs = 128

// Converter reads and writes buffers of one layout.
type Converter struct {
	format   Format
	minScale float32
	bytes    int

	uePorts, tones         int
	portOffsets            []int // bytes
	uePortBytes, toneBytes int
	// wrap is the tone, counted along the buffer's own direction, with which the buffer starts.
	wrap               int
	reverse, conjugate bool
	// even says that a UE port's whole frame is evenly spaced in the buffer, and so is converted as one run.
	even bool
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
		uePorts: max(layout.UEPorts, 1), tones: layout.Tones, uePortBytes: layout.UEPortBytes(), toneBytes: toneStride * pairBytes,
		reverse: layout.ReverseTones, conjugate: layout.Conjugate,
		even: len(layout.PortMap) == 0 && portStride == layout.Tones*toneStride && !layout.FFTOrder && !layout.ReverseTones,
	}
	if layout.FFTOrder {
		c.wrap = layout.Tones / 2
	}
	for port := range layout.Ports {
		position := port
		if len(layout.PortMap) != 0 {
			position = layout.PortMap[port]
		}
		c.portOffsets = append(c.portOffsets, position*portStride*pairBytes)
	}
	return c, nil
}

// Bytes returns the length of a buffer with all its UE ports.
func (c *Converter) Bytes() int { return c.bytes }

// View returns a buffer as a frame if the layout is a frame's own, and else nil. Decoding to it and encoding from it move nothing.
func (c *Converter) View(buffer []byte) []complex64 {
	const pairBytes = 8
	first := unsafe.Pointer(unsafe.SliceData(buffer))
	if c.format != Float32 || !c.even || c.conjugate || c.toneBytes != pairBytes || c.uePortBytes != len(c.portOffsets)*c.tones*pairBytes || uintptr(first)%pairBytes != 0 {
		return nil
	}
	return unsafe.Slice((*complex64)(first), len(buffer)/pairBytes)
}

// cut returns the whole UE ports at the start of a frame. It panics if there is none.
func (c *Converter) cut(frame []complex64) []complex64 {
	samples := len(c.portOffsets) * c.tones
	return frame[: min(max(len(frame)/samples, 1), c.uePorts)*samples : len(frame)]
}

// runs yields the parts of a frame that are evenly spaced in the buffer, each with its offset there.
// They cover count tones from first. With reverse, a run lies backwards in the buffer.
func (c *Converter) runs(frame []complex64, first, count int) iter.Seq2[[]complex64, int] {
	return func(yield func([]complex64, int) bool) {
		if samples := len(c.portOffsets) * c.tones; c.even && count == c.tones {
			for uePort := 0; uePort*samples < len(frame); uePort++ {
				if !yield(frame[uePort*samples:][:samples], uePort*c.uePortBytes) {
					return
				}
			}
			return
		}
		if c.reverse {
			first = c.tones - first - count
		}
		for _, half := range [2][2]int{{first, min(first+count, c.wrap)}, {max(first, c.wrap), first + count}} {
			start, length := half[0], half[1]-half[0]
			offset := (start - c.wrap + c.tones) % c.tones * c.toneBytes
			if c.reverse {
				start = c.tones - half[1]
			}
			for row := 0; length > 0 && row*c.tones < len(frame); offset += c.uePortBytes {
				for _, portOffset := range c.portOffsets {
					if !yield(frame[row*c.tones+start:][:length], offset+portOffset) {
						return
					}
					row++
				}
			}
		}
	}
}

// Decode converts the buffer src into the frame dst, for as many UE ports as dst and the layout hold, and returns
// dst cut to those. Integers keep their values. It panics if either is too short.
func (c *Converter) Decode(dst []complex64, src []byte) []complex64 {
	return c.DecodeTones(dst, src, 0, c.tones)
}

// DecodeTones is Decode for count tones from first. It reads no others, and leaves them in dst as they are.
func (c *Converter) DecodeTones(dst []complex64, src []byte, first, count int) []complex64 {
	dst = c.cut(dst)
	pairBytes := c.format.PairBytes()
	var gathered [chunkPairs * 8]byte
	for run, offset := range c.runs(dst, first, count) {
		if c.toneBytes == pairBytes {
			widen(asHalves(run), src[offset:], c.format)
		} else {
			for start := 0; start < len(run); start += chunkPairs {
				pairs := min(chunkPairs, len(run)-start)
				movePairs(gathered[:], pairBytes, src[offset+start*c.toneBytes:], c.toneBytes, pairs, pairBytes)
				widen(asHalves(run[start:][:pairs]), gathered[:], c.format)
			}
		}
		c.mend(run)
	}
	return dst
}

// mend takes a run from the buffer's direction and sign to the frame's, or back.
func (c *Converter) mend(run []complex64) {
	if c.reverse {
		slices.Reverse(run)
	}
	if c.conjugate {
		for i, value := range run {
			run[i] = complex(real(value), -imag(value))
		}
	}
}

// Encode converts the UE ports that the frame src holds into the buffer dst, leaving its gaps as they are, and
// returns the scale: a sample's value is what is stored times the scale. It panics if either is too short.
//
// For integers the scale is the smallest power of two at which every sample fits, or the layout's MinScale
// if that is more. For floats it is 1 unless the format's range needs another power of two. A frame with
// NaN or Inf has no scale: every format but float32 then stores zeros, and the scale is NaN.
func (c *Converter) Encode(dst []byte, src []complex64) (scale float32) {
	src = c.cut(src)
	scale = c.chooseScale(asHalves(src))
	pairBytes := c.format.PairBytes()
	var mended [chunkPairs]complex64
	var narrowed [chunkPairs * 8]byte
	for run, offset := range c.runs(src, 0, c.tones) {
		switch {
		case math.IsNaN(float64(scale)):
			movePairs(dst[offset:], c.toneBytes, narrowed[:], 0, len(run), pairBytes) // still zeros
		case c.toneBytes == pairBytes && !c.reverse && !c.conjugate:
			narrow(dst[offset:], asHalves(run), 1/scale, c.format)
		default:
			for start := 0; start < len(run); start += chunkPairs {
				pairs, from := min(chunkPairs, len(run)-start), start
				if c.reverse {
					from = len(run) - start - pairs
				}
				c.mend(mended[:copy(mended[:], run[from:][:pairs])])
				narrow(narrowed[:], asHalves(mended[:pairs]), 1/scale, c.format)
				movePairs(dst[offset+start*c.toneBytes:], c.toneBytes, narrowed[:], pairBytes, pairs, pairBytes)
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

// AsBytes views a frame as a float32 buffer, so that a Converter can rearrange samples that came from a file.
func AsBytes(frame []complex64) []byte { return asBytes(asHalves(frame)) }

func asBytes(halves []float32) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(halves))), 4*len(halves))
}
