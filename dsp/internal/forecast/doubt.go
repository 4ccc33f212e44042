package forecast

import (
	"math"

	"extrap/dsp/internal/layout"
	"extrap/dsp/internal/tune"
	"extrap/dsp/internal/wave"
)

var (
	hiddenBase  = tune.F("hb", 3.2)
	hiddenPower = tune.F("hp", 0.17)
	colourHide  = tune.F("ch", 6)
	intHide     = tune.F("ih", 1.3)
	tiedHide    = tune.F("th", 1)
	lineSpread  = tune.F("ls", 1)
	crowdSize   = tune.F("cs", 14)
	crowdPower  = tune.F("cp", 4)
	crowdDoubt  = tune.F("cd", 0.11)
	lineDoubt   = tune.F("ld", 0.2)
	smallDoubt  = tune.F("sd", 36)
	crowdCells  = tune.F("cc", 2.5)
	beamCells   = tune.F("bc", 2)
	lineCount   = tune.F("lc", 1.5)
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

// closeness falls from 1 to 0 as a squared distance rises to 1.
func closeness(squared float64) float64 {
	if squared >= 1 {
		return 0
	}
	return (1 - squared) * (1 - squared)
}

// survey finds the crowd about some slopes, the part itself included. A line has no direction, and shares a wave's beam by chance.
func (f *Forecast) survey(at *[3]float64, isLine bool) (c Crowd) {
	tones, chance := float64(f.Lengths[layout.ToneAxis]), 1/float64(f.Panel.Elements)
	for i := range f.Waves {
		w := &f.Waves[i]
		cells := wave.Wrap(w.Turns[layout.ToneAxis]-at[layout.ToneAxis]) * tones
		weight := closeness(cells * cells / (crowdCells * crowdCells))
		if isLine {
			c.add(weight*chance, 1, w.Power, cells)
		} else if weight > 0 {
			c.add(weight*closeness((f.Lengths.CellsSquared(at, &w.Turns)-cells*cells)/(beamCells*beamCells)), 1, w.Power, cells)
		}
	}
	if isLine {
		chance = 1
	}
	for i := range f.Lines {
		cells := wave.Wrap(f.Lines[i].Turns-at[layout.ToneAxis]) * tones
		c.add(closeness(cells*cells/(crowdCells*crowdCells)), lineCount, chance*f.Lines[i].Part.Power, cells)
	}
	return c
}

// Doubt sets how far each part's delay is in doubt, and with that how it fades.
func (f *Forecast) Doubt() {
	probe, edge := f.Reach.Probe(), f.Reach.HalfBand
	hidden := hiddenBase * math.Pow(float64(len(f.Waves)), hiddenPower)
	var free, all float64
	for i := range f.Lines {
		if all += f.Lines[i].Part.Power; !f.Lines[i].Tied {
			free += f.Lines[i].Part.Power
		}
	}
	hidden *= 1 + colourHide*free/max(all, 1e-30)
	if !f.Coloured {
	} else if all == 0 {
		hidden *= intHide
	} else {
		hidden *= tiedHide
	}
	for i := range f.Clusters {
		c := &f.Clusters[i]
		variance, ofGains := f.Variance(c)
		c.Crowd, c.Doubt = f.survey(&c.Centre, false), hidden*max(variance-ofGains, 0)/(c.Power*probe*probe)
		c.Floor = min(ofGains+c.Power*c.Doubt*edge*edge/3, c.Power, 4*float64(c.Waves*f.Looks())*f.Unit+ofGains/float64(c.Waves))
		c.Doubt += f.LagVariance + crowdDoubt*f.spread(&c.Crowd)
		f.fade(&c.Part)
	}
	for i := range f.Lines {
		l := &f.Lines[i]
		l.Crowd = f.survey(&[3]float64{layout.ToneAxis: l.Turns}, true)
		l.Doubt = l.Variance + f.LagVariance + lineSpread*l.Spread + lineDoubt*f.spread(&l.Crowd)
		f.fade(&l.Part)
	}
}

// spread returns the variance of the slopes in a crowd, as far as it is a continuum rather than a few paths.
func (f *Forecast) spread(c *Crowd) float64 {
	if len(f.Lines) == 0 && !f.Unfinished {
		return 0
	}
	small := 1 + smallDoubt/float64(f.Panel.Ports())
	many, cell := math.Pow(max(c.Count-1, 0)*math.Sqrt(small)/crowdSize, crowdPower), math.Pi/f.Reach.HalfBand
	return small * many / (1 + many) * cell * cell * c.Moment / max(c.Power, 1e-30)
}

// fade takes a part's slope for Gaussian.
func (f *Forecast) fade(p *Part) {
	for knot := range f.Reach.Knots {
		p.Trust[knot] = float32(math.Exp(-p.Doubt * f.Reach.Beyond(knot) / 2))
	}
}
