package forecast

import (
	"math"

	"extrap/dsp/internal/layout"
	"extrap/dsp/internal/wave"
)

// The posterior takes the parts for the truth. Real ones hide others, and these allowances make up for that.
// They give the least error on simulated frames, with nine in ten within 6 dB of their prediction.
const (
	// A cluster's linearised variance counts hiddenBase times the number of waves to the hiddenPower.
	hiddenBase, hiddenPower = 3.2, 0.17
	// It counts more beside an interferer, when scatter lies at delays of its own, and when the search did not finish.
	interferedRatio, scatteredRatio, unfinishedRatio = 1.3, 3, 3
	// A crowd reaches crowdCells in delay and beamCells in angle, and a line in it counts as lineCount waves.
	crowdCells, beamCells, lineCount = 2.5, 2, 1.5
	// From about crowdSize on it is a continuum rather than a few paths; from unfinishedSize if the search did not finish.
	crowdSize, unfinishedSize = 14, 3.5
	// Lines of under chanceUnits in all may be white noise that stood out by chance.
	chanceUnits = 40
	// Its spread of delays then counts for clusterShare in a cluster's doubt, and lineShare in a line's.
	clusterShare, lineShare = 0.11, 0.2
	// An array of well under smallPorts can fit any crowd with waves, and proves little by it.
	smallPorts = 36
)

// Crowd is what lies about a part: other parts within a few cells, counted the more the closer they are.
type Crowd struct {
	Count, Power float64
	// Moment sums their power times their squared distance in delay, in cells.
	Moment float64
}

func (c *Crowd) add(weight, count, power, cells float64) {
	c.Count, c.Power, c.Moment = c.Count+weight*count, c.Power+weight*power, c.Moment+weight*power*cells*cells
}

// Closeness falls from 1 to 0 as a squared distance rises to 1. It has no branch to mispredict.
func Closeness(squared float64) float64 {
	rest := (1 - squared + math.Abs(1-squared)) / 2
	return rest * rest
}

// survey finds the crowd about some slopes, the part itself included. A line has no direction, and shares a wave's beam by chance.
func (f *Forecast) survey(at *[3]float64, isLine bool) (c Crowd) {
	tones, chance := float64(f.Lengths[layout.ToneAxis]), 1/float64(f.Panel.Elements)
	for i := range f.Waves {
		w := &f.Waves[i]
		cells := wave.Wrap(w.Turns[layout.ToneAxis]-at[layout.ToneAxis]) * tones
		weight := Closeness(cells * cells / (crowdCells * crowdCells))
		if isLine {
			c.add(weight*chance, 1, w.Power, cells)
		} else if weight > 0 {
			c.add(weight*Closeness((f.Lengths.CellsSquared(at, &w.Turns)-cells*cells)/(beamCells*beamCells)), 1, w.Power, cells)
		}
	}
	if isLine {
		chance = 1
	}
	for i := range f.Lines {
		cells := wave.Wrap(f.Lines[i].Turns-at[layout.ToneAxis]) * tones
		c.add(Closeness(cells*cells/(crowdCells*crowdCells)), lineCount, chance*f.Lines[i].Part.Power, cells)
	}
	return c
}

// Doubt sets how far each part's delay is in doubt, and with that how it fades.
func (f *Forecast) Doubt() {
	probe, edge, hidden := f.Reach.Probe(), f.Reach.HalfBand, f.hidden()
	for i := range f.Clusters {
		c := &f.Clusters[i]
		variance, ofGains := f.Variance(c)
		c.Crowd, c.Doubt = f.survey(&c.Centre, false), hidden*max(variance-ofGains, 0)/(c.Power*probe*probe)
		// In the band the errors of close waves cancel, and what is left is about the noise of the values fitted.
		const valuesInLook = 4
		c.Floor = min(ofGains+c.Power*c.Doubt*edge*edge/3, c.Power, valuesInLook*float64(c.Waves*f.Looks())*f.Unit+ofGains/float64(c.Waves))
		c.Doubt += f.LagVariance + clusterShare*f.spread(&c.Crowd)
		f.fade(&c.Part)
	}
	for i := range f.Lines {
		l := &f.Lines[i]
		l.Crowd = f.survey(&[3]float64{layout.ToneAxis: l.Turns}, true)
		l.Doubt = l.Variance + l.Spread + f.LagVariance + lineShare*f.spread(&l.Crowd)
		f.fade(&l.Part)
	}
}

// hidden returns the factor on the clusters' linearised variances.
func (f *Forecast) hidden() float64 {
	hidden := hiddenBase * math.Pow(float64(len(f.Waves)), hiddenPower)
	var free, all float64
	for i := range f.Lines {
		if all += f.Lines[i].Part.Power; !f.Lines[i].Tied {
			free += f.Lines[i].Part.Power
		}
	}
	if all > 0 {
		hidden *= 1 + scatteredRatio*free/all
	} else if f.Coloured {
		hidden *= interferedRatio
	}
	if f.Unfinished {
		hidden *= unfinishedRatio
	}
	return hidden
}

// spread returns the variance of the slopes in a crowd, as far as it is a continuum. If waves alone have left white noise, it is none.
func (f *Forecast) spread(c *Crowd) float64 {
	size := float64(crowdSize)
	if f.Unfinished {
		size = unfinishedSize
	} else if f.linePower() < chanceUnits*f.Unit {
		return 0
	}
	small, cell, fill := 1+smallPorts/float64(f.Panel.Ports()), math.Pi/f.Reach.HalfBand, max(c.Count-1, 0)/size
	many := small * small * fill * fill * fill * fill
	return small * many / (1 + many) * cell * cell * c.Moment / max(c.Power, 1e-30)
}

// fade takes a part's slope for Gaussian.
func (f *Forecast) fade(p *Part) {
	for knot := range f.Reach.Knots {
		p.Trust[knot] = float32(math.Exp(-p.Doubt * f.Reach.Beyond(knot) / 2))
	}
}
