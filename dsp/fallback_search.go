package dsp

import (
	"math"
	"math/bits"
	"math/cmplx"

	kernel "extrap/dsp/internal/folded"
)

// delaySearch finds new shared delays in the residual's delay spectrum, summed over the ports.
type delaySearch struct {
	sequences []kernel.CVec
	lanePower []kernel.Vec
	scrambled []float32 // the spectrum in bit-reversed order
	twiddles  []complex64
	order     int
}

func newDelaySearch(tones int) delaySearch {
	order := bits.Len(uint(2*tones - 1))
	bins := 1 << order
	s := delaySearch{aligned[kernel.CVec](bins), aligned[kernel.Vec](bins), make([]float32, bins), nil, order}
	for i := range bins / 2 {
		s.twiddles = append(s.twiddles, complex64(cmplx.Rect(1, -2*math.Pi*float64(i)/float64(bins))))
	}
	return s
}

func (s *delaySearch) transform(rows []portValues, ports int) {
	for first := 0; first < ports; first += kernel.Lanes {
		for tone := range rows {
			to := &s.sequences[tone]
			re, im := (*[kernel.Lanes]float64)(rows[tone].re[first:]), (*[kernel.Lanes]float64)(rows[tone].im[first:])
			for lane := range kernel.Lanes {
				to.Re[lane], to.Im[lane] = float32(re[lane]), float32(im[lane])
			}
		}
		clear(s.sequences[len(rows):])
		kernel.AddSpectrum(s.lanePower, s.sequences, s.twiddles)
	}
	kernel.DrainLanes(s.scrambled, s.lanePower)
}

// power returns a bin of the spectrum, which is a ring.
func (s *delaySearch) power(bin int) float32 {
	return s.scrambled[bits.Reverse(uint(bin))>>(bits.UintSize-s.order)]
}

// addPeaks gives the fit the strongest peaks that noise would not make, and reports whether there were any.
// An empty fit gets the strongest whatever it is.
func (s *delaySearch) addPeaks(f *delayFit) bool {
	const (
		maxPeaks      = 4
		sidelobeShare = 0.15
	)
	s.transform(f.residual, f.ports)
	// A bin of noise is a gamma variable; this bounds its tail over all bins.
	ports, surprise := float64(f.ports), math.Log(f.liveTones)+3
	floor := float32(f.noise * f.liveTones * (ports + math.Sqrt(2*ports*surprise) + surprise))
	before, ceiling := len(f.delays), float32(math.Inf(1))
	for tried := 0; tried < maxPeaks && len(f.delays) < cap(f.delays); tried++ {
		bin, power := s.strongestPeakBelow(ceiling)
		if power <= floor && len(f.delays) > 0 {
			break
		}
		place := float64(bin) + vertex(s.power(bin-1), s.power(bin), s.power(bin+1))
		found := sharedDelay{
			slope: 2 * math.Pi * place / float64(len(s.scrambled)),
			power: max(float64(power)/(ports*f.liveTones*f.liveTones), leastFallbackNoise),
		}
		if f.isWorthFitting(found) {
			f.delays = append(f.delays, found)
		}
		floor, ceiling = max(floor, sidelobeShare*power), power
	}
	return len(f.delays) > before
}

// isWorthFitting passes over faint peaks, such as a transmitter's ripple makes by the dozen,
// unless they lie beside a strong delay and may show that it is two.
func (f *delayFit) isWorthFitting(found sharedDelay) bool {
	const faintPower, besideCells = 3e-4, 2
	for _, delay := range f.delays {
		if delay.power > faintPower && math.Abs(math.Remainder(delay.slope-found.slope, 2*math.Pi)) < besideCells*f.cell() {
			return true
		}
	}
	return found.power > faintPower || len(f.delays) == 0
}

func (s *delaySearch) strongestPeakBelow(ceiling float32) (best int, top float32) {
	for bin := range s.scrambled {
		if power := s.power(bin); power > top && power < ceiling && power >= s.power(bin-1) && power >= s.power(bin+1) {
			best, top = bin, power
		}
	}
	return best, top
}
