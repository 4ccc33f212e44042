package dsp

import (
	"cmp"
	"fmt"
	"math"

	"extrap/dsp/internal/fit"
	"extrap/dsp/internal/kernel"
	"extrap/dsp/internal/layout"
	"extrap/dsp/internal/load"
	"extrap/dsp/internal/order"
	"extrap/dsp/internal/scan"
	"extrap/dsp/internal/scatter"
	"extrap/dsp/internal/search"
	"extrap/dsp/internal/support"
	"extrap/dsp/internal/wave"
)

// This file hands each stage's results to the next, as far as the waves' fit. describe.go goes on from there.

const (
	// Beyond mostSquintRad at the array's corner, the squint's series cancels too much for float32.
	mostSquintRad = 10
	// finestSquint is the error, as a share of a wave's amplitude, to which that series is taken in a noiseless frame.
	finestSquint = 1e-6
	// mostColourings bounds the turns between learning the colour and fitting under it. More change nothing.
	mostColourings = 2
	// Searching all UE ports for the delays pays only if it leaves leastFitRatio times its own work for the rest.
	leastFitRatio = 1.7
)

// frame is what the plan knows of the frame in hand.
type frame struct {
	converter
	projection *support.Projection
	scale      float64    // takes the loaded frame to the caller's units
	space      wave.Space // with no whitening
	quietCount float64    // samples outside the projection from which the noise is known
	// whitened says that the fit works under a colour, and coloured that the last one learnt stands out of white noise.
	whitened, coloured bool
}

func (p *Plan) begin(e *Estimate, uplink []complex64, hints *Hints) {
	if err := hints.Sounding.Check(&p.geometry, &p.options); err != nil {
		panic(fmt.Sprintf("dsp: %v: %+v", err, hints.Sounding))
	}
	uePorts := max(hints.Sounding.UEPorts, 1)
	checkLength("uplink", uplink, uePorts*p.geometry.UplinkSamples())
	p.clock.Begin(hints.Budget)
	e.reset(uePorts)
	p.ports.Reset()
	p.lags.Reset()
}

func (p *Plan) project(uplink []complex64, s Sounding) Status {
	plain := p.options.Method == Textbook
	first, end, step := s.tones(p.geometry.Uplink.Tones)
	loaded, outcome := p.loader.Load(uplink, layout.Band{First: first, Step: step, Count: (end - first + step - 1) / step}, max(s.UEPorts, 1), p.lags.Turns, plain)
	switch outcome {
	case load.NonFinite:
		return NonFinite
	case load.Silent:
		return Silent
	case load.Loaded:
	}
	work := support.Work(loaded)
	hurried := loaded.UEPorts > 1 && !p.clock.Allows(work, leastFitRatio*work)
	projection := p.finder.Find(loaded, p.panel.Ports()-len(p.ports.Dead), support.Effort{White: plain, Hurried: hurried})
	if projection.Dims == 0 { // the few tones that are not zero have no mirror
		return Silent
	}
	p.frame = frame{converter: newConverter(&p.geometry, loaded.Tones.Band), projection: projection, scale: loaded.Scale}
	return OK
}

func (p *Plan) startFit(noiseHint float64) {
	fr, projection := &p.frame, p.frame.projection
	if p.options.Method != Textbook {
		p.ports.FindSilent(projection.Samples)
	}
	fr.space = wave.Space{Panel: p.panel, Tones: projection.Tones, UEPorts: projection.UEPorts, Basis: projection.Basis, Rows: projection.Rows}
	fr.space.Squint, fr.space.SquintRad, fr.space.Terms = p.squint()
	p.weighPorts()
	if projection.Noise.White > 0 {
		fr.quietCount = projection.Snapshots * float64(p.keptPorts())
	}
	p.fit.Start(&fit.Input{
		Space: fr.space, Samples: projection.Samples, Dims: projection.Dims,
		QuietNoise: projection.Noise.White, QuietCount: fr.quietCount, NoiseHint: noiseHint / (fr.scale * fr.scale),
	})
	p.search.Scanner.SetGrid(p.plainGrid())

	looks := fr.space.Looks()
	rules := search.Rules{Threshold: cmp.Or(p.options.DetectionThreshold, search.Threshold(fr.space.Samples(), looks)*p.fit.HintShortfall())}
	if p.fit.Reserve = 0; p.options.scatters() {
		const typicalLines, leastSteps = 8, 4
		rules.Contrast, p.fit.Reserve = search.Contrast(p.panel.Elements, looks), leastSteps*scatter.Work(projection.Rows, typicalLines)
	}
	for axis, n := range p.panel.Lengths {
		if fr.space.Terms > 1 && n > 1 {
			rules.Visible[axis] = fr.turns[axis] + search.AliasMarginCells/float64(n)
		}
	}
	p.search.Rules = rules
}

func (p *Plan) weighPorts() {
	p.fit.Weights.Set(p.frame.projection.Noise.Directions, p.ports.Dead)
	if p.ports.FindNoisy(p.fit.Weights) {
		p.fit.Weights.Set(p.frame.projection.Noise.Directions, p.ports.Dead)
	}
	p.search.Scanner.SetWeights(p.fit.Weights)
}

