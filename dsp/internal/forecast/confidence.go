package forecast

import (
	"math"

	"extrap/dsp/internal/tune"
)

var (
	hiddenBase  = tune.F("hb", 1.7)
	hiddenPower = tune.F("hp", 0.17)
	colourHide  = tune.F("ch", 2)
	lineSpread  = tune.F("ls", 1)
	unfitted    = tune.F("uf", 2)
)

// Assess sets each part's doubt, fade and error.
func (f *Forecast) Assess() {
	probe, edge := f.Reach.Probe(), f.Reach.HalfBand
	hidden := hiddenBase * math.Pow(float64(len(f.Waves)), hiddenPower)
	if len(f.Lines) > 0 {
		hidden *= colourHide
	}
	for i := range f.Clusters {
		c := &f.Clusters[i]
		variance, ofGains := f.Variance(c)
		c.Doubt = hidden * max(variance-ofGains, 0) / (c.Power * probe * probe)
		c.Floor = min(ofGains+c.Power*c.Doubt*edge*edge/3, c.Power)
		f.fade(&c.Part)
	}
	for i := range f.Lines {
		l := &f.Lines[i]
		l.Doubt = l.Variance + lineSpread*l.Spread
		f.fade(&l.Part)
	}
}

// fade takes a part's slope for Gaussian.
func (f *Forecast) fade(p *Part) {
	for knot := range f.Reach.Knots {
		fade := math.Exp(-p.Doubt * f.Reach.Beyond(knot) / 2)
		p.Fade[knot], p.Error[knot] = float32(fade), float32(p.Floor+p.Power*(1-fade*fade))
	}
}

// Errors returns the answer's predicted error at each knot.
func (f *Forecast) Errors() (errors [MostKnots]float32) {
	for knot := range f.Reach.Knots {
		sum := float32(unfitted * f.Unfitted)
		for i := range f.Clusters {
			sum += f.Clusters[i].Error[knot]
		}
		for i := range f.Lines {
			sum += f.Lines[i].Error[knot]
		}
		errors[knot] = sum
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
