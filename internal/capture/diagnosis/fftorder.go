package diagnosis

import (
	"math"
	"math/bits"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/dsp/fourier"
)

// isInFFTOrder asks that the band is broken at its middle, by a step or by the guard bands, and whole across its ends.
func isInFFTOrder(views []*view, steps []*seam) bool {
	tones := views[0].tones
	middle := tones - tones/2 // where the lowest frequency lies in FFT order
	brokenBy := 0.0
	for _, s := range steps {
		if s.from < middle+tones%2 && s.to >= tones/2 { // with an odd count, either half may be the longer
			brokenBy = s.size()
		}
	}
	if hasGuardBandsAt(views, middle) {
		brokenBy = 1
	}
	if brokenBy == 0 {
		return false
	}
	rotated := make([]*view, len(views))
	for i, v := range views {
		rotated[i] = v.rotated(middle)
	}
	return slices.ContainsFunc(seamsOf(rotated), func(s *seam) bool {
		isSmooth := median(s.contrasts) < minStepContrast(len(s.sizes))/2 && s.size() < brokenBy/2
		return s.from < tones/2 && s.to >= tones/2 && (isSmooth || s.size() < mendedRatio*mendedRatio*brokenBy)
	})
}

// hasGuardBandsAt reports whether most frames have more empty tones about a place than DC accounts for.
func hasGuardBandsAt(views []*view, middle int) bool {
	const widestDC = 3
	count := 0
	for _, v := range views {
		tones := v.liveTones()
		if at, _ := slices.BinarySearch(tones, middle); at > 0 && at < len(tones) && tones[at]-tones[at-1] > (widestDC+1)*v.lattice() {
			count++
		}
	}
	return 2*count > len(views)
}

// isSharperRotated finds FFT order where interference drowns the step: in most frames, the
// strongest path is more compact in delay once the band's halves have changed places.
func isSharperRotated(distinct []*profile) bool {
	const minGain, minShare, minDeviations = 1.05, 0.9, 3
	var votes []float64
	for _, p := range distinct {
		beam := make([]complex128, p.tones)
		for port, weight := range p.strongest {
			for tone, z := range p.port(port) {
				beam[tone] += cmplx.Conj(weight) * complex128(z)
			}
		}
		if tones := p.liveTones(); 2*(tones[len(tones)-1]-tones[0]) < p.tones { // a hop, which has no halves
			continue
		}
		middle := p.tones - p.tones/2
		if gain := peakPower(slices.Concat(beam[middle:], beam[:middle])) / peakPower(beam); gain > minGain || gain < 1/minGain {
			votes = append(votes, math.Copysign(1, gain-1))
		}
	}
	return agree(votes, minShare, minDeviations)
}

// peakPower returns the power of the strongest delay, on a grid fine enough to lose under 2% of it.
func peakPower(byTone []complex128) (peak float64) {
	const oversampling = 8
	padded := make([]complex128, 1<<bits.Len(uint(oversampling*len(byTone))))
	copy(padded, byTone)
	for _, z := range fourier.SequenceRadix2(padded) {
		peak = max(peak, abs2(z))
	}
	return peak
}
