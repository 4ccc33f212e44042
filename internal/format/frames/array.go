package frames

import (
	"io"
	"slices"

	"extrap/ndarray"
)

// blockBytes bounds what is read at once from each plane of an array, unless one frame is larger. Tests lower it.
var blockBytes = 4 << 20

// arraySource gathers frames from an array with any order of axes.
//
// As stored, the array is [outer][frames][inner]. A block of frames is read as one run for each
// outer index, which makes [outer][block][inner] in memory, and a table says where each sample is in that.
type arraySource struct {
	outer, count, inner int
	blockFrames, next   int
	offsets             []int // of each sample of a block's first frame, in elements
	planes              []*plane
	re, im              part
}

type plane struct {
	ndarray.Plane
	block []byte
}

// part locates the real or the imaginary parts in a block.
type part struct {
	*plane
	byteOffset int
	decode     func([]byte) float64
}

func newArraySource(array ndarray.Array, axes []axis, want Shape) *arraySource {
	s := &arraySource{outer: 1, count: 1, inner: array.Len()}
	strides := array.Strides()
	if at := slices.Index(axes, frameAxis); at >= 0 {
		s.count, s.inner = array.Shape[at], strides[at]
		if s.count == 0 {
			return s
		}
		s.outer = array.Len() / s.count / s.inner
	}
	s.blockFrames = min(max(blockBytes/(s.outer*s.inner*array.Real.Type.Bytes), 1), s.count)

	var stride [unitAxis]int // in a block; 0 for an axis that the array lacks
	for i, meaning := range axes {
		if array.Shape[i] == 1 {
			continue
		}
		stride[meaning] = strides[i]
		if strides[i] >= s.inner*s.count {
			stride[meaning] = strides[i] / s.count * s.blockFrames
		}
	}
	elements := want.Columns * want.Rows
	s.offsets = make([]int, 0, want.Samples())
	for port := range want.Ports() {
		start := port/elements*stride[polarizationAxis] + port%elements/want.Rows*stride[columnAxis] + port%want.Rows*stride[rowAxis]
		if slices.Contains(axes, polarizationAxis) {
			port %= elements
		}
		for tone := range want.Tones {
			s.offsets = append(s.offsets, start+port*stride[portAxis]+tone*stride[toneAxis])
		}
	}

	s.re = s.addPlane(array.Real)
	s.im = s.re
	switch {
	case array.Imag != nil:
		s.im = s.addPlane(*array.Imag)
	case array.Type.Kind == ndarray.Complex:
		s.im.byteOffset = array.Real.Type.Bytes / 2
	default:
		s.im.byteOffset = stride[iqAxis] * array.Real.Type.Bytes
	}
	return s
}

func (s *arraySource) addPlane(stored ndarray.Plane) part {
	p := &plane{stored, make([]byte, s.outer*s.blockFrames*s.inner*stored.Type.Bytes)}
	s.planes = append(s.planes, p)
	return part{plane: p, decode: stored.Type.Decoder()}
}

func (s *arraySource) frames() int { return s.count }

func (s *arraySource) read(dst []complex64) error {
	if s.next == s.count {
		return io.EOF
	}
	inBlock := s.next % s.blockFrames
	if inBlock == 0 {
		if err := s.readBlock(); err != nil {
			return err
		}
	}
	for i, offset := range s.offsets {
		element := offset + inBlock*s.inner
		dst[i] = complex(s.re.at(element), s.im.at(element))
	}
	s.next++
	return nil
}

func (p *part) at(element int) float32 {
	return float32(p.decode(p.block[element*p.Type.Bytes+p.byteOffset:]))
}

func (s *arraySource) readBlock() error {
	frames := min(s.blockFrames, s.count-s.next)
	for _, p := range s.planes {
		runBytes := s.inner * p.Type.Bytes
		for outer := range s.outer {
			run := p.block[outer*s.blockFrames*runBytes:][:frames*runBytes]
			if err := ndarray.ReadAt(p.Data, run, int64(outer*s.count+s.next)*int64(runBytes)); err != nil {
				return err
			}
		}
	}
	return nil
}
