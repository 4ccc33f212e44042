package normal

import (
	"math"
	"slices"

	"extrap/dsp/internal/kernel"
	"extrap/dsp/internal/layout"
	"extrap/dsp/internal/wave"
)

// Doubt is the posterior of a cluster's summed response δ at one tone, by look, in units of noise.
type Doubt struct {
	Variance       [wave.MostLooks]float32   // E|δ|²
	PseudoVariance [wave.MostLooks]complex64 // E δ²
	// OfGains is the part of each Variance that would be left if the slopes were known.
	OfGains [2]float32
}

// SlopeVariances sets dst[i] to the variance of wave i's slopes in radians, in units of noise. It follows FactorSlopes.
func (s *System) SlopeVariances(dst [][3]float64) {
	size := 3 * s.padded
	root, sums := kernel.Shape(s.work, size, size), kernel.Shape(s.work[size*size:], 1, size)
	s.slopes.InverseRoot(root)
	sums.Clear()
	kernel.AddColumnDots(sums.Data(), root, root)
	for i := range dst {
		dst[i] = [3]float64{sums.Data()[i] / 2, sums.Data()[s.padded+i] / 2, sums.Data()[2*s.padded+i] / 2}
	}
}

// Propagate carries the covariance to a tone at the given place. It takes the real and the imaginary part of each
// cluster's response as right-hand sides: half solved, a side's squared length is that part's variance. It follows FactorSlopes.
// Slopes that are a whole turn apart, on either side of the delay window's edge, are compared at tone, a true tone near that place.
func (s *System) Propagate(dst []Doubt, waves []wave.Wave, clusterOf []int, place, tone float64) {
	// Under interference each polarization needs its own sides.
	size, sets := 3*s.padded, (s.parts+1)/2
	columns := kernel.RoundUp(2*sets*len(dst), kernel.Tile)
	byGains := kernel.Shape(s.work, s.parts*s.padded, columns)
	bySlopes := kernel.Shape(s.work[len(byGains.Data()):], size, columns)
	solved := kernel.Shape(s.work[len(byGains.Data())+size*columns:], size, columns)
	phasors, squares := s.coherence[:2*len(waves)], s.plainData[:columns]
	byGains.Clear()
	for i := range waves {
		turns := waves[i].Turns[layout.ToneAxis]
		whole := math.Round(turns - waves[slices.Index(clusterOf, clusterOf[i])].Turns[layout.ToneAxis])
		phasor := wave.Phasor(1, (turns-whole)*place+whole*tone)
		phasors[2*i], phasors[2*i+1] = real(phasor), imag(phasor)
		for set := range sets {
			at := 2 * (set*len(dst) + clusterOf[i])
			copy(byGains.Row(set*s.padded + i)[at:], phasors[2*i:2*i+2])
			if s.parts > 1 {
				row := byGains.Row((sets+set)*s.padded + i)[at:]
				row[0], row[1] = -imag(phasor), real(phasor)
			}
		}
	}
	s.gains.Forward(byGains)
	clear(squares)
	kernel.AddColumnDots(squares, byGains, byGains)
	for c := range dst {
		for pol := range s.pols {
			at := 2 * (pol%sets*len(dst) + c)
			variance := squares[at] + squares[at+1]
			if s.parts > 1 {
				variance /= 2
			}
			dst[c].OfGains[pol] = float32(variance)
		}
	}
	for u, coupling := range s.couplings[:s.couplingCount()] {
		bySlopes.Clear()
		for i := range waves {
			for set := range sets {
				turn := complex(-place*phasors[2*i+1], place*phasors[2*i])
				if s.parts > 1 {
					turn *= complex128(waves[i].Gain[u*s.pols+set])
				}
				row := bySlopes.Row(layout.ToneAxis*s.padded + i)[2*(set*len(dst)+clusterOf[i]):]
				row[0], row[1] = real(turn), imag(turn)
			}
		}
		kernel.MulSub(bySlopes, bySlopes, coupling.T(), byGains)
		if s.parts > 1 {
			s.gather(dst, bySlopes, u*s.pols, sets)
			continue
		}
		for look := range s.looks {
			timesGains(solved, bySlopes, waves, look)
			s.gather(dst, solved, look, 1)
		}
	}
}

// timesGains multiplies the complex pairs in each wave's rows by its gain in one look.
func timesGains(dst, src kernel.M64, waves []wave.Wave, look int) {
	dst.Clear()
	for i := range waves {
		re, im := float64(real(waves[i].Gain[look])), float64(imag(waves[i].Gain[look]))
		for at := i; at < src.Rows; at += src.Rows / 3 {
			from, to := src.Row(at), dst.Row(at)
			for j := 0; j+1 < len(from); j += 2 {
				to[j], to[j+1] = re*from[j]-im*from[j+1], re*from[j+1]+im*from[j]
			}
		}
	}
}

// gather solves the sides of some looks, from the given one on, and sums their squares.
func (s *System) gather(dst []Doubt, sides kernel.M64, look, count int) {
	s.slopes.Forward(sides)
	values := sides.Data()
	for set := range count {
		for c := range dst {
			var re, im, cross float64
			for at := 2 * (set*len(dst) + c); at < len(values); at += sides.Cols {
				x, y := values[at], values[at+1]
				re, im, cross = re+x*x, im+y*y, cross+x*y
			}
			dst[c].Variance[look+set] = dst[c].OfGains[(look+set)%s.pols] + float32((re+im)/2)
			dst[c].PseudoVariance[look+set] = complex(float32((re-im)/2), float32(cross))
		}
	}
}
