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
	// Along the other axis, a line's sums and differences give its cosine and its sine part. across takes all lines' parts
	// to the beams of the halved axis. Beams mirror each other, so each holds the upper half, as kernel.Mirror wants it.
	toCosines, toSines, across kernel.M32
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
	f.toCosines = mirrored(f.sizes[1], other, func(j int) (place, weight float64) { return layout.Centred(j, other), 1 })
	f.toSines = mirrored(f.sizes[1], other, func(j int) (place, weight float64) { return -layout.Centred(j, other), 1 })
	f.across = mirrored(f.sizes[0], lines, func(line int) (place, weight float64) {
		return layout.Centred(halved/2+line, halved), float64(p.Grid.Weight[line*other])
	})
	floats := kernel.Aligned[float32]
	f.slots, f.lines, f.beams = floats(p.Slots*columns), floats(2*lines*f.sizes[1]*columns), floats(f.count()*columns)
	return f
}

// mirrored tabulates the cosine and the sine of the upper half of a ring of beams, at some places.
func mirrored(beams, places int, at func(int) (place, weight float64)) kernel.M32 {
	half := (beams + 1) / 2
	turns := kernel.Shape(make([]float32, 2*half*places), half, 2*places)
	for i := range half {
		for j := range places {
			place, weight := at(j)
			sin, cos := math.Sincos(2 * math.Pi * beamTurns(float64(beams-half+i), beams) * place)
			turns.Row(i)[2*j], turns.Row(i)[2*j+1] = float32(weight*cos), float32(weight*sin)
		}
	}
	return turns
}

func (f *former) count() int { return f.sizes[0] * f.sizes[1] }

// form returns a row for each beam, which holds [the frame's row][its part]. The next call overwrites it.
func (f *former) form(frame kernel.M32) kernel.M32 {
	p, other, lineCount := f.panel, f.toCosines.Cols/2, f.across.Cols/2
	slots := kernel.Shape(f.slots, p.Slots, 2*p.Pols*frame.Rows)
	kernel.Transpose(slots, kernel.Shape(frame.Data(), slots.Cols, p.Slots))
	size := f.sizes[1]
	lines := kernel.Shape(f.lines, 2*lineCount*size, slots.Cols)
	for line := range lineCount {
		sums, differences := slots.Slice(line*other, other), slots.Slice(p.Half+line*other, other)
		kernel.Mirror(lines.Slice(line*size, size), f.toCosines, sums, differences)
		kernel.Mirror(lines.Slice((lineCount+line)*size, size), f.toSines, differences, sums)
	}
	parts := kernel.Shape(f.lines, 2*lineCount, size*slots.Cols)
	kernel.Mirror(kernel.Shape(f.beams, f.sizes[0], parts.Cols), f.across, parts.Slice(0, lineCount), parts.Slice(lineCount, lineCount))
	return kernel.Shape(f.beams, f.count(), slots.Cols)
}