// keptPorts returns the ports' worth that the weights leave.
func (p *Plan) keptPorts() int { return max(p.fit.Weights.LivePorts-p.fit.Weights.Rank, 1) }

func (p *Plan) plainGrid() scan.Grid {
	projection := p.frame.projection
	return scan.Grid{Bins: projection.Bins, BinCount: projection.BinCount, Waves: projection.Grid}
}

// squint returns the frame's squint, and as many terms as leave a wave that holds all of the frame under the noise.
func (p *Plan) squint() (squint, rad float64, terms int) {
	projection := p.frame.projection
	squint = p.frame.squintPerTone * projection.Tones.HalfBand()
	rad = squint * p.frame.cornerRad(p.panel)
	if rad == 0 || rad > mostSquintRad {
		return 0, 0, 1
	}
	// The corner's error at the band's edge is several times the frame's rms.
	const cornerRatio = 3
	tolerance := max(cornerRatio*math.Sqrt(projection.Floor/max(kernel.Energy(projection.Samples), 1e-30)), finestSquint)
	return squint, rad, min(layout.SeriesTerms(rad, tolerance), p.mostSquintTerms())
}

func (p *Plan) mostSquintTerms() int {
	whole := newConverter(&p.geometry, layout.Band{Step: 1, Count: p.geometry.Uplink.Tones})
	return layout.SeriesTerms(min(whole.squintPerTone*float64(whole.band.Tones)/2*whole.cornerRad(p.panel), mostSquintRad), finestSquint)
}

// findWaves takes turns between fitting waves and learning the colour of what they leave. It ends with that colour learnt.
func (p *Plan) findWaves() {
	if p.options.Method == Textbook {
		p.search.Textbook()
		return
	}
	p.search.Grow()
	for range mostColourings {
		if !p.fit.Affords(p.colourWork()) {
			break
		}
		reweighed := p.ports.FindMissed(p.fit.Weighted)
		if reweighed {
			p.weighPorts()
			p.fit.Recompute()
			p.search.Adjust()
		}
		if p.learnColour(); p.frame.coloured || p.frame.whitened {
			p.whiten()
			p.search.Adjust()
		} else if !reweighed {
			break
		}
		if !p.search.Grow() {
			break
		}
	}
	p.search.Finish()
	if p.frame.whitened || p.unfinished() {
		p.learnColour()
	}
}

func (p *Plan) unfinished() bool { return p.clock.Expired() || len(p.fit.Waves) == cap(p.fit.Waves) }

// findLags reports whether the ports have lags, or more of them, for which the frame is worth fitting again.
func (p *Plan) findLags() bool {
	// Lags that leave under leastShare of the frame to the lines are predicted well enough by those.
	const leastShare, mostFits, stepsInFit = 0.02, 4, 40
	fr := &p.frame
	scattered := p.colour.Excess * p.colour.White * float64(fr.space.Looks()) / fr.space.Tones.Energy
	if !fr.coloured || len(p.lags.Turns) == 0 && scattered < leastShare*p.fit.Power || p.clock.Expired() {
		return false
	}
	if p.lags.Count == mostFits-1 || !p.clock.Fits(stepsInFit*p.fit.StepWork(len(p.fit.Waves))+p.fit.Reserve) {
		return false
	}
	return p.lags.Measure(&fr.space, p.fit.WeighFrame(), p.colour)
}

func (p *Plan) colourWork() float64 {
	return 2*scatter.Work(p.frame.projection.Rows, p.frame.projection.Rows/4) + p.fit.StepWork(len(p.fit.Waves))/2
}

// mostNoise bounds a sample's white noise from above. Few ports make the projection's floor uncertain.
func (p *Plan) mostNoise() float64 {
	const z = 2
	return p.frame.projection.Floor * order.NoiseQuantile(float64(p.keptPorts()*p.frame.space.UEPorts), z)
}

func (p *Plan) learnColour() {
	fr := &p.frame
	if !p.options.scatters() {
		return
	}
	p.colour.Learn(&scatter.Residual{
		Space: &fr.space, Weighted: p.fit.Weighted, Whitened: fr.whitened, Dims: fr.projection.Dims, Ports: p.keptPorts() * fr.space.UEPorts,
		QuietNoise: fr.projection.Noise.White, QuietCount: fr.quietCount, LeastNoise: p.fit.LeastNoise(), MostNoise: p.mostNoise(),
	})
	fr.coloured = p.colour.Rank > 0
}

func (p *Plan) whiten() {
	grid := p.plainGrid()
	grid.Waves = kernel.Shape(p.grid, grid.Waves.Rows, grid.Waves.Cols)
	whitener := p.colour.Whitener()
	p.fit.Whiten(whitener)
	kernel.Mul(grid.Waves, p.frame.projection.Grid.Columns(0, whitener.Rows), whitener)
	p.search.Scanner.SetGrid(grid)
	p.frame.whitened, p.search.Rules.Rough = true, true
}
