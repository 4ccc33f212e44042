package cell

import (
	"fmt"
	"math"
	"math/rand/v2"

	"extrap/dsp"
	"extrap/internal/sim/cdl"
	"extrap/internal/sim/render"
)

// Bounds of a random cell. The samples are bounded so that no frame takes much longer than a 64T64R carrier's.
const (
	randomMaxPorts, randomMaxSamples   = 256, 64 * 272
	randomMinTones, randomMaxTones     = 12, 300
	randomMinHopTones                  = 6
	randomMinWindowS, randomMaxWindowS = 400e-9, 17e-6
	// randomMaxSpan is the most that both bands together span, as a share of the carrier.
	randomMaxSpan = 0.16
)

// Random is a cell that was drawn at random. Its geometry lacks the gaps of its conditions' comb.
type Random struct {
	Geometry   dsp.Geometry
	Conditions Conditions
	Quirks     Quirks
}

// The shares of the kinds of random cells. The rest have any array and any bands.
const macroShare, idealShare, indoorShare = 0.36, 0.27, 0.11

// Draw returns a random cell, of the kinds that are deployed, for a network that must serve them all. The SNR is left at Default's.
func Draw(source *rand.Rand) Random {
	r := random{source}
	for kind := r.Float64(); ; {
		cell := Random{Geometry: dsp.Geometry{Array: r.drawArray()}, Conditions: r.drawConditions()}
		g, c := &cell.Geometry, &cell.Conditions
		r.drawBands(g)
		cdlShare, stretchedShare := 0.25, 0.3
		switch {
		case kind < macroShare:
			r.makeMacro(g)
		case kind < macroShare+idealShare:
			cdlShare, stretchedShare = 0.03, 0.2
			r.makeIdeal(g, c)
		case kind < macroShare+idealShare+indoorShare:
			r.makeIndoor(&cell)
		}
		r.drawSoundings(c, *g)
		windowS := 1 / (g.Uplink.SpacingHz * float64(max(c.Comb, 1)))
		g.MinDelayS = -max(r.uniform(0.04, 0.12)*windowS, c.TimingJitterS+4*c.SoundingTimingS+10e-9)
		if r.chance(cdlShare) {
			// The last clusters come at about ten times the spread.
			c.Preset = fmt.Sprintf("CDL-%c-%.0f", 'A'+r.IntN(5), min(r.logUniform(20, 500), 0.12*windowS*1e9))
			c.UsersPerSite = 0
		}
		if cell.Quirks.DelayScale == 0 && r.chance(stretchedShare) {
			cell.Quirks.DelayScale, cell.Quirks.AngleScale = r.logUniform(0.4, 1.6), r.logUniform(0.5, 2)
		}
		r.drawMasks(g)
		if isWithinBounds(*g, *c, windowS) {
			return cell
		}
	}
}

// DrawThinned returns a random cell with no scatter, whose users have lost many of their paths. In the ray tracer's sites nearly
// every path hides a reflection off the ground, and a network that knows only those corrects paths that are right.
func DrawThinned(source *rand.Rand) Random {
	const leastPorts = 16
	for r := (random{source}); ; {
		cell := Draw(source)
		c := &cell.Conditions
		if c.DiffuseShare == 0 && c.Interferers == 0 && c.Soundings <= 1 && !cdl.Is(c.Preset) && cell.Geometry.Array.Ports() >= leastPorts {
			cell.Quirks.KeptShare, cell.Quirks.LeastPower = r.uniform(0.05, 0.6), r.logUniform(3e-4, 3e-2)
			return cell
		}
	}
}

// span returns the ends of both bands together.
func span(g dsp.Geometry) (lowHz, highHz float64) {
	up, down := g.Uplink, g.Downlink
	return min(up.StartHz, down.StartHz), max(up.ToneHz(up.Tones), down.ToneHz(down.Tones))
}

func isWithinBounds(g dsp.Geometry, c Conditions, windowS float64) bool {
	lowHz, highHz := span(g)
	samples := max(g.UplinkSamples(), g.DownlinkSamples())
	hopTones := c.MinTones
	if hopTones == 0 {
		hopTones = g.Uplink.Tones
	}
	return g.Array.Ports() <= randomMaxPorts && samples <= randomMaxSamples && samples*c.UEPorts <= 2*randomMaxSamples &&
		hopTones/max(c.Hops, 1)/max(c.Comb, 1) >= randomMinHopTones+len(g.MissingTones) &&
		windowS >= randomMinWindowS && windowS <= randomMaxWindowS && highHz-lowHz <= randomMaxSpan*g.Array.ReferenceHz
}

