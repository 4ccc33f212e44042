// Package layout says where a frame's samples lie for the kernels.
//
// Samples that mirror each other about the centre of the array, or of the band, are replaced by their sum
// and difference. This fold keeps energy and keeps white noise white, and it makes a plane wave's response real.
//
// A frame is a matrix with a row for each UE port and tone. A row is [real, imaginary][polarization][slot].
package layout

import (
	"math"

	"extrap/dsp/internal/kernel"
)

// The axes of a frame.
const (
	ColumnAxis = iota
	RowAxis
	ToneAxis
)

// Panel is the folded array. Slot h holds the sum of a pair of mirrored elements, and slot Half+h their difference.
type Panel struct {
	Pols, Elements int
	Lengths        [2]int // by axis
	// Halved is the axis whose upper half the pairs are counted over: h = place in that half·(other length) + other place.
	Halved int
	// Half is the number of pairs, padded for the kernels. Slots is twice that, and Width a whole row.
	Half, Slots, Width int
	// Element is what each slot holds before the fold, or -1. The centre line of an odd axis is held twice, with Share 1/√2.
	Element []int
	Share   []float32
	// SlotOf is one slot of each element.
	SlotOf []int
	Grid   kernel.Grid
}

// NewPanel lays out an array whose element is column·rows + row.
func NewPanel(columns, rows, pols int) *Panel {
	p := &Panel{Pols: pols, Elements: columns * rows, Lengths: [2]int{columns, rows}, SlotOf: make([]int, columns*rows)}
	if (rows+1)/2*columns < (columns+1)/2*rows {
		p.Halved = RowAxis
	}
	halved, other := p.Lengths[p.Halved], p.Lengths[1-p.Halved]
	p.Half = kernel.RoundUp((halved+1)/2*other, kernel.Lanes)
	p.Slots, p.Width = 2*p.Half, 4*p.Half*pols
	p.Element, p.Share, p.Grid = make([]int, p.Slots), make([]float32, p.Slots), newGrid(p.Slots)
	p.Grid.Y = kernel.Aligned[float32](p.Slots)
	for slot := range p.Slots {
		h := slot % p.Half
		var place [2]int
		place[p.Halved], place[1-p.Halved] = halved/2+h/other, h%other
		if p.Element[slot] = -1; place[p.Halved] >= halved {
			continue
		}
		p.Element[slot], p.Share[slot] = place[ColumnAxis]*rows+place[RowAxis], 1
		if 2*place[p.Halved] == halved-1 {
			p.Share[slot] = math.Sqrt2 / 2
		}
		if slot >= p.Half {
			p.Element[slot], p.Grid.Turns[slot] = p.Elements-1-p.Element[slot], sineTurns
		}
		p.SlotOf[p.Element[slot]] = slot
		p.Grid.X[slot], p.Grid.Y[slot] = float32(Centred(place[ColumnAxis], columns)), float32(Centred(place[RowAxis], rows))
		p.Grid.Weight[slot] = math.Sqrt2 * p.Share[slot]
	}
	return p
}

// sineTurns makes a cosine a sine.
const sineTurns = -0.25

func newGrid(n int) kernel.Grid {
	return kernel.Grid{X: kernel.Aligned[float32](n), Turns: kernel.Aligned[float32](n), Weight: kernel.Aligned[float32](n)}
}

// Centred returns the distance of place i from the centre of n.
func Centred(i, n int) float64 { return float64(i) - float64(n-1)/2 }

// Ports returns the number of antenna ports.
func (p *Panel) Ports() int { return p.Pols * p.Elements }

// RowMultiple returns the multiple to which a projected frame's rows are padded. Their parts then fill whole vectors.
func (p *Panel) RowMultiple() int { return kernel.Lanes / (2 * p.Pols) }

// Planes views the real and the imaginary half of a frame's rows.
func (p *Panel) Planes(frame kernel.M32) kernel.Planes {
	return kernel.Planes{Re: frame.Columns(0, p.Width/2), Im: frame.Columns(p.Width/2, p.Width/2)}
}

// Halves views the two halves of one polarization's slots.
func (p *Panel) Halves(frame kernel.M32, pol int) (first, second kernel.Planes) {
	re, im := pol*p.Slots, p.Width/2+pol*p.Slots
	return kernel.Planes{Re: frame.Columns(re, p.Half), Im: frame.Columns(im, p.Half)},
		kernel.Planes{Re: frame.Columns(re+p.Half, p.Half), Im: frame.Columns(im+p.Half, p.Half)}
}

// Fold folds the ports of a frame in place.
func (p *Panel) Fold(frame kernel.M32) {
	for pol := range p.Pols {
		upper, lower := p.Halves(frame, pol)
		kernel.Fold(upper, lower, math.Sqrt2/2)
	}
}

// Impulse sets a row to the folded frame that is value at one port, and zero elsewhere.
func (p *Panel) Impulse(row []float32, port int, value float32) {
	clear(row)
	for slot, element := range p.Element {
		if element == port%p.Elements {
			row[port/p.Elements*p.Slots+slot] = value * p.Share[slot]
		}
	}
	p.Fold(kernel.Shape(row, 1, p.Width))
}

// PortEnergies sets dst to the energy of each port of a folded frame. It overwrites scratch, which is twice Width long.
func (p *Panel) PortEnergies(dst []float64, frame kernel.M32, scratch []float32) {
	clear(scratch)
	squares, crosses := scratch[:p.Width], scratch[p.Width:]
	kernel.AddColumnDots(squares, frame, frame)
	for pol := range p.Pols {
		even, odd := p.Halves(frame, pol)
		cross := crosses[pol*p.Slots:]
		kernel.AddColumnDots(cross, even.Im, odd.Re)
		kernel.AddColumnDots(cross[p.Half:], even.Re, odd.Im)
		re, im := squares[pol*p.Slots:], squares[p.Width/2+pol*p.Slots:]
		for element, slot := range p.SlotOf {
			h := slot
			if slot >= p.Half {
				h -= p.Half
			}
			lean := cross[h] - cross[p.Half+h]
			if slot >= p.Half {
				lean = -lean
			}
			energy := (re[h]+im[h]+re[p.Half+h]+im[p.Half+h])/2 + lean
			dst[pol*p.Elements+element] = float64(max(energy, 0) / (p.Share[slot] * p.Share[slot]))
		}
	}
}
