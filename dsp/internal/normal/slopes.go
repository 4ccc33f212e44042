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
	matrix, coherence := kernel.Shape(s.slopeData, size, size), kernel.Shape(s.coherence, s.waves, s.padded)
	matrix.Clear()
	for i := range waves {
		clear(coherence.Row(i)[s.waves:])
		for j := range i + 1 {
			overlap := real(waves[i].Overlap(&waves[j], s.looks))
			s.coherence[i*s.padded+j], s.coherence[j*s.padded+i] = overlap, overlap
		}
	}
	for u := range s.couplingCount() {
		s.couplings[u] = kernel.Shape(s.couplingData[u*s.parts*s.padded*size:], s.parts*s.padded, size)
	}
	if s.parts > 1 {
		s.colouredSlopes(matrix, waves, coherence)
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
			for column := row; column < 3; column++ {
				block := s.block(matrix, row, column)
				kernel.Multiply(block, 1, block, coherence)
			}
		}
	}
	s.restrain(matrix, waves, r)
	s.slopes.Factor(matrix)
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
	side, taken := kernel.Shape(s.stepData, size, kernel.Tile), kernel.Shape(s.work, size, s.sides.Cols)
	side.Clear()
	timingError := [3]float64{layout.ToneAxis: r.Timing.Error()}
	for i := range waves {
		w := &waves[i]
		for axis := range 3 {
			var pull float32
			for look, g := range w.Gain[:s.looks] {
				c := correlations[i][look][axis]
				pull += real(g)*real(c) + imag(g)*imag(c)
			}
			departure := 2*math.Pi*(w.Turns[axis]-w.Prior.Turns[axis]) - timingError[axis]
			s.stepData[(axis*s.padded+i)*kernel.Tile] = float64(pull) - r.Unit/2*w.Prior.Precision[axis]*departure
		}
	}
	// The correlations are from before the gains moved.
	for u, coupling := range s.couplings[:s.couplingCount()] {
		kernel.Mul(taken, coupling.T(), s.sides)
		for i := range waves {
			for at := i; at < size; at += s.padded {
				s.stepData[at*kernel.Tile] -= s.contract(taken.Row(at), &waves[i], u)
			}
		}
	}
	s.slopes.Forward(side)
	expected = columnEnergy(side, 0)
	s.slopes.Backward(side)

	for i := range waves {
		clear(steps[i].Gain[:s.looks])
		for axis := range 3 {
			steps[i].Turns[axis] = side.At(axis*s.padded+i, 0) / (2 * math.Pi)
		}
	}
	changes := kernel.Shape(s.work[size*taken.Cols:], s.sides.Rows, s.sides.Cols)
	changes.Clear()
	for u, coupling := range s.couplings[:s.couplingCount()] {
		taken.Clear()
		for i := range waves {
			for at := i; at < size; at += s.padded {
				s.expand(taken.Row(at), &waves[i], u, s.stepData[at*kernel.Tile])
			}
		}
		kernel.MulSub(changes, changes, coupling, taken)
	}
	s.addSolved(steps, changes)
	return expected
}

// contract sums a row over the gains' sides, as a wave's slope sees them through coupling u.
func (s *System) contract(row []float64, w *wave.Wave, u int) (sum float64) {
	if s.parts > 1 {
		return row[u]
	}
	for look, g := range w.Gain[:s.looks] {
		sum += float64(real(g))*row[2*look] + float64(imag(g))*row[2*look+1]
	}
	return sum
}

// expand is the transpose of contract.
func (s *System) expand(row []float64, w *wave.Wave, u int, value float64) {
	if s.parts > 1 {
		row[u] = value
		return
	}
	for look, g := range w.Gain[:s.looks] {
		row[2*look], row[2*look+1] = float64(real(g))*value, float64(imag(g))*value
	}
}