// setBands gives the uplink some tones, and a downlink of the same spacing that lies a gap above or below it.
func (r random) setBands(g *dsp.Geometry, tones, downlinkTones int, widthHz, gapBands float64) {
	g.Uplink = dsp.Band{StartHz: g.Array.ReferenceHz - widthHz*r.Float64(), SpacingHz: widthHz / float64(tones), Tones: tones}
	g.Downlink = dsp.Band{StartHz: g.Uplink.StartHz + widthHz*(1+gapBands), SpacingHz: g.Uplink.SpacingHz, Tones: downlinkTones}
	if r.chance(0.4) {
		g.Downlink.StartHz = g.Uplink.StartHz - widthHz*gapBands - g.Uplink.SpacingHz*float64(downlinkTones)
	}
}

// makeMacro gives a cell a dual-polarized panel of about 64 ports in the mid band, which mostly sounds half of its carrier.
func (r random) makeMacro(g *dsp.Geometry) {
	a := &g.Array
	a.Columns, a.Rows, a.Polarizations, a.ReferenceHz = r.pick(4, 6, 8, 8, 8, 8, 8, 12), r.pick(2, 3, 4, 4, 4, 4, 4, 6), 2, r.uniform(2.5e9, 4.9e9)
	tones, widthHz := int(r.logUniform(30, 150)), r.logUniform(30e6, 80e6)
	if r.setBands(g, tones, tones, widthHz, 0); r.chance(0.2) {
		r.setBands(g, 2*tones, 2*tones, 1.6*widthHz, 0)
		g.Downlink = g.Uplink
	}
}

// makeIdeal gives a cell a perfect array of about 128 ports in white noise, and few tones, as in the literature.
func (r random) makeIdeal(g *dsp.Geometry, c *Conditions) {
	a := &g.Array
	a.Columns, a.Rows, a.Polarizations, a.ReferenceHz = r.pick(8, 12, 16, 16, 16, 20), r.pick(4, 6, 8, 8, 8), r.pick(1, 1, 1, 2), r.uniform(2.5e9, 4.9e9)
	tones := int(r.uniform(24, 48))
	r.setBands(g, tones, tones, r.uniform(45e6, 100e6), max(r.uniform(-0.1, 0.5), 0))
	c.Interferers, c.PortErrors, c.DiffuseShare, c.NearField, c.UEPorts = 0, render.PortErrors{}, 0, false, 1
	if a.Polarizations == 1 {
		c.XPRdB = 0
	}
}

// makeIndoor gives a cell much scatter from all sides, and a small or uncalibrated array behind a plain radio.
func (r random) makeIndoor(cell *Random) {
	g, c := &cell.Geometry, &cell.Conditions
	if r.chance(0.75) {
		g.Array.Columns, g.Array.Rows, g.Array.Polarizations = r.pick(1, 1, 2, 3, 4, 4, 8), r.pick(1, 1, 1, 2), r.pick(1, 1, 1, 2)
	}
	tones := int(r.logUniform(16, 200))
	r.setBands(g, tones, int(float64(tones)*r.uniform(0.3, 0.9)), r.logUniform(8e6, 160e6), 0)
	c.DiffuseShare, c.NearField, c.UEPorts = min(r.logUniform(0.03, 1.5), 0.95), r.chance(0.3), r.pick(1, 1, 1, 2)
	if r.chance(0.7) {
		c.Interferers = 0
	}
	if r.chance(0.65) {
		c.PortErrors = r.drawUncalibrated()
	}
	cell.Quirks.DelayScale, cell.Quirks.AngleScale = r.logUniform(0.2, 1.3), r.logUniform(1, 6)
	if r.chance(0.75) {
		r.drawFilter(&cell.Quirks, *g)
	}
}

func (r random) drawUncalibrated() render.PortErrors {
	return render.PortErrors{GainDB: r.uniform(0.5, 3), PhaseDeg: r.logUniform(20, 400), DelayS: r.logUniform(0.05e-9, 5e-9), Coupling: r.uniform(0, 0.15)}
}

func (r random) drawMasks(g *dsp.Geometry) {
	if r.chance(0.05) && g.Array.Ports() >= 8 {
		g.DeadPorts = []int{r.IntN(g.Array.Ports())}
	}
	if tones := g.Uplink.Tones; r.chance(0.06) && tones >= 24 {
		first := 1 + r.IntN(tones-4)
		g.MissingTones = []int{first, first + 1, first + 2}[:r.pick(1, 1, 3)]
	}
}

