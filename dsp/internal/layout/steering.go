package layout

import (
	"math"

	"extrap/dsp/internal/kernel"
)

// The kinds of a steering's rows: the derivatives by the column and the row slope, in radians, and the response itself.
const (
	ByColumn = kernel.ByXKind
	ByRow    = kernel.ByYKind
	Plain    = kernel.ValueKind
	Kinds    = kernel.SeriesKinds
)

// Steering is some waves' responses over the folded array, as a series in the squint.
// Where the slopes are 1 + squint·x times those given, the response is the sum of xⁿ times term n.
type Steering struct {
	panel *Panel
	waves int
	rows  kernel.M32
	// Scratch.
	data, quadratures []float32
	growths           [][2]float32
}

// NewSteering returns room for the given number of waves and terms.
func NewSteering(p *Panel, waves, terms int) *Steering {
	return &Steering{
		panel: p, growths: make([][2]float32, waves),
		data: kernel.Aligned[float32](terms * Kinds * waves * p.Slots), quadratures: kernel.Aligned[float32](waves * p.Slots),
	}
}

// Set steers at slopes in turns. The derivatives leave out that squint also scales the places.
func (s *Steering) Set(turns [][2]float64, terms int, squint float64) {
	n, slots := len(turns), s.panel.Slots
	s.waves, s.rows = n, kernel.Shape(s.data, terms*Kinds*n, slots)
	quadratures := kernel.Shape(s.quadratures, n, slots)
	kernel.Waves(s.Rows(0, Plain), quadratures, turns, &s.panel.Grid)
	for i, t := range turns {
		s.growths[i] = [2]float32{float32(2 * math.Pi * squint * t[0]), float32(2 * math.Pi * squint * t[1])}
	}
	kernel.ExpandSeries(s.rows, quadratures, s.growths, &s.panel.Grid)
}

// Series returns all rows, as [term][kind][wave].
func (s *Steering) Series() kernel.M32 { return s.rows }

// Rows returns one row for each wave.
func (s *Steering) Rows(term, kind int) kernel.M32 {
	return s.rows.Slice((term*Kinds+kind)*s.waves, s.waves)
}

// OfWave returns the kinds of one wave's first term.
func (s *Steering) OfWave(wave int) kernel.M32 {
	slots := s.panel.Slots
	return kernel.Strided(s.data[wave*slots:], Kinds, slots, s.waves*slots)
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
