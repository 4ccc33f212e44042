package dsp

import (
	"math"

	kernel "extrap/dsp/internal/folded"
)

// correlation is a wave's unit response, and its derivatives by the three slopes in radians,
// correlated with the residual of each polarization and divided by the sample count.
type correlation [2][4]complex64

// normalEquations is the Gauss-Newton system of some waves. About the centre of the frame the waves'
// inner products are real, and are products of one closed form for each axis. So the gains of every
// polarization share one small matrix, and are eliminated before the slopes are solved for.
//
// Unknowns are the gains, then the slopes by [axis][wave]; each part is padded to whole tiles.
type normalEquations struct {
	triangle
	lengths      [3]int
	spread       [3]float64 // mean squared position on each axis
	squintSpread float64    // the variance of the squint factor over the band

	waves      int
	gains, end int // the slopes' rows are [gains, end); the right-hand sides start at column end
	angles     []kernel.HalfAngles
	gram       [3][3][]float64 // by axis and order of derivative, [waves][gains]
	coherence  []float64       // Re(gain·conj(gain)), [waves][gains]
}

func newNormalEquations(l *layout, maxWaves int) *normalEquations {
	padded := roundUp(maxWaves, tile)
	rows := padded + roundUp(3*maxWaves, tile)
	s := &normalEquations{lengths: l.lengths(), angles: aligned[kernel.HalfAngles](padded / tile)}
	s.cells = aligned[float64](rows * (rows + 2*tile + 2*l.pols*padded))
	s.inverses = aligned[[tile][tile]float64](rows / tile)
	for axis, n := range s.lengths {
		s.spread[axis] = float64(n*n-1) / 12
		for order := range s.gram[axis] {
			s.gram[axis][order] = aligned[float64](padded * padded)
		}
	}
	s.squintSpread = s.spread[toneAxis] * l.squintPerTone * l.squintPerTone
	s.coherence = aligned[float64](padded * padded)
	return s
}

// layOutGains tabulates the waves' inner products and fills the gains' rows, but for the right-hand sides.
func (s *normalEquations) layOutGains(waves []wave, ridge float64, sides int) {
	n := len(waves)
	s.waves, s.gains = n, roundUp(n, tile)
	s.end = s.gains + roundUp(3*n, tile)
	s.stride = (s.end + sides) | tile // an odd number of tiles keeps a column out of one cache set
	angles := s.angles[:s.gains/tile]
	for axis, length := range s.lengths {
		angles[len(angles)-1] = kernel.HalfAngles{}
		for i := range waves {
			a, j := &angles[i/tile], i%tile
			a.Sin[j], a.Live[j] = waves[i].turns[axis], 1
		}
		kernel.FillHalfAngles(angles, float64(length))
		g := &s.gram[axis]
		kernel.Dirichlet(g[0], g[1], g[2], angles, n, float64(length))
	}
	if s.squintSpread > 0 {
		s.allowForSquint(waves)
	}
	s.clearPadding(0, s.gains, n, sides)
	s.product(0, 0, [3]int{}, 1)
	for axis := range 3 {
		var orders [3]int
		orders[axis]++
		s.product(0, s.gains+axis*n, orders, -1)
	}
	for i := range waves {
		s.from(i, i)[0] += ridge
	}
}

// allowForSquint lowers the inner products of waves whose array slopes drift apart over the band.
// Without it two aliases would look like one wave, and their gains would run away.
func (s *normalEquations) allowForSquint(waves []wave) {
	const squaredTurn = 4 * math.Pi * math.Pi
	inner, outer := s.spread[innerAxis]*s.squintSpread*squaredTurn/2, s.spread[outerAxis]*s.squintSpread*squaredTurn/2
	for i := range waves {
		s.coherence[i*s.gains+i] = 1
		for j := range i {
			a, b := waves[i].turns[innerAxis]-waves[j].turns[innerAxis], waves[i].turns[outerAxis]-waves[j].turns[outerAxis]
			kept := 1 / (1 + inner*a*a + outer*b*b)
			s.coherence[i*s.gains+j], s.coherence[j*s.gains+i] = kept, kept
		}
	}
	for _, gram := range s.gram[toneAxis] {
		kernel.Weigh(gram, s.gains, s.coherence, s.waves, s.gains)
	}
}

// clearPadding makes the rows [first+used, last) those of an identity, and zeroes the last tile of slopes.
func (s *normalEquations) clearPadding(first, last, used, sides int) {
	for row := first; row < first+used; row++ {
		*(*[tile]float64)(s.from(row, s.end-tile)) = [tile]float64{}
	}
	for row := first + used; row < last; row++ {
		clear(s.from(row, 0)[:s.end+sides])
		s.from(row, row)[0] = 1
	}
}

// product writes one block. Its zero padding spills to the right, so blocks are written left to right.
func (s *normalEquations) product(row, column int, orders [3]int, sign float64) {
	kernel.Hadamard(s.from(row, column), s.stride, s.gram[0][orders[0]], s.gram[1][orders[1]], s.gram[2][orders[2]], s.waves, s.gains, sign)
}

func (s *normalEquations) layOutSlopes(sides int) {
	s.clearPadding(s.gains, s.end, 3*s.waves, sides)
	for a := range 3 {
		for b := a; b < 3; b++ {
			var orders [3]int
			orders[a]++
			orders[b]++
			s.product(s.gains+a*s.waves, s.gains+b*s.waves, orders, -1)
		}
	}
}

