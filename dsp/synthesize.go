package dsp

import (
	"math"

	"extrap/dsp/internal/forecast"
	"extrap/dsp/internal/kernel"
	"extrap/dsp/internal/layout"
	"extrap/dsp/internal/synth"
	"extrap/dsp/internal/track"
)

// Synthesize writes the model-based downlink of an estimate, and sets the estimate's predicted NMSE for it.
// A tracked user's answer is remembered. It panics on a frame of the wrong length.
func (p *Plan) Synthesize(dst []complex64, e *Estimate) {
	checkLength("downlink", dst, e.UEPorts*p.geometry.DownlinkSamples())
	if !e.hasForecast() {
		clear(dst)
		return
	}
	p.renderer.Render(&e.forecast)
	p.deliver(dst, e, e.forecast.Errors())
}

// deliver blends the renderer's frame with the user's held answers, judges it and writes it.
func (p *Plan) deliver(dst []complex64, e *Estimate, errorsAtKnots [forecast.MostKnots]float32) {
	errors, powers := p.renderer.Errors(&e.forecast, errorsAtKnots), p.renderer.Power()
	p.renderer.Rein(&e.forecast, errors, powers)
	if e.timeNs != 0 && p.users != nil && p.users.Sizes().Rows > 0 {
		p.blend(e, errors, powers)
	}
	p.judge(e, errors, powers)
	p.renderer.Lags = e.forecast.Lags
	p.renderer.Finish(dst, e.forecast.Scale)
}

func (p *Plan) blend(e *Estimate, errors, powers []float32) {
	answer := track.Answer{Frame: p.renderer.Rows(), Errors: errors, Powers: powers, PerPower: float64(p.panel.Elements), TimeNs: e.timeNs}
	answer.First, answer.End = e.forecast.Reach.Sounded()
	// A network's fault must not outlast its frame.
	var power float32
	for _, own := range powers {
		power += own
	}
	if !(power < math.MaxFloat32) {
		return
	}
	if user, ok := p.users.Find(e.userID); ok {
		defer user.Release()
		p.blender.Blend(user, &answer)
	}
}

// SynthesizePaths writes one UE port's downlink of some paths. It panics on a frame of the wrong length.
func (p *Plan) SynthesizePaths(dst []complex64, paths []Path) {
	checkLength("downlink", dst, p.geometry.DownlinkSamples())
	var scale float64 // gains are kept near 1, where float32 is safe
	for i := range paths {
		scale = max(scale, math.Sqrt(paths[i].Power()))
	}
	c, r := newConverter(&p.geometry, layout.Band{Step: 1, Count: p.geometry.Uplink.Tones}), p.renderer
	r.Begin(c.placement(p.geometry.Downlink), 1, finestSquint)
	for ; len(paths) > 0 && scale > 0; paths = paths[min(synth.Batch, len(paths)):] {
		count := min(synth.Batch, len(paths))
		for i := range count {
			w := c.wave(&paths[i], 1/scale)
			for pol := range p.panel.Pols {
				r.Turns[i], r.Coefficients[pol*count+i] = w.Turns, w.Gain[pol]
			}
		}
		r.AddWaves(r.Turns[:count], layout.Plain, r.Coefficients[:], kernel.Repeat(r.Ones(), 1))
	}
	r.Finish(dst, scale)
}
