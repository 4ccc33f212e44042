package scan

import (
	"math"

	"extrap/dsp/internal/kernel"
	"extrap/dsp/internal/layout"
)

// beamsPerCell keeps the loss between two beams near 1.7 dB on each axis.
const beamsPerCell = 1.5

// former forms a grid of beams from a folded frame, one axis after the other.
type former struct {
	panel *layout.Panel
	// sizes counts the beams along the panel's halved axis and along the other. Beam = first·sizes[1] + second.
	sizes [2]int
	// Along the other axis, a line's sums and differences give its cosine and its sine part, [part][beam].
	ofSums, ofDifferences kernel.M32
	// across takes all lines' parts to the beams of the halved axis.
	across kernel.M32
	// Scratch.
	slots, lines, beams []float32
}

func beamCount(elements int) int {
	if elements == 1 {
		return 1
	}
	return int(math.Ceil(beamsPerCell * float64(elements)))
}

// beamTurns returns the slope at a place on a ring of beams.
func beamTurns(place float64, size int) float64 { return (place+0.5)/float64(size) - 0.5 }

func newFormer(p *layout.Panel, rows int) former {
	halved, other := p.Lengths[p.Halved], p.Lengths[1-p.Halved]
	f := former{panel: p, sizes: [2]int{beamCount(halved), beamCount(other)}}
	lines, columns := (halved+1)/2, 2*p.Pols*rows
	matrix := func(rows, cols int) kernel.M32 { return kernel.Shape(make([]float32, rows*cols), rows, cols) }
	f.ofSums, f.ofDifferences, f.across = matrix(2*f.sizes[1], other), matrix(2*f.sizes[1], other), matrix(f.sizes[0], 2*lines)
	for beam := range f.sizes[1] {
		for j := range other {
			sin, cos := math.Sincos(2 * math.Pi * beamTurns(float64(beam), f.sizes[1]) * layout.Centred(j, other))
			f.ofSums.Row(beam)[j], f.ofDifferences.Row(beam)[j] = float32(cos), float32(sin)
			f.ofSums.Row(f.sizes[1] + beam)[j], f.ofDifferences.Row(f.sizes[1] + beam)[j] = float32(-sin), float32(cos)
		}
	}
	for beam := range f.sizes[0] {
		for line := range lines {
			sin, cos := math.Sincos(2 * math.Pi * beamTurns(float64(beam), f.sizes[0]) * layout.Centred(halved/2+line, halved))
			weight := p.Grid.Weight[line*other]
			f.across.Row(beam)[2*line], f.across.Row(beam)[2*line+1] = weight*float32(cos), weight*float32(sin)
		}
	}
	floats := kernel.Aligned[float32]
	f.slots, f.lines, f.beams = floats(p.Slots*columns), floats(2*lines*f.sizes[1]*columns), floats(f.count()*columns)
	return f
}

func (f *former) count() int { return f.sizes[0] * f.sizes[1] }

// form returns a row for each beam, which holds [the frame's row][its part]. The next call overwrites it.
func (f *former) form(frame kernel.M32) kernel.M32 {
	p, other, lineCount := f.panel, f.ofSums.Cols, f.across.Cols/2
	slots := kernel.Shape(f.slots, p.Slots, 2*p.Pols*frame.Rows)
	kernel.Transpose(slots, kernel.Shape(frame.Data(), slots.Cols, p.Slots))
	lines := kernel.Shape(f.lines, lineCount*f.ofSums.Rows, slots.Cols)
	for line := range lineCount {
		own := lines.Slice(line*f.ofSums.Rows, f.ofSums.Rows)
		kernel.Mul(own, f.ofSums, slots.Slice(line*other, other))
		kernel.MulAdd(own, own, f.ofDifferences, slots.Slice(p.Half+line*other, other))
	}
	wide := f.sizes[1] * slots.Cols
	kernel.Mul(kernel.Shape(f.beams, f.sizes[0], wide), f.across, kernel.Shape(f.lines, 2*lineCount, wide))
	return kernel.Shape(f.beams, f.count(), slots.Cols)
}
