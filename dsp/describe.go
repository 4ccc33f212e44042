package dsp

import (
	"cmp"
	"math"
	"slices"

	"extrap/dsp/internal/forecast"
	"extrap/dsp/internal/kernel"
	"extrap/dsp/internal/scatter"
	"extrap/dsp/internal/wave"
)

// This file takes the finished fit to an estimate.

// foreign reports whether some slopes, in the window, are later than the user's delays.
func (p *Plan) foreign(slopes *[3]float64) bool {
	return p.geometry.MaxDelayS != 0 && p.frame.delayS(slopes) > p.geometry.MaxDelayS
}

// describeWaves clusters the user's waves, and finds the posterior of each cluster.
func (p *Plan) describeWaves(e *Estimate) {
	fr, waves, f := &p.frame, p.fit.Waves, &e.forecast
	f.Reach.Set(fr.placement(p.geometry.Downlink), p.geometry.Downlink.Tones, fr.space.Tones.HalfBand())
	f.Lengths, f.Scale, f.Unit = p.fit.Lengths, fr.scale, p.fit.Unit()
	f.Lags, f.LagVariance = append(f.Lags[:0], p.lags.Turns...), p.lags.Variance
	own := 0
	for i := range waves {
		if fr.unwrap(&waves[i], p.geometry.MinDelayS); !p.foreign(&waves[i].Turns) {
			waves[own], waves[i] = waves[i], waves[own]
			own++
		}
	}
	slices.SortFunc(waves[:own], func(a, b wave.Wave) int { return cmp.Compare(b.Power, a.Power) })
	f.Waves, f.Variances, f.ClusterOf = append(f.Waves, waves[:own]...), f.Variances[:len(waves)], f.ClusterOf[:len(waves)]
	if len(waves) == 0 {
		return
	}
	for i := range own {
		e.Paths, p.clusters.Points[i] = append(e.Paths, fr.path(&waves[i], fr.scale)), waves[i].Turns
	}
	clusters := p.clusters.Group(f.ClusterOf[:own], &f.Lengths, p.options.ClusterRadius)
	for i := own; i < len(waves); i++ {
		f.ClusterOf[i] = clusters
	}
	p.fit.FactorAll()
	p.fit.System.SlopeVariances(f.Variances)
	for i := range f.Variances {
		for axis := range f.Variances[i] {
			f.Variances[i][axis] *= f.Unit
		}
	}
	p.fit.System.Propagate(p.posteriors[:clusters+min(len(waves)-own, 1)], waves, f.ClusterOf, f.Reach.Probe(), f.Reach.NearestTone(f.Reach.Probe()))
	f.Gather(p.posteriors[:clusters])
}

// describeScatter fits lines to what the waves leave, and keeps those at the user's delays.
func (p *Plan) describeScatter(e *Estimate) {
	fr, f, residual := &p.frame, &e.forecast, p.fit.Weighted
	if f.Unfinished = p.unfinished(); fr.whitened {
		residual = p.colour.Plain
	}
	if p.projector != nil && len(f.Clusters) > 0 {
		for i := range f.Clusters {
			p.centres[i] = f.Clusters[i].Centre
		}
		f.Residuals = f.Residuals[:len(f.Clusters)*f.Looks()]
		p.projector.Project(f.Residuals, &fr.space, residual, p.centres[:len(f.Clusters)])
	}
	var explained float64
	if fr.coloured {
		explained = p.describeLines(f)
	}
	// Power that is neither fitted nor noise. A finished search leaves none but by chance.
	if f.Unfitted = fr.projection.MissedEnergy / fr.space.Samples(); f.Unfinished || !p.options.scatters() {
		const z = 3
		count := p.fit.Count()
		noise := min(p.fit.Noise, p.mostNoise()) * (count + z*math.Sqrt(count))
		if fr.quietCount > count/4 {
			noise = fr.projection.Noise.White * (count + z*math.Sqrt(count+count*count/fr.quietCount))
		}
		f.Unfitted += max((kernel.Energy(residual)-noise)/fr.space.Samples()-explained, 0)
	}
}

