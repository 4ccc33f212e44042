// Package cell describes a cell's conditions in one type, and gives its traffic: users from the ray tracer, a CDL
// model or a scene, with their diffuse scatter, their motion and the users of other cells. Package render makes the frames.
package cell

import (
	"fmt"

	"extrap/dsp"
	"extrap/internal/sim/cdl"
	"extrap/internal/sim/raytrace"
	"extrap/internal/sim/render"
)

// Conditions is all that decides a cell's frames, beside the geometry. Start from Default.
type Conditions struct {
	// Options is the radio. Its seed draws the users too.
	render.Options
	// Preset is one of raytrace.Presets, or a model such as CDL-C-300. Empty is the mix.
	Preset string
	// UsersPerSite and CarrierHz steer the ray tracer: see raytrace.Options.
	UsersPerSite int
	CarrierHz    float64
	// Soundings above 1 makes users move: each gets an id, and this many soundings with their times.
	Soundings int
	// IntervalS and SpeedMps describe a moving user. With 0, each user draws their own.
	IntervalS, SpeedMps float64
	// UsersAtOnce moving users take turns. 0 is 1: a user's soundings come in a row.
	UsersAtOnce int
	// DiffuseShare of each user's power lies in a tail of weak rays behind their paths.
	DiffuseShare float64
	// Interferers users of other cells disturb each sounding, at the radio's SIR.
	Interferers int
	// XPRdB above 0 gives the rays TR 38.901's polarization matrices. With 0 a CDL model has its own, and other gains are split at random.
	XPRdB float64
}

const (
	maxUsersAtOnce  = dsp.MaxTrackedUsers
	maxInterferers  = 64
	maxDiffuseShare = 0.99
	maxXPRdB        = 100
)

// Default returns the conditions of `extrap simulate` with no flags: the mix, a perfect array, and white noise at 20 dB.
func Default() Conditions {
	return Conditions{Options: render.Options{Seed: 1, MinSNRdB: 20, MaxSNRdB: 20, TimingAdvance: true, TimingJitterS: render.DefaultTimingJitterS}}
}

func (c Conditions) validate() error {
	for _, limit := range []struct {
		name        string
		value, most float64
	}{
		{"number of users at once", float64(c.UsersAtOnce), maxUsersAtOnce},
		{"number of interferers", float64(c.Interferers), maxInterferers},
		{"diffuse share of the power", c.DiffuseShare, maxDiffuseShare},
		{"cross-polarization ratio in dB", c.XPRdB, maxXPRdB},
	} {
		if !(limit.value >= 0 && limit.value <= limit.most) {
			return fmt.Errorf("the %s is %g, expected 0 to %g", limit.name, limit.value, limit.most)
		}
	}
	if c.UsersAtOnce > 1 && c.Soundings <= 1 {
		return fmt.Errorf("%d users at once need more than one sounding of each", c.UsersAtOnce)
	}
	if cdl.Is(c.Preset) && (c.UsersPerSite != 0 || c.CarrierHz != 0) {
		return fmt.Errorf("%s has no sites and no carrier: those steer the ray tracer", c.Preset)
	}
	return c.tracing(0).Validate()
}

// UsersIn returns the number of users whose soundings begin within the first frames, if no track ends early.
func (c Conditions) UsersIn(frames int) int {
	seats := max(c.UsersAtOnce, 1)
	round := seats * max(c.Soundings, 1)
	return frames/round*seats + min(frames%round, seats)
}

// tracing returns the ray tracer's part of the conditions.
func (c Conditions) tracing(referenceHz float64) raytrace.Options {
	options := raytrace.Options{
		Seed: c.Seed, UsersPerSite: c.UsersPerSite, CarrierHz: c.CarrierHz, NominalHz: referenceHz,
		Soundings: c.Soundings, IntervalS: c.IntervalS, SpeedMps: c.SpeedMps,
	}
	if !cdl.Is(c.Preset) {
		options.Preset = c.Preset
	}
	return options
}

// Frames renders a cell's first frames: those that `extrap simulate` writes for the same conditions.
func Frames(g dsp.Geometry, c Conditions, count int) ([]render.Frame, error) {
	renderer, err := render.New(g, c.Options)
	if err != nil {
		return nil, err
	}
	traffic, err := NewTraffic(c, g.Array.ReferenceHz)
	if err != nil {
		return nil, err
	}
	frames := make([]render.Frame, count)
	for i := range frames {
		renderer.RenderLink(&frames[i], traffic.Next())
	}
	return frames, nil
}
