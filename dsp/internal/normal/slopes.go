package normal

import (
	"math"

	"extrap/dsp/internal/kernel"
	"extrap/dsp/internal/layout"
	"extrap/dsp/internal/wave"
)

// Restraint is what holds the slopes back.
type Restraint struct {
	// Damping is a share of each slope's own curvature, and Power that of a wave whose curvature is added.
	Damping, Power float64
	// Unit is the cost of one sample's noise, which weighs the waves' priors.
	Unit   float64
	Timing Timing
}

// Timing sums, over all of a frame's waves, their priors' precisions on the tone axis, and those times
// the wave's departure in radians. Priors hold only for relative delays, since each sounding has its own timing error.
type Timing struct{ Precision, Departure float64 }

// Add counts some more waves, and returns their priors' cost in units of noise, before Relief.
func (t *Timing) Add(waves []wave.Wave) (cost float64) {
	for i := range waves {
		prior := &waves[i].Prior
		if prior.Precision[layout.ToneAxis] == 0 {
			continue
		}
		var departure float64
		for axis, precision := range prior.Precision {
			departure = 2 * math.Pi * (waves[i].Turns[axis] - prior.Turns[axis])
			cost += precision * departure * departure / 2
		}
		t.Precision, t.Departure = t.Precision+prior.Precision[layout.ToneAxis], t.Departure+prior.Precision[layout.ToneAxis]*departure
	}
	return cost
}

// Error returns the likeliest timing error, in radians from tone to tone.
func (t Timing) Error() float64 { return t.Departure / max(t.Precision, 1e-300) }

// Relief returns the part of the priors' cost that the timing error accounts for.
func (t Timing) Relief() float64 { return t.Departure * t.Error() / 2 }

// FactorSlopes eliminates the gains and factors what is left. It follows Factor.
func (s *System) FactorSlopes(waves []wave.Wave, r *Restraint) {
	size := 3 * s.padded
	matrix, coherence := kernel.Shape(s.slopeData, size, size), kernel.Shape(s.coherence, s.waves, size)
	matrix.Clear()
	s.setGainRows(waves)
	kernel.Mul(coherence, s.gainRows.Columns(0, s.waves).T(), s.gainRows)
	for u := range s.couplingCount() {
		s.couplings[u] = kernel.Shape(s.couplingData[u*s.parts*s.padded*size:], s.parts*s.padded, size)
	}
	if s.parts > 1 {
		s.colouredSlopes(matrix, coherence.Columns(0, s.padded))
		s.eliminate(matrix)
	} else {
		// Under white weights the gains only scale the columns, so they are put in last.
		s.couplings[0].Slice(s.waves, s.padded-s.waves).Clear()
		for row := range 3 {
			s.white(s.block(s.couplings[0], 0, row), wave.Itself, row)
			for column := row; column < 3; column++ {
				s.white(s.block(matrix, row, column), row, column)
			}
		}
		s.eliminate(matrix)
		for row := range 3 {
			band := matrix.Slice(row*s.padded, s.waves)
			kernel.Multiply(band, 1, band, coherence)
		}
	}
	s.restrain(matrix, waves, r)
	s.slopes.Factor(matrix)
}

func (s *System) setGainRows(waves []wave.Wave) {
	padded, size := s.padded, 3*s.padded
	s.gainRows = kernel.Shape(s.rowData, 2*s.looks, size)
	s.gainRows.Clear()
	for look := range s.looks {
		row := s.realPart(look)
		re, im := s.gainRows.Row(row), s.gainRows.Row(row+s.pols)
		for i := range waves {
			g := complex128(waves[i].Gain[look])
			re[i], re[padded+i], re[2*padded+i] = real(g), real(g), real(g)
			im[i], im[padded+i], im[2*padded+i] = imag(g), imag(g), imag(g)
		}
	}
}

func (s *System) couplingCount() int {
	if s.parts == 1 {
		return 1
	}
	return s.looks / s.pols
}

func (s *System) eliminate(matrix kernel.M64) {
	for _, coupling := range s.couplings[:s.couplingCount()] {
		s.gains.Forward(coupling)
		kernel.SubGram(matrix, coupling)
	}
}

