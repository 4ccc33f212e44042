// Package normal solves the Gauss-Newton equations of some waves under the noise's weights.
//
// An inner product is a closed form over the array, less a thin product for the interference, times a product over the
// tones. The gains are eliminated before the slopes are solved for. Under white weights the real and imaginary parts of
// all looks share one small matrix. Interference couples the parts of a UE port, and the UE ports share the larger one.
package normal

import (
	"extrap/dsp/internal/kernel"
	"extrap/dsp/internal/wave"
)

// System is the equations of the waves last given to SolveGains.
type System struct {
	grams
	model *wave.Model
	// parts is how many real parts of a wave's gains are coupled: 1 under white weights.
	// The gains' unknowns are [part][padded wave], and the slopes' [axis][padded wave].
	parts, pols, looks int
	gains, slopes      *kernel.Cholesky
	// sides has the gains' right-hand sides, half solved.
	sides kernel.M64
	// couplings has U⁻ᵀ times the block between gains and slopes: one under white weights, else one for each UE port.
	couplings [wave.MostLooks]kernel.M64
	// gainRows has a row for each UE port and part of its gains, with the waves repeated for the three axes.
	gainRows kernel.M64
	// Scratch.
	gainData, sideData, couplingData, slopeData, stepData, thinData, rowData, coherence, plainData, work, ones []float64
}

// New returns a system for up to the given waves, UE ports, rows of a UE port, and rows of the weights' thin factor.
func New(m *wave.Model, waves, uePorts, dims, thinRows int) *System {
	pols, padded, doubles := m.Space.Panel.Pols, kernel.RoundUp(waves, kernel.Tile), kernel.Aligned[float64]
	gains, slopes, sides := 2*pols*padded, 3*padded, kernel.RoundUp(2*pols*uePorts, kernel.Tile)
	s := &System{
		grams: newGrams(waves, dims, thinRows, pols), model: m, pols: pols, gains: kernel.NewCholesky(gains), slopes: kernel.NewCholesky(slopes),
		gainData: doubles(gains * gains), sideData: doubles(gains * sides), couplingData: doubles(uePorts * gains * slopes),
		slopeData: doubles(slopes * slopes), stepData: doubles(slopes * kernel.Tile), thinData: doubles(thinRows * (gains + 2*slopes)),
		rowData: doubles(2 * pols * uePorts * slopes), coherence: doubles(padded * slopes), plainData: doubles(2 * padded * slopes), ones: doubles(slopes),
		work: doubles((gains + 2*slopes + 4) * max(gains, slopes, sides)),
	}
	for i := range s.ones {
		s.ones[i] = 1
	}
	return s
}

// realPart returns where a look's real part is among all parts, which are [UE port][real, imaginary][polarization].
func (s *System) realPart(look int) int { return look + look/s.pols*s.pols }

// place returns the column of a look's real part among the gains' right-hand sides, its row of blocks,
// and how far from there its imaginary part lies in a matrix of the given row step.
func (s *System) place(look, rowStep int) (at, toImaginary int) {
	if s.parts == 1 {
		return s.realPart(look), s.pols
	}
	return look%s.pols*s.padded*rowStep + look/s.pols, s.pols * s.padded * rowStep
}

func (s *System) sideCount() int {
	if s.parts == 1 {
		return kernel.RoundUp(2*s.looks, kernel.Tile)
	}
	return kernel.RoundUp(s.looks/s.pols, kernel.Tile)
}