// describeLines returns the power of all lines, the user's or not.
func (p *Plan) describeLines(f *forecast.Forecast) (power float64) {
	fr, grid := &p.frame, p.plainGrid()
	p.lines.Fit(&fr.space, p.colour, &grid, p.fit.Waves, f.Variances, p.clock)
	count, perNoise := len(p.lines.Lines), p.colour.White*float64(f.Looks())
	if count == 0 {
		return 0
	}
	f.SetLineCount(count)
	p.lines.Amplitudes(f.Amplitudes, p.colour.Unwhiten(&fr.space, p.fit.Residual()), p.fit.Weights)
	for i, line := range p.lines.Lines {
		slopes, sign := [3]float64{toneAxis: line.Turns}, float32(1)
		whole := fr.windowTurns(&slopes, p.geometry.MinDelayS)
		if slopes[toneAxis] += whole; int(whole)*(fr.band.Tones-1)%2 != 0 {
			sign = -1
		}
		unseen := p.fit.Weights.Unseen(line.Power * fr.space.Tones.Energy)
		part := forecast.Part{
			Power: line.Held * perNoise * (1 - unseen), Floor: perNoise * (line.Held*unseen + line.Known/fr.space.Tones.Energy),
		}
		if power += part.Power; p.foreign(&slopes) {
			part, sign = forecast.Part{}, 0
		}
		for row := i; sign != 1 && row < f.Amplitudes.Rows; row += count {
			own := f.Amplitudes.Slice(row, 1)
			kernel.Combine(own, sign, own, 0, own)
		}
		line.Turns = slopes[toneAxis]
		f.Lines = append(f.Lines, forecast.Line{Part: part, Line: line})
	}
	return power
}

// assess fades the answer's parts, and fills in the estimate's figures.
func (p *Plan) assess(e *Estimate) {
	fr, f := &p.frame, &e.forecast
	noise, projection := p.fit.Noise, fr.projection
	if fr.coloured {
		noise = p.colour.White
	}
	total := noise
	if !p.fit.Weights.White() {
		total = max(projection.Noise.Total, noise)
	}
	// With another cyclic shift in the frame, the user's own power is known only from the fit.
	samples, fitted := fr.space.Samples(), f.Unfitted
	for i := range f.Waves {
		fitted += f.Waves[i].Power
	}
	for i := range f.Lines {
		fitted += f.Lines[i].Part.Power
	}
	// The parts vouch for some power where the noise seems to leave none.
	const vouchedShare = 1. / 8
	f.Signal = max(p.fit.Power-total*float64(projection.Dims*p.fit.Weights.LivePorts*f.UEPorts)/samples, vouchedShare*fitted, f.Unit)
	if p.geometry.MaxDelayS != 0 {
		f.Signal = max(min(f.Signal, fitted), f.Unit)
	}
	f.Signal = min(f.Signal, max(p.fit.Power, f.Unit)) // parts that cancel can be far stronger than their sum
	f.Coloured = fr.coloured || !p.fit.Weights.White()
	f.Doubt()
	if f.NoProfile(); p.options.scatters() && f.WantsProfile() && p.clock.Allows(scatter.ProfileWork(projection.Padded), 0) {
		p.smooth(f, noise)
	}

	e.CutShort, e.Fallback = p.clock.Expired(), !f.Geometric()
	e.NoisePower, e.InterferencePower = noise*fr.scale*fr.scale, total*fr.scale*fr.scale
	e.SNRdB = decibels(f.Signal / float64(f.Looks()) / noise)
	e.DistrustedPorts, e.DistrustedTones = p.ports.AppendFound(e.DistrustedPorts), p.loader.AppendDistrusted(e.DistrustedTones)
	p.judge(e, p.renderer.Errors(f, f.Errors()), nil)
}

// smooth fits the smooth profile, and puts the waves and the lines through its predictor.
func (p *Plan) smooth(f *forecast.Forecast, noise float64) {
	fr, grid := &p.frame, p.plainGrid()
	window := scatter.Window{Earliest: -p.geometry.MinDelayS * fr.band.SpacingHz, Latest: math.Inf(-1)}
	if p.geometry.MaxDelayS != 0 {
		window.Latest = -p.geometry.MaxDelayS * fr.band.SpacingHz
	}
	p.profile.Fit(&fr.space, p.fit.WeighFrame(), p.keptPorts()*f.UEPorts, noise, &grid, window)
	turns := p.slopes[:0]
	for i := range f.Waves {
		turns = append(turns, [2]float64{f.Waves[i].Turns[toneAxis]})
	}
	for i := range f.Lines {
		turns = append(turns, [2]float64{f.Lines[i].Turns})
	}
	p.profile.Predict(f.Smooth, &f.Missed, turns, f.Reach.Places[:f.Reach.Knots])
}

func (p *Plan) judge(e *Estimate, errors, powers []float32) {
	groupTones, _ := p.options.ToneGroups(p.geometry.Downlink)
	e.PredictedNMSEdB = e.forecast.Verdict(e.GroupNMSEdB, groupTones, errors, powers)
}

func decibels(ratio float64) float64 { return 10 * math.Log10(ratio) }