func (s *System) restrain(matrix kernel.M64, waves []wave.Wave, r *Restraint) {
	lengths := s.model.Space.Lengths()
	for axis := range 3 {
		// An axis of one element has no curvature, and must still be held.
		spread := max(lengths.Spread(axis), 0.25)
		for i := range s.padded {
			if at := (axis*s.padded + i) * (matrix.Cols + 1); i < s.waves {
				s.slopeData[at] += spread*(r.Damping*waves[i].Power+r.Power) + r.Unit/2*waves[i].Prior.Precision[axis]
			} else {
				s.slopeData[at] = 1
			}
		}
	}
	if r.Timing.Precision == 0 {
		return
	}
	delays := s.block(matrix, layout.ToneAxis, layout.ToneAxis)
	for i := range waves {
		row, share := delays.Row(i), r.Unit/2*waves[i].Prior.Precision[layout.ToneAxis]/r.Timing.Precision
		for j := i; j < len(waves); j++ {
			row[j] -= share * waves[j].Prior.Precision[layout.ToneAxis]
		}
	}
}

// Step writes to steps the change of the slopes, and of the gains that goes with it, and returns what the cost should
// fall by. It follows SolveGains, with the same correlations.
func (s *System) Step(steps, waves []wave.Wave, correlations []wave.Correlation, r *Restraint) (expected float64) {
	s.FactorSlopes(waves, r)
	size := 3 * s.padded
	side, taken := kernel.Shape(s.stepData, size, kernel.Tile), s.pullOfGains()
	side.Clear()
	timingError := [3]float64{layout.ToneAxis: r.Timing.Error()}
	for i := range waves {
		w := &waves[i]
		var column, row, tone float32
		for look, g := range w.Gain[:s.looks] {
			c := &correlations[i][look]
			column, row, tone = column+along(g, c[layout.ColumnAxis]), row+along(g, c[layout.RowAxis]), tone+along(g, c[layout.ToneAxis])
		}
		for axis, pull := range [3]float32{column, row, tone} {
			at, departure := axis*s.padded+i, 2*math.Pi*(w.Turns[axis]-w.Prior.Turns[axis])-timingError[axis]
			s.stepData[at*kernel.Tile] = float64(pull) - taken[at] - r.Unit/2*w.Prior.Precision[axis]*departure
		}
	}
	s.slopes.Forward(side)
	expected = columnEnergy(side, 0)
	s.slopes.Backward(side)

	for i := range waves {
		clear(steps[i].Gain[:s.looks])
		for axis := range 3 {
			steps[i].Turns[axis] = s.stepData[(axis*s.padded+i)*kernel.Tile] * (1 / (2 * math.Pi))
		}
	}
	s.addSolved(steps, s.followSlopes(side))
	return expected
}

func along(g, c complex64) float32 { return real(g)*real(c) + imag(g)*imag(c) }

// pullOfGains returns the part of each slope's pull that the gains have taken, since the correlations are from before they moved.
func (s *System) pullOfGains() []float64 {
	size := 3 * s.padded
	pull, products := kernel.Shape(s.work, 1, size), kernel.Shape(s.work[size:], 2*s.looks, size)
	pull.Clear()
	if s.parts == 1 {
		kernel.Mul(products, s.sides.Columns(0, products.Rows).T(), s.couplings[0])
		kernel.AddColumnDots(pull.Data(), products, s.gainRows)
		return pull.Data()
	}
	for u, coupling := range s.couplings[:s.couplingCount()] {
		kernel.MulAdd(pull, pull, s.sides.Columns(u, 1).T(), coupling)
	}
	return pull.Data()
}

// followSlopes returns the half-solved change of the gains that goes with a step of the slopes, which is the first column given.
func (s *System) followSlopes(step kernel.M64) kernel.M64 {
	columns := s.sides.Cols
	moves, changes := kernel.Shape(s.work, step.Rows, columns), kernel.Shape(s.work[step.Rows*columns:], s.sides.Rows, columns)
	changes.Clear()
	for u, coupling := range s.couplings[:s.couplingCount()] {
		moves.Clear()
		to, from := moves.Data(), step.Data()
		if s.parts > 1 {
			for at := range step.Rows {
				to[at*columns+u] = from[at*kernel.Tile]
			}
		}
		for part := 0; s.parts == 1 && part < s.gainRows.Rows; part++ {
			for at, g := range s.gainRows.Row(part) {
				to[at*columns+part] = g * from[at*kernel.Tile]
			}
		}
		kernel.MulSub(changes, changes, coupling, moves)
	}
	return changes
}