// Factor tabulates the inner products of the waves last steered, and factors the gains' matrix.
// thin is the weights' B, and ridge the penalty on a gain's power.
func (s *System) Factor(waves []wave.Wave, thin kernel.M32, ridge float64) {
	s.tabulate(s.model, waves, thin)
	if s.looks, s.parts = s.model.Space.Looks(), 1; thin.Rows > 0 {
		s.parts = 2 * s.pols
	}
	matrix := kernel.Shape(s.gainData, s.parts*s.padded, s.parts*s.padded)
	matrix.Clear()
	if s.parts == 1 {
		s.white(s.block(matrix, 0, 0), wave.Itself, wave.Itself)
	} else {
		s.colouredGains(matrix)
	}
	for part := range s.parts {
		for i := range s.padded {
			if at := (part*s.padded + i) * (matrix.Cols + 1); i < s.waves {
				s.gainData[at] += ridge
			} else {
				s.gainData[at] = 1
			}
		}
	}
	s.gains.Factor(matrix)
	s.sides = kernel.Shape(s.sideData, matrix.Rows, s.sideCount())
	s.sides.Clear()
}

// SolveGains moves the gains to their best values for the waves' slopes, and returns what that takes off the cost.
// It follows Factor, with the same ridge.
func (s *System) SolveGains(waves []wave.Wave, correlations []wave.Correlation, ridge float64) (saved float64) {
	step := s.sides.Cols
	for look := range s.looks {
		at, toImaginary := s.place(look, step)
		for i := range waves {
			c, g := correlations[i][look][wave.Itself], waves[i].Gain[look]
			s.sideData[at+i*step], s.sideData[at+i*step+toImaginary] = float64(real(c))-ridge*float64(real(g)), float64(imag(c))-ridge*float64(imag(g))
		}
	}
	s.gains.Forward(s.sides)
	for _, z := range s.sides.Data() {
		saved += z * z
	}
	changes := kernel.Shape(s.work, s.sides.Rows, step)
	copy(changes.Data(), s.sides.Data())
	s.addSolved(waves, changes)
	return saved
}

// addSolved finishes solving half-solved sides, and adds them to the gains.
func (s *System) addSolved(waves []wave.Wave, changes kernel.M64) {
	s.gains.Backward(changes)
	values := changes.Data()
	for look := range s.looks {
		at, toImaginary := s.place(look, changes.Cols)
		for i := range waves {
			waves[i].Gain[look] += complex(float32(values[at+i*changes.Cols]), float32(values[at+i*changes.Cols+toImaginary]))
		}
	}
	for i := range waves {
		waves[i].Measure(s.looks)
	}
}

// Needs sets dst[i] to what the cost would rise by if wave i went and the other gains made up for it.
func (s *System) Needs(dst []float64, waves []wave.Wave) {
	size := s.parts * s.padded
	root := kernel.Shape(s.work, size, size)
	s.gains.InverseRoot(root)
	// The gains' covariance over the polarizations is [[a, b], [conj b, d]].
	sums := kernel.Shape(s.work[size*size:], 4, s.padded)
	sums.Clear()
	pairs, coupled := [][2]int{{0, 0}, {1, 1}, {0, 1}, {2, 1}}, s.parts > 1 && s.pols > 1
	if !coupled {
		pairs = pairs[:1]
	}
	for k, pair := range pairs {
		kernel.AddColumnDots(sums.Row(k), root.Columns(pair[0]*s.padded, s.padded), root.Columns(pair[1]*s.padded, s.padded))
	}
	for i := range waves {
		a := sums.At(0, i)
		if !coupled {
			dst[i] = waves[i].Power / max(a, 1e-300)
			continue
		}
		d, b := sums.At(1, i), complex(sums.At(2, i), sums.At(3, i))
		var sum float64
		for look := 0; look < s.looks; look += 2 {
			g, h := complex128(waves[i].Gain[look]), complex128(waves[i].Gain[look+1])
			sum += d*abs2(g) + a*abs2(h) - 2*real(complex(real(g), -imag(g))*b*h)
		}
		dst[i] = sum / max(a*d-abs2(b), 1e-12*a*d, 1e-300)
	}
}

func abs2(z complex128) float64 { return real(z)*real(z) + imag(z)*imag(z) }

func columnEnergy(m kernel.M64, column int) (sum float64) {
	values := m.Data()
	for at := column; at < len(values); at += m.RowStep {
		sum += values[at] * values[at]
	}
	return sum
}
