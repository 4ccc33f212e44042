package dsp

import (
	"math"

	"extrap/dsp/internal/layout"
	"extrap/dsp/internal/synth"
	"extrap/dsp/internal/track"
	"extrap/dsp/internal/wave"
)

// converter goes between paths, whose phase is that of port 0 at the reference frequency, and the
// waves of one sounded band, whose phase is that of the centre of the array and of that band.
type converter struct {
	array Array
	band  Band
	// turns is the slope on each axis for a direction cosine of 1, and for a delay of −1 s.
	turns         [3]float64
	squintPerTone float64
}

func newConverter(g *Geometry, sounded layout.Band) converter {
	c := converter{array: g.Array, band: Band{g.Uplink.ToneHz(sounded.First), g.Uplink.SpacingHz * float64(sounded.Step), sounded.Count}}
	squint := g.Array.Squint(c.band.CentreHz())
	c.turns = [3]float64{g.Array.SpacingH * squint, g.Array.SpacingV * squint, c.band.SpacingHz}
	if g.Array.Wideband {
		c.squintPerTone = c.band.SpacingHz / c.band.CentreHz()
	}
	return c
}

func (c *converter) sounding(timeNs int64) track.Sounding {
	return track.Sounding{TimeNs: timeNs, Turns: c.turns, Tones: c.band.Tones}
}

func (c *converter) placement(downlink Band) synth.Placement {
	return synth.Placement{
		Start: (downlink.StartHz - c.band.CentreHz()) / c.band.SpacingHz, Step: downlink.SpacingHz / c.band.SpacingHz, SquintPerTone: c.squintPerTone,
	}
}

// cornerRad returns the most phase that a wave may have at the array's corner. The search goes no further than the first alias.
func (c *converter) cornerRad(p *layout.Panel) float64 {
	const firstAlias = 1.5
	return p.CornerRad(min(c.turns[columnAxis], firstAlias), min(c.turns[rowAxis], firstAlias))
}

func (c *converter) lengths() wave.Lengths {
	return wave.Lengths{c.array.Columns, c.array.Rows, c.band.Tones}
}

// toCentre returns a wave's phase at the centre of the array and band, less that at port 0, and how
// much sooner it reaches that centre. Only a wideband array sees the time.
func (c *converter) toCentre(slopes *[3]float64) (turns, soonerS float64) {
	turns = (slopes[columnAxis]*float64(c.array.Columns-1) + slopes[rowAxis]*float64(c.array.Rows-1)) / 2
	if !c.array.Wideband {
		return turns, 0
	}
	return turns, turns / c.band.CentreHz()
}

// wave converts a path, and scales its gains.
func (c *converter) wave(p *Path, scale float64) (w wave.Wave) {
	w.Turns[columnAxis], w.Turns[rowAxis] = p.DirH*c.turns[columnAxis], p.DirV*c.turns[rowAxis]
	turns, soonerS := c.toCentre(&w.Turns)
	w.Turns[toneAxis] = -(p.DelayS - soonerS) * c.band.SpacingHz
	phasor := wave.Phasor(scale, turns-(c.band.CentreHz()-c.array.ReferenceHz)*p.DelayS)
	for pol := range c.array.Polarizations {
		w.Gain[pol] = complex64(p.Gain[pol] * phasor)
	}
	w.Measure(c.array.Polarizations)
	return w
}

func (c *converter) delayS(slopes *[3]float64) float64 {
	_, soonerS := c.toCentre(slopes)
	return soonerS - slopes[toneAxis]/c.band.SpacingHz
}

// path converts a wave, and scales the gains of its first UE port.
func (c *converter) path(w *wave.Wave, scale float64) (p Path) {
	p.DirH, p.DirV, p.DelayS = w.Turns[columnAxis]/c.turns[columnAxis], w.Turns[rowAxis]/c.turns[rowAxis], c.delayS(&w.Turns)
	turns, _ := c.toCentre(&w.Turns)
	phasor := wave.Phasor(scale, (c.band.CentreHz()-c.array.ReferenceHz)*p.DelayS-turns)
	for pol := range c.array.Polarizations {
		p.Gain[pol] = complex128(w.Gain[pol]) * phasor
	}
	return p
}

// windowTurns returns the whole turns that bring a tone slope's delay into the window.
func (c *converter) windowTurns(slopes *[3]float64, minDelayS float64) float64 {
	return math.Floor((c.delayS(slopes) - minDelayS) * c.band.SpacingHz)
}

// unwrap picks the alias of w whose delay lies in the window, and on a narrowband array the one nearest broadside.
func (c *converter) unwrap(w *wave.Wave, minDelayS float64) {
	lengths := c.lengths()
	if !c.array.Wideband {
		for axis := range toneAxis {
			w.Shift(axis, -math.RoundToEven(w.Turns[axis]), lengths[axis])
		}
	}
	w.Shift(toneAxis, c.windowTurns(&w.Turns, minDelayS), c.band.Tones)
}
