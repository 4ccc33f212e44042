package dataset

import (
	"math"
	"math/rand/v2"
	"slices"

	"extrap/dsp"
	"extrap/internal/sim/cell"
	"extrap/internal/sim/render"
	"extrap/rt/calibration"
)

// Setup is what a run of frames shares. A source has one, and a new one for each batch of the random simulator.
type Setup struct {
	// Geometry lacks the gaps of a comb: each frame's sounding states them.
	Geometry dsp.Geometry
	// Options allow for the frames' UE ports.
	Options dsp.Options
	// Conditions are those of rendered frames.
	Conditions cell.Conditions

	comb, combOffset int // as configured
	quirks           cell.Quirks
	users            *dsp.Users
	renderer         *render.Renderer
	calibration      *calibration.Calibration
}

// NewPlan returns a plan for the setup's frames. It tracks users together with the setup's other plans.
func (s *Setup) NewPlan() (*dsp.Plan, error) {
	plan, err := dsp.NewPlan(s.Geometry, s.Options)
	if err == nil && s.users != nil {
		plan.ShareUsers(s.users)
	}
	return plan, err
}

// Pair is one frame in both bands, as a calibrated array would see it.
type Pair struct {
	// Number counts the frames through all inputs.
	Number int
	Setup  *Setup
	// Both are [UE port][port][tone]. The uplink may hold anything outside the sounding, and Downlink is empty if the input has none.
	Uplink, Downlink []complex64
	// Hints has the sounding, and what a host said of the noise. It has a user and a time, both or neither, if the user may be tracked.
	Hints dsp.Hints
	// UserID is 0, or tells a moving user from all others of the source. Turn counts their earlier soundings.
	UserID uint32
	Turn   int
	// TruePaths, with the first UE port's gains, is nil for a recording.
	TruePaths []dsp.Path
	// Random gives the same numbers for the same seed and frame.
	Random *rand.Rand

	// downlinkFloor stands in for the noise that a rendered downlink lacks: extraction stops there.
	downlinkFloor float64
	link          render.Link // until it is rendered
}

// FirstUEPort returns the pair with one UE port. It shares the samples.
func (p *Pair) FirstUEPort() *Pair {
	first, uePorts := *p, max(p.Hints.Sounding.UEPorts, 1)
	first.Uplink, first.Downlink = p.Uplink[:len(p.Uplink)/uePorts], p.Downlink[:len(p.Downlink)/uePorts]
	first.Hints.Sounding.UEPorts = 1
	return &first
}

// SoundedRange returns the first tone of the sounding, and the one after its last.
func (p *Pair) SoundedRange() (first, end int) {
	s := p.Hints.Sounding
	if s.Tones == 0 {
		return s.FirstTone, p.Setup.Geometry.Uplink.Tones
	}
	return s.FirstTone, s.FirstTone + s.Tones
}

// SoundedGeometry returns the setup's geometry, with every tone that the frame does not hold among the missing ones.
func (p *Pair) SoundedGeometry() dsp.Geometry {
	g, s := p.Setup.Geometry, p.Hints.Sounding
	first, end := p.SoundedRange()
	g.MissingTones = nil
	for tone := range g.Uplink.Tones {
		if tone < first || tone >= end || tone%max(s.Comb, 1) != s.CombOffset || slices.Contains(p.Setup.Geometry.MissingTones, tone) {
			g.MissingTones = append(g.MissingTones, tone)
		}
	}
	return g
}

// calibrate takes the configured faults out of both bands.
func (p *Pair) calibrate() {
	g, c := p.Setup.Geometry, p.Setup.calibration
	for frame := range slices.Chunk(p.Uplink, g.UplinkSamples()) {
		c.CorrectUplink(frame)
	}
	for frame := range slices.Chunk(p.Downlink, g.DownlinkSamples()) {
		c.CorrectDownlink(frame)
	}
	p.Hints.NoisePower *= c.NoiseGain()
}

func (p *Pair) render(renderer *render.Renderer, noisyDownlink bool) {
	var frame render.Frame
	renderer.RenderLink(&frame, p.link)
	p.Setup.quirks.Filter(&frame)
	p.Uplink, p.Downlink, p.TruePaths, p.link = frame.Uplink, frame.Downlink, frame.Paths, render.Link{}
	if p.Hints.Sounding = frame.Sounding; frame.Sounding.Comb == 0 {
		p.Hints.Sounding.Comb, p.Hints.Sounding.CombOffset = p.Setup.comb, p.Setup.combOffset
	}
	if noisyDownlink {
		deviation := math.Sqrt(frame.NoisePower / 2)
		for i := range p.Downlink {
			p.Downlink[i] += complex64(complex(deviation*p.Random.NormFloat64(), deviation*p.Random.NormFloat64()))
		}
	} else {
		p.downlinkFloor = frame.NoisePower
	}
	// A perfect simulated array is not the one that the configuration calibrates.
	if p.Setup.Conditions.PortErrors != (render.PortErrors{}) {
		p.calibrate()
	}
}
