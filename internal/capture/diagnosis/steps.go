package diagnosis

import (
	"cmp"
	"fmt"
	"math"
	"math/cmplx"
	"slices"
)

const (
	// minStepSize is that of a turn by 12°. Smaller steps are left to calibration.
	minStepSize = 0.044
	// maxGapSteps is the widest run of empty tones, in steps of the comb, across which a step is looked for.
	maxGapSteps = 6
	// A step shows at its neighbours with a quarter of its size. A bad tone shows on both its sides alike.
	neighbourRatio = 0.6
	// mendedRatio of a step's size is left at most, where the tones are put in their true order.
	mendedRatio = 0.25
)

// minStepContrast is how far a step must stand out from a frame's other seams. The median of few frames has long tails.
func minStepContrast(frames int) float64 {
	return 2 + 10/math.Sqrt(float64(frames)) + 60/float64(frames*frames)
}

// seam is the passage from one live tone to the next. A channel turns by about as much there as it does on either side.
type seam struct {
	from, to int
	// For each frame: the squared surprise relative to the frame's power, and relative to its other seams.
	sizes, contrasts []float64
	// turn sums the direction of the surprise over the frames.
	turn complex128
}

func (s *seam) size() float64 { return median(s.sizes) }

// isSteady reports whether all frames turn by about the same at the seam.
func (s *seam) isSteady() bool {
	const agreement = 0.8 // a spread of 38° rms
	return cmplx.Abs(s.turn) > agreement*float64(len(s.sizes))
}

// surprises returns, by first tone, the turn over a lag and the mean of the turns on either side. Both are 0 where a tone is missing.
func (v *view) surprises(lag int) (turns, expected []complex128) {
	turns, expected = make([]complex128, v.tones), make([]complex128, v.tones)
	for tone := range turns {
		if v.isLive(tone) && v.isLive(tone+lag) {
			turns[tone] = v.turn(tone, tone+lag)
		}
	}
	for tone := lag; tone+lag < v.tones; tone++ {
		if turns[tone-lag] != 0 && turns[tone+lag] != 0 {
			expected[tone] = (turns[tone-lag] + turns[tone+lag]) / 2
		}
	}
	return turns, expected
}

// measureSeams adds a frame to those of its seams that are lag tones wide. With bridge, they may have live tones within.
func (v *view) measureSeams(seams map[[2]int]*seam, lag int, bridge bool) {
	turns, expected := v.surprises(lag)
	var tones []int
	var sizes []float64
	power := v.meanTonePower()
	for tone := range expected {
		if expected[tone] != 0 {
			tones, sizes = append(tones, tone), append(sizes, abs2(turns[tone]-expected[tone])/(power*power))
		}
	}
	usual := max(median(sizes), math.SmallestNonzeroFloat32)
	for i, tone := range tones {
		if !bridge && slices.Contains(v.live[tone+1:tone+lag], true) {
			continue
		}
		key := [2]int{tone, tone + lag}
		if seams[key] == nil {
			seams[key] = &seam{from: tone, to: tone + lag}
		}
		s := seams[key]
		s.sizes, s.contrasts = append(s.sizes, sizes[i]), append(s.contrasts, sizes[i]/usual)
		s.turn += unit(turns[tone] * cmplx.Conj(expected[tone]))
	}
}

// meanTonePower returns the power of a tone that its neighbours share, summed over the ports. It leaves out
// noise and interference, unless the delays are spread so far that little is shared.
func (v *view) meanTonePower() float64 {
	var own, shared float64
	tones := v.liveTones()
	for i, tone := range tones {
		if own += real(v.turn(tone, tone)); i > 0 {
			shared += cmplx.Abs(v.turn(tones[i-1], tone))
		}
	}
	return max(shared, own/2) / float64(len(tones))
}

// seamsOf returns the seams between neighbouring live tones, in rising order.
func seamsOf(views []*view) []*seam {
	byTones := map[[2]int]*seam{}
	for _, v := range views {
		tones, widest := v.liveTones(), maxGapSteps*v.lattice()
		var lags []int
		for i := 1; i < len(tones); i++ {
			if lag := tones[i] - tones[i-1]; lag <= widest && !slices.Contains(lags, lag) {
				lags = append(lags, lag)
				v.measureSeams(byTones, lag, false)
			}
		}
	}
	var seams []*seam
	most := 0
	for _, s := range byTones {
		seams, most = append(seams, s), max(most, len(s.sizes))
	}
	// Among hundreds of seams that one or two frames have, one would stand out by chance.
	seams = slices.DeleteFunc(seams, func(s *seam) bool { return 8*len(s.sizes) < most })
	slices.SortFunc(seams, func(a, b *seam) int { return cmp.Or(a.from-b.from, a.to-b.to) })
	return seams
}

// stepsAmong returns the seams at which most frames jump, and stay where they jumped to.
func stepsAmong(seams []*seam, views []*view) (steps []*seam) {
	for i, s := range seams {
		size := s.size()
		if size < minStepSize || median(s.contrasts) < minStepContrast(len(s.sizes)) {
			continue
		}
		rivals := func(other *seam) bool {
			return (other.to == s.from || other.from == s.to) && other.size() > neighbourRatio*size
		}
		if !slices.ContainsFunc(seams[max(i-2, 0):min(i+3, len(seams))], rivals) && s.lasts(views) {
			steps = append(steps, s)
		}
	}
	return steps
}

// lasts tells a step from a disturbance of the two tones at the seam: it still shows when they are passed over.
func (s *seam) lasts(views []*view) bool {
	bridges, step := map[[2]int]*seam{}, views[0].lattice()
	for _, v := range views {
		v.measureSeams(bridges, s.to-s.from+2*step, true)
	}
	bridge := bridges[[2]int{s.from - step, s.to + step}]
	return bridge == nil || bridge.size() > mendedRatio*s.size()
}

// findSteps finds the places where a frame's tones do not follow each other.
func findSteps(views []*view, distinct []*profile) []Finding {
	steps := stepsAmong(seamsOf(views), views)
	if isInFFTOrder(views, steps) || len(steps) <= 1 && !slices.ContainsFunc(steps, (*seam).isSteady) && isSharperRotated(distinct) {
		return []Finding{{
			Kind:  FFTOrder,
			Cause: "the tones look to be in FFT order, since the band breaks at its middle and its two ends join",
			Mend:  "give --fft-order (input.fft_order = true)",
		}}
	}
	if len(steps) == 0 {
		return nil
	}
	var tones []int
	for _, s := range steps {
		tones = append(tones, s.to)
	}
	largest := slices.MaxFunc(steps, func(a, b *seam) int { return cmp.Compare(a.size(), b.size()) })
	const apart = "or keep to one sub-band with uplink.missing_tones or --requests"
	finding := Finding{
		Kind:  PhaseStep,
		Cause: fmt.Sprintf("there is a phase step before %s that differs between frames or ports, as when sub-bands are measured or corrected apart", named("tone", tones)),
		Mend:  "turn off any delay correction for each block in the host, " + apart,
	}
	if largest.isSteady() {
		finding.Cause = fmt.Sprintf("there is a gain or phase step between sub-bands before %s (%.0f° at tone %d)", named("tone", tones), degrees(cmplx.Phase(largest.turn)), largest.to)
		finding.Mend = "put the step into calibration.receive, " + apart
	}
	return []Finding{finding}
}
