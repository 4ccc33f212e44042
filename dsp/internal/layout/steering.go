package layout

import (
	"math"

	"extrap/dsp/internal/kernel"
)

// The kinds of a steering's rows: the derivatives by the column and the row slope, in radians, and the response itself.
const (
	ByColumn = iota
	ByRow
	Plain
	Kinds
)

// Steering is some waves' responses over the folded array, as a series in the squint.
// Where the slopes are 1 + squint·x times those given, the response is the sum of xⁿ times term n.
type Steering struct {
	panel  *Panel
	waves  int
	rows   kernel.M32 // [term][kind][wave]
	places kernel.M32 // of the slots, on both axes
	// Scratch.
	data, phases, quadratures, slopes []float32
}

// NewSteering returns room for the given number of waves and terms.
func NewSteering(p *Panel, waves, terms int) *Steering {
	s := &Steering{
		panel: p, places: kernel.Shape(kernel.Aligned[float32](2*p.Slots), 2, p.Slots), slopes: make([]float32, 2*waves),
		data:   kernel.Aligned[float32](terms * Kinds * waves * p.Slots),
		phases: kernel.Aligned[float32](waves * p.Slots), quadratures: kernel.Aligned[float32](waves * p.Slots),
	}
	copy(s.places.Row(ColumnAxis), p.Grid.X)
	copy(s.places.Row(RowAxis), p.Grid.Y)
	return s
}

// Set steers at slopes in turns. The derivatives leave out that squint also scales the places.
func (s *Steering) Set(turns [][2]float64, terms int, squint float64) {
	n, slots := len(turns), s.panel.Slots
	s.waves, s.rows = n, kernel.Shape(s.data, terms*Kinds*n, slots)
	phases, quadratures := kernel.Shape(s.phases, n, slots), kernel.Shape(s.quadratures, n, slots)
	kernel.Waves(s.Rows(0, Plain), quadratures, turns, &s.panel.Grid)
	if terms > 1 {
		for i, t := range turns {
			s.slopes[2*i], s.slopes[2*i+1] = float32(2*math.Pi*squint*t[0]), float32(2*math.Pi*squint*t[1])
		}
		kernel.Mul(phases, kernel.Shape(s.slopes, n, 2), s.places)
	}
	for term := range terms {
		if term > 0 {
			kernel.Multiply(s.Rows(term, Plain), 1/float32(term), phases, quadratures)
			kernel.Multiply(quadratures, -1/float32(term), phases, s.Rows(term-1, Plain))
		}
		kernel.Multiply(s.Rows(term, ByColumn), 1, quadratures, kernel.Repeat(s.panel.Grid.X, n))
		kernel.Multiply(s.Rows(term, ByRow), 1, quadratures, kernel.Repeat(s.panel.Grid.Y, n))
	}
}

// Rows returns one row for each wave.
func (s *Steering) Rows(term, kind int) kernel.M32 {
	return s.rows.Slice((term*Kinds+kind)*s.waves, s.waves)
}

// OfWave returns count rows of one wave, from the given term and kind on, in the order [term][kind].
func (s *Steering) OfWave(wave, term, kind, count int) kernel.M32 {
	slots := s.panel.Slots
	return kernel.Strided(s.data[((term*Kinds+kind)*s.waves+wave)*slots:], count, slots, s.waves*slots)
}

// CornerRad returns the phase that slopes in turns give the array's farthest element.
func (p *Panel) CornerRad(columnTurns, rowTurns float64) float64 {
	return math.Pi * (math.Abs(columnTurns)*float64(p.Lengths[ColumnAxis]-1) + math.Abs(rowTurns)*float64(p.Lengths[RowAxis]-1))
}

// SeriesTerms returns how many terms of exp(j·rad) leave less than the tolerance.
func SeriesTerms(rad, tolerance float64) int {
	terms := 1
	for next := rad; next > tolerance; next *= rad / float64(terms) {
		terms++
	}
	return terms
}
