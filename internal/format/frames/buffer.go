package frames

import (
	"fmt"
	"slices"

	"extrap/ndarray"
	"extrap/rt/samples"
)

// hostBuffer is the size of a frame that has strides, in pairs. Such a frame is read as one port with
// that many tones, whatever its axes are, and a mender then picks the samples from it.
type hostBuffer struct {
	// A dump may end with the last sample, or with the gap after it.
	tight, padded int
}

func newHostBuffer(l samples.Layout) *hostBuffer {
	port, tone := l.Strides()
	pairBytes := l.Format.PairBytes()
	tight := l.Bytes() / pairBytes
	return &hostBuffer{tight, max(tight, l.Ports*port, l.Tones*tone, max(l.UEPorts, 1)*l.UEPortBytes()/pairBytes)}
}

func flatShape(pairs int) Shape { return Shape{Polarizations: 1, Columns: 1, Rows: 1, Tones: pairs} }

// rawShape prefers the padded size, which is that of a host's own array.
func (b *hostBuffer) rawShape(filePairs int64) Shape {
	if filePairs%int64(b.padded) != 0 && filePairs%int64(b.tight) == 0 {
		return flatShape(b.tight)
	}
	return flatShape(b.padded)
}

// axes takes an array's last axes for the buffer, unless the user has named the frames.
func (b *hostBuffer) axes(header ndarray.Header, named []axis) ([]axis, Shape, error) {
	axes, pairs := make([]axis, len(header.Shape)), 1
	if named != nil && len(named) != len(axes) {
		return nil, Shape{}, fmt.Errorf("--axes names %d axes, expected %d for %s", len(named), len(axes), header)
	}
	needsIQ := header.Type.Kind != ndarray.Complex
	for i, size := range slices.Backward(header.Shape) {
		switch {
		case needsIQ && size == 2 && (named == nil && i == len(axes)-1 || named != nil && named[i] == iqAxis):
			axes[i], needsIQ = iqAxis, false
		case named == nil && pairs < b.tight || named != nil && named[i] != frameAxis:
			axes[i], pairs = toneAxis, pairs*size
		}
	}
	if needsIQ || pairs < b.tight || pairs > b.padded {
		return nil, Shape{}, fmt.Errorf("the array is %s, expected %d to %d complex samples a frame from the strides of [input]", header, b.tight, b.padded)
	}
	return axes, flatShape(pairs), nil
}
