package cell

import (
	"fmt"
	"math"
	"math/rand/v2"

	"extrap/dsp"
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

// Draw returns a random geometry and random conditions, of the kinds that are deployed, for a network that must serve
// them all. The geometry lacks the gaps of the conditions' comb. The SNR is left at Default's.
func Draw(source *rand.Rand) (dsp.Geometry, Conditions) {
	r := random{source}
	for {
		c := r.drawConditions()
		g := dsp.Geometry{Array: r.drawArray()}
		r.drawBands(&g)
		r.drawSoundings(&c, g)
		windowS := 1 / (g.Uplink.SpacingHz * float64(max(c.Comb, 1)))
		g.MinDelayS = -max(r.uniform(0.04, 0.12)*windowS, c.TimingJitterS+4*c.SoundingTimingS+10e-9)
		if r.chance(0.25) {
			// The last clusters come at about ten times the spread.
			c.Preset = fmt.Sprintf("CDL-%c-%.0f", 'A'+r.IntN(5), min(r.logUniform(20, 400), 0.07*windowS*1e9))
			c.UsersPerSite = 0
		}
		if r.chance(0.05) && g.Array.Ports() >= 8 {
			g.DeadPorts = []int{r.IntN(g.Array.Ports())}
		}
		if isWithinBounds(g, c, windowS) {
			return g, c
		}
	}
}

func isWithinBounds(g dsp.Geometry, c Conditions, windowS float64) bool {
	up, down := g.Uplink, g.Downlink
	spanHz := max(up.ToneHz(up.Tones), down.ToneHz(down.Tones)) - min(up.StartHz, down.StartHz)
	samples := max(g.UplinkSamples(), g.DownlinkSamples())
	hopTones := c.MinTones
	if hopTones == 0 {
		hopTones = up.Tones
	}
	return g.Array.Ports() <= randomMaxPorts && g.Array.Columns*g.Array.Rows > 1 &&
		samples <= randomMaxSamples && samples*c.UEPorts <= 2*randomMaxSamples &&
		hopTones/max(c.Hops, 1)/max(c.Comb, 1) >= randomMinHopTones &&
		windowS >= randomMinWindowS && windowS <= randomMaxWindowS && spanHz <= randomMaxSpan*g.Array.ReferenceHz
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
	if g.Downlink = g.Uplink; r.chance(0.3) {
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
	c.Seed, c.TimingJitterS, c.UEPorts = r.Uint64(), r.uniform(10e-9, 60e-9), r.pick(1, 1, 1, 1, 1, 1, 2, 2, 4, 4)
	if r.chance(0.2) {
		c.Preset, c.UsersPerSite = [...]string{"sparse", "medium", "dense"}[r.IntN(3)], 8
	}
	if r.chance(0.35) {
		c.Interferers, c.MinSIRdB, c.MaxSIRdB = r.pick(1, 2, 2, 3, 4), -5, 20
	}
	if r.chance(0.45) {
		c.PortErrors = render.PanelFaults(r.logUniform(0.15, 2.5))
	}
	if r.chance(0.45) {
		c.DiffuseShare = r.logUniform(0.005, 0.3)
	}
	if r.chance(0.5) {
		c.XPRdB = r.uniform(5, 14)
	}
	c.NearField = r.chance(0.1)
	return c
}

// drawSoundings gives ranges and hops mostly where the downlink is the uplink's carrier, since that is their use.
func (r random) drawSoundings(c *Conditions, g dsp.Geometry) {
	partly := r.chance(0.1)
	if g.Downlink == g.Uplink {
		partly = r.chance(0.8)
	}
	moving := r.chance(0.12)
	if partly && r.chance(0.45) {
		c.Hops, moving = r.pick(2, 3, 4, 4, 4, 6, 8), r.chance(0.75)
	} else if partly {
		c.MinTones, c.MaxTones = max(g.Uplink.Tones/r.pick(2, 4, 8), 1), g.Uplink.Tones*r.pick(2, 3, 4)/4
	}
	if moving {
		c.Soundings, c.SoundingPhase, c.SoundingTimingS = 8, true, r.uniform(0, 8e-9)
	}
	if r.chance(0.1) {
		c.Comb = r.pick(2, 4)
	}
}

// random adds the distributions that a cell is drawn from.
type random struct{ *rand.Rand }

func (r random) uniform(low, high float64) float64 { return low + (high-low)*r.Float64() }

func (r random) logUniform(low, high float64) float64 { return low * math.Pow(high/low, r.Float64()) }

func (r random) chance(probability float64) bool { return r.Float64() < probability }

func (r random) pick(values ...int) int { return values[r.IntN(len(values))] }
