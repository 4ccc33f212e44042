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
	// sizes counts the beams along the panel's halved axis and along the other. Beam = first + second·sizes[0].
	sizes [2]int
	// Along the other axis, a line's sums and differences give its cosine and its sine part. across takes all lines' parts
	// to the beams of the halved axis. Beams mirror each other, so each holds the upper half, as kernel.Mirror wants it.
	toCosines, toSines, across kernel.M32
	whole                      kernel.M32 // across, as a plain matrix
	// Scratch.
	slots, lines, beam []float32
	columns            int // of the frame last formed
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
	f.whole = unmirrored(f.across, f.sizes[0])
	floats := kernel.Aligned[float32]
	f.slots, f.lines, f.beam = floats(p.Slots*columns), floats(2*lines*f.sizes[1]*columns), floats(columns)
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

// unmirrored returns the matrix for all beams, with the cosines' columns before the sines'.
func unmirrored(turns kernel.M32, beams int) kernel.M32 {
	whole, places := kernel.Shape(make([]float32, beams*turns.Cols), beams, turns.Cols), turns.Cols/2
	for i := range turns.Rows {
		upper, lower := whole.Row(beams-turns.Rows+i), whole.Row(turns.Rows-1-i)
		for j := range places {
			cos, sin := turns.At(i, 2*j), turns.At(i, 2*j+1)
			upper[j], upper[places+j], lower[j], lower[places+j] = cos, sin, cos, -sin
		}
	}
	return whole
}

func (f *former) count() int { return f.sizes[0] * f.sizes[1] }

// form sets powers to each beam's energy in a frame.
func (f *former) form(powers []float32, frame kernel.M32) {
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
	f.columns = slots.Cols
	for second := range size {
		parts := f.parts(second)
		kernel.MirrorEnergies(powers[second*f.sizes[0]:][:f.sizes[0]], f.across, parts.Slice(0, lineCount), parts.Slice(lineCount, lineCount))
	}
}

// parts returns the lines' cosine parts, then their sine parts, at one beam of the other axis.
func (f *former) parts(second int) kernel.M32 {
	return kernel.Strided(f.lines[second*f.columns:], f.across.Cols, f.columns, f.sizes[1]*f.columns)
}

// one returns a beam of the frame last formed, with the frame's rows and a column for each of their parts. The next call overwrites it.
func (f *former) one(beam int) kernel.M32 {
	kernel.Mul(kernel.Shape(f.beam, 1, f.columns), f.whole.Slice(beam%f.sizes[0], 1), f.parts(beam/f.sizes[0]))
	return kernel.Shape(f.beam, f.columns/(2*f.panel.Pols), 2*f.panel.Pols)
}
