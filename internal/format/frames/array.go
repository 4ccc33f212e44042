package frames

import (
	"io"
	"slices"

	"extrap/ndarray"
)

// blockBytes bounds what is read at once from each plane of an array, unless one frame is larger. Tests lower it.
var blockBytes = 4 << 20

// arraySource gathers frames from an array with any order of axes. With several frame axes, the first is the slowest.
//
// It reads a block of consecutive frames at a time. A block is a box in the array, and lies in memory with its
// axes in the array's own order. A table says where each sample of a frame is in that.
type arraySource struct {
	spans       []*span // as stored, the slowest first
	frameSpans  []*span // as named
	count, next int
	offsets     []int // of each sample of a block's first frame, in elements
	planes      []*plane
	re, im      part
}

// span is one axis, and a block's extent along it. Strides count elements.
type span struct {
	meaning                axis
	size, stride           int
	blockSize, blockStride int
	index                  int // of the next frame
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

func newArraySource(array ndarray.Array, axes []axis) *arraySource {
	s := &arraySource{count: 1}
	for i, stride := range array.Strides() {
		one := &span{meaning: axes[i], size: array.Shape[i], stride: stride, blockSize: array.Shape[i]}
		if s.spans = append(s.spans, one); one.meaning == frameAxis {
			s.frameSpans, s.count = append(s.frameSpans, one), s.count*one.size
		}
	}
	if s.count == 0 {
		return s
	}
	room := max(blockBytes/(array.Len()/s.count*array.Real.Type.Bytes), 1) // in frames
	for _, one := range slices.Backward(s.frameSpans) {
		one.blockSize, room = min(one.size, room), max(room/one.size, 1)
	}
	inCleanOrder := slices.SortedStableFunc(slices.Values(s.spans), func(a, b *span) int { return int(a.meaning - b.meaning) })
	if array.Fortran {
		slices.Reverse(s.spans)
	}
	blockElements := 1
	for _, one := range slices.Backward(s.spans) {
		one.blockStride, blockElements = blockElements, blockElements*one.blockSize
	}
	imagElements := 0
	s.offsets = []int{0}
	for _, one := range inCleanOrder[len(s.frameSpans):] {
		if one.meaning == iqAxis {
			imagElements = one.blockStride
		} else {
			s.offsets = one.spread(s.offsets)
		}
	}

	s.re = s.addPlane(array.Real, blockElements)
	s.im = s.re
	switch {
	case array.Imag != nil:
		s.im = s.addPlane(*array.Imag, blockElements)
	case array.Type.Kind == ndarray.Complex:
		s.re.byteOffset, s.im.byteOffset = array.Type.PartOffsets()
	default:
		s.im.byteOffset = imagElements * array.Real.Type.Bytes
	}
	return s
}

// spread replaces each offset by those of the axis that starts there.
func (one *span) spread(starts []int) []int {
	offsets := make([]int, 0, len(starts)*one.size)
	for _, start := range starts {
		for i := range one.size {
			offsets = append(offsets, start+i*one.blockStride)
		}
	}
	return offsets
}

func (s *arraySource) addPlane(stored ndarray.Plane, blockElements int) part {
	p := &plane{stored, make([]byte, blockElements*stored.Type.Bytes)}
	s.planes = append(s.planes, p)
	return part{plane: p, decode: stored.Type.Decoder()}
}

func (s *arraySource) frames() int { return s.count }

func (s *arraySource) read(dst []complex64) error {
	if s.next == s.count {
		return io.EOF
	}
	inBlock, rest := 0, s.next
	for _, one := range slices.Backward(s.frameSpans) {
		one.index, rest = rest%one.size, rest/one.size
		inBlock += one.index % one.blockSize * one.blockStride
	}
	if inBlock == 0 {
		if err := s.readBox(s.spans, 0, 0); err != nil {
			return err
		}
	}
	for i, offset := range s.offsets {
		element := offset + inBlock
		dst[i] = complex(s.re.at(element), s.im.at(element))
	}
	s.next++
	return nil
}

func (p *part) at(element int) float32 {
	return float32(p.decode(p.block[element*p.Type.Bytes+p.byteOffset:]))
}

// readBox reads the part of the block that the spans cover, from one element of the array on, to one of the block.
func (s *arraySource) readBox(spans []*span, from, to int) error {
	if len(spans) == 0 {
		return s.readRun(from, to, 1)
	}
	one := spans[0]
	from += one.index * one.stride
	length := min(one.blockSize, one.size-one.index)
	if one.blockStride == one.stride { // all faster axes are whole
		return s.readRun(from, to, length*one.stride)
	}
	for i := range length {
		if err := s.readBox(spans[1:], from+i*one.stride, to+i*one.blockStride); err != nil {
			return err
		}
	}
	return nil
}

func (s *arraySource) readRun(from, to, elements int) error {
	for _, p := range s.planes {
		size := p.Type.Bytes
		if err := ndarray.ReadAt(p.Data, p.block[to*size:][:elements*size], int64(from)*int64(size)); err != nil {
			return err
		}
	}
	return nil
}