func (r random) drawArray() dsp.Array {
	a := dsp.Array{
		Columns: r.pick(1, 2, 3, 4, 4, 4, 6, 8, 8, 8, 8, 12, 16, 16, 32), Rows: r.pick(1, 1, 2, 2, 3, 4, 4, 4, 6, 8, 8), Polarizations: r.pick(1, 2, 2),
		SpacingH: 0.5, SpacingV: 0.5, ReferenceHz: r.logUniform(1.7e9, 7e9), Wideband: r.chance(0.75),
	}
	if r.chance(0.4) {
		a.SpacingH = r.uniform(0.4, 0.7)
	}
	if r.chance(0.6) {
		a.SpacingV = r.uniform(0.45, 1)
	}
	if r.chance(0.2) {
		a.ReferenceHz = r.logUniform(0.6e9, 40e9)
	}
	return a
}

// drawBands puts the downlink on the uplink, next to it, or up to three of its widths away, on either side.
func (r random) drawBands(g *dsp.Geometry) {
	tones, widthHz := int(r.logUniform(randomMinTones, randomMaxTones)), r.logUniform(5e6, 200e6)
	g.Uplink = dsp.Band{StartHz: g.Array.ReferenceHz - widthHz*r.Float64(), SpacingHz: widthHz / float64(tones), Tones: tones}
	if g.Downlink = g.Uplink; r.chance(0.25) {
		return
	}
	down := &g.Downlink
	if r.chance(0.35) {
		down.Tones = max(int(float64(tones)*r.logUniform(0.2, 2)), 1)
	}
	if r.chance(0.15) {
		finer := r.logUniform(0.5, 2)
		down.SpacingHz, down.Tones = down.SpacingHz/finer, max(int(float64(down.Tones)*finer), 1)
	}
	gapHz := 0.0
	if r.chance(0.55) {
		gapHz = widthHz * r.logUniform(0.03, 3)
	}
	if down.StartHz += widthHz + gapHz; r.chance(0.4) {
		down.StartHz = g.Uplink.StartHz - gapHz - down.SpacingHz*float64(down.Tones)
	}
}

func (r random) drawConditions() Conditions {
	c := Default()
	c.Seed, c.TimingJitterS, c.UEPorts = r.Uint64(), r.uniform(10e-9, 60e-9), r.pick(1, 1, 1, 1, 1, 1, 1, 1, 1, 2, 4, 4)
	if r.chance(0.2) {
		c.Preset, c.UsersPerSite = [...]string{"sparse", "medium", "dense"}[r.IntN(3)], 8
	}
	if r.chance(0.35) {
		c.Interferers, c.MinSIRdB, c.MaxSIRdB = r.pick(1, 2, 2, 3, 4), -5, 20
	}
	if r.chance(0.45) {
		c.PortErrors = render.PanelFaults(r.logUniform(0.25, 2.5))
	} else if r.chance(0.05) {
		c.PortErrors = r.drawUncalibrated()
	}
	if r.chance(0.4) {
		c.DiffuseShare = r.logUniform(0.007, 0.3)
	}
	if r.chance(0.65) {
		c.XPRdB = r.uniform(5, 14)
	}
	c.NearField = r.chance(0.06)
	return c
}

// drawSoundings gives ranges and hops mostly where the downlink is the uplink's carrier, since that is their use.
func (r random) drawSoundings(c *Conditions, g dsp.Geometry) {
	partly := r.chance(0.05)
	if g.Downlink == g.Uplink {
		partly = r.chance(0.8)
	}
	moving := r.chance(0.07)
	if partly && r.chance(0.6) {
		c.Hops, moving = r.pick(2, 3, 4, 4, 4, 6, 8, 17), r.chance(0.75)
	} else if partly {
		c.MinTones, c.MaxTones = max(g.Uplink.Tones/r.pick(2, 4, 8, 16), 1), g.Uplink.Tones*r.pick(2, 3, 4)/4
	}
	if moving {
		c.Soundings, c.SoundingPhase, c.SoundingTimingS = 8, true, r.uniform(0, 8e-9)
	}
	if r.chance(0.05) {
		c.Comb = r.pick(2, 4)
	}
}

// random adds the distributions that a cell is drawn from.
type random struct{ *rand.Rand }

func (r random) uniform(low, high float64) float64 { return low + (high-low)*r.Float64() }

func (r random) logUniform(low, high float64) float64 { return low * math.Pow(high/low, r.Float64()) }

func (r random) chance(probability float64) bool { return r.Float64() < probability }

func (r random) pick(values ...int) int { return values[r.IntN(len(values))] }
