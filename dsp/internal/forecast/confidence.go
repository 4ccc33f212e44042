package forecast

import "math"

// unfittedRatio is the error that unfitted power makes: its own, and what it has misled the waves by.
const unfittedRatio = 3

// WantsProfile reports whether enough is in doubt beside the sounded band for the smooth profile to matter.
func (f *Forecast) WantsProfile() bool {
	const nearBands, leastShare = 0.3, 0.03
	var lost float64
	for knot, place := range f.Reach.Places[:f.Reach.Knots] {
		if math.Abs(place) > (1+2*nearBands)*f.Reach.HalfBand {
			continue
		}
		for i := range f.Parts() {
			p := f.Part(i)
			lost += f.Reach.Shares[knot] * p.Power * float64((1-p.Trust[knot])*(1-p.Trust[knot]))
		}
	}
	return lost > leastShare*f.mean(f.Errors())
}

func (f *Forecast) mean(atKnots [MostKnots]float32) (mean float64) {
	for knot, share := range f.Reach.Shares[:f.Reach.Knots] {
		mean += share * float64(atKnots[knot])
	}
	return mean
}

// Error returns a part's predicted error at a knot: what the profile misses of the power that is not trusted.
func (f *Forecast) Error(p *Part, knot int) float32 {
	return float32(p.Floor) + float32(p.Power)*(1-p.Trust[knot]*p.Trust[knot])*f.Missed[knot]
}

// Errors returns the answer's predicted error at each knot.
func (f *Forecast) Errors() (errors [MostKnots]float32) {
	for i := range f.Parts() {
		p := f.Part(i)
		for knot := range f.Reach.Knots {
			errors[knot] += f.Error(p, knot)
		}
	}
	for knot := range f.Reach.Knots {
		errors[knot] += float32(unfittedRatio * f.Unfitted)
	}
	return errors
}

// Verdict writes the predicted NMSE of each group of tones in dB, and returns the whole downlink's.
// errors and powers are the answer's, by tone. powers is nil if the answer has not been made yet.
func (f *Forecast) Verdict(groupsDB []float32, groupTones int, errors, powers []float32) (frameDB float64) {
	var allErrors, allPowers float64
	for group := range groupsDB {
		var missed, power float64
		for k := group * groupTones; k < min((group+1)*groupTones, len(errors)); k++ {
			if missed += float64(errors[k]); powers != nil {
				power += float64(powers[k])
			} else {
				power += max(f.Signal-float64(errors[k]), 0)
			}
		}
		groupsDB[group], allErrors, allPowers = float32(nmseDB(missed, power)), allErrors+missed, allPowers+power
	}
	return nmseDB(allErrors, allPowers)
}

// nmseDB takes the truth for the answer plus an error that is unrelated to it, as a posterior mean's is.
func nmseDB(missed, power float64) float64 {
	const least = 1e-14 // float32's own rounding
	if !(power > 0 && missed < math.MaxFloat32) {
		return 0
	}
	return 10 * math.Log10(max(missed/(power+missed), least))
}