// eliminateGains takes the factored gains' rows out of the slopes' rows.
func (s *normalEquations) eliminateGains(sides int) {
	for row := s.gains; row < s.end; row += tile {
		s.eliminate(row, 0, s.gains, row, s.end+sides)
	}
}

// factorSlopes weighs the slopes' rows by the gains and factors them. Each slope is held back by
// damping times its own curvature, and by a prior whose curvature is that of a wave of power priorPower.
func (s *normalEquations) factorSlopes(waves []wave, damping, priorPower float64, sides int) {
	for i := range waves {
		row, g := s.coherence[i*s.gains:][:s.gains], &waves[i].gain
		for j := range waves {
			h := &waves[j].gain
			row[j] = real(g[0])*real(h[0]) + imag(g[0])*imag(h[0]) + real(g[1])*real(h[1]) + imag(g[1])*imag(h[1])
		}
		for j := len(waves); j < s.gains; j++ {
			row[j] = 1
		}
	}
	for a := range 3 {
		first := s.gains + a*s.waves
		for b := a; b < 3; b++ {
			kernel.Weigh(s.from(first, s.gains+b*s.waves), s.stride, s.coherence, s.waves, s.gains)
		}
		for i := range waves {
			s.from(first+i, first+i)[0] += max(s.spread[a], 0.25) * (damping*waves[i].power() + priorPower)
		}
	}
	s.factor(s.gains, s.end, s.end+sides)
}

// side returns a row's first right-hand sides: the real and imaginary part for each polarization.
func (s *normalEquations) side(row int) *[tile]float64 { return (*[tile]float64)(s.from(row, s.end)) }

// solveGains moves the gains to their best values for the waves' slopes, and returns what that takes off the cost.
func (s *normalEquations) solveGains(waves []wave, ridge float64, correlations []correlation) (saved float64) {
	s.layOutGains(waves, ridge, 2*tile+roundUp(len(waves), tile))
	for i := range waves {
		c, g := &correlations[i], &waves[i].gain
		*s.side(i) = [tile]float64{
			float64(real(c[0][0])) - ridge*real(g[0]), float64(imag(c[0][0])) - ridge*imag(g[0]),
			float64(real(c[1][0])) - ridge*real(g[1]), float64(imag(c[1][0])) - ridge*imag(g[1]),
		}
	}
	s.factor(0, s.gains, s.end+tile)
	// The slopes need the half-solved sides, so the solve is finished on a copy.
	for i := range s.gains {
		z := s.side(i)
		saved += z[0]*z[0] + z[1]*z[1] + z[2]*z[2] + z[3]*z[3]
		*(*[tile]float64)(s.from(i, s.end+tile)) = *z
	}
	s.backward(0, s.gains, s.gains, s.end+tile)
	for i := range waves {
		x := s.from(i, s.end+tile)[:tile]
		waves[i].gain[0] += complex(x[0], x[1])
		waves[i].gain[1] += complex(x[2], x[3])
	}
	return saved
}

// gainVariances writes the diagonal of the inverse of the gains' matrix. Call it after solveGains.
func (s *normalEquations) gainVariances(dst []float64) {
	left := s.end + 2*tile
	for i := range s.gains {
		clear(s.from(i, left)[:s.gains])
		s.from(i, left)[i] = 1
	}
	for column := 0; column < s.gains; column += 3 * tile {
		s.forward(column, s.gains, left+column, left+min(column+3*tile, s.gains))
	}
	clear(dst)
	for k := range s.waves {
		for i, x := range s.from(k, left)[:k+1] {
			dst[i] += x * x
		}
	}
}

// solveSlopes writes the Levenberg-Marquardt step to steps, with the change of gains that it entails,
// and returns what the step is expected to take off the cost. Call it after solveGains.
func (s *normalEquations) solveSlopes(steps, waves []wave, correlations []correlation, damping, priorPower float64) (expected float64) {
	s.layOutSlopes(tile)
	for axis := range 3 {
		for i := range waves {
			c, d := correlations[i][0][1+axis], correlations[i][1][1+axis]
			*s.side(s.gains + axis*s.waves + i) = [tile]float64{float64(real(c)), float64(imag(c)), float64(real(d)), float64(imag(d))}
		}
	}
	s.eliminateGains(tile)
	for axis := range 3 {
		for i := range waves {
			z, g := s.side(s.gains+axis*s.waves+i), &waves[i].gain
			*z = [tile]float64{z[0]*real(g[0]) + z[1]*imag(g[0]) + z[2]*real(g[1]) + z[3]*imag(g[1])}
		}
	}
	s.factorSlopes(waves, damping, priorPower, tile)
	for row := s.gains; row < s.end; row++ {
		expected += s.side(row)[0] * s.side(row)[0]
	}
	s.backward(s.gains, s.end, s.end, s.end)
	for axis := range 3 {
		for i := range waves {
			z, g := s.side(s.gains+axis*s.waves+i), &waves[i].gain
			radians := z[0]
			steps[i].turns[axis] = radians / (2 * math.Pi)
			*z = [tile]float64{radians * real(g[0]), radians * imag(g[0]), radians * real(g[1]), radians * imag(g[1])}
		}
	}
	for i := range s.gains {
		*s.side(i) = [tile]float64{}
	}
	s.backward(0, s.gains, s.end, s.end)
	for i := range waves {
		z := s.side(i)
		steps[i].gain = [2]complex128{complex(z[0], z[1]), complex(z[2], z[3])}
	}
	return expected
}
