package main

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/pflag"

	"extrap/internal/sim/cell"
	"extrap/internal/sim/render"
	"extrap/rt"
)

// conditionFlags describe a cell and its soundings, the same in every command that renders frames.
// The seed, the SNR, the preset and the UE ports are each command's own.
type conditionFlags struct {
	set                                      *pflag.FlagSet
	conditions                               cell.Conditions
	interval                                 time.Duration
	sir, soundedTones                        string
	panelFaults, couplingDB                  float64
	jitterNs, delayErrorNs, soundingTimingNs float64
	combOffsets                              bool
}

func addConditionFlags(flags *pflag.FlagSet) *conditionFlags {
	f := &conditionFlags{set: pflag.NewFlagSet("conditions", pflag.ContinueOnError), conditions: cell.Default()}
	set, c := f.set, &f.conditions
	set.StringVar(&f.sir, "sir", "inf", "a user's power over that of other cells' users, in `dB`: a value, a range such as 0:20, or inf")
	set.IntVar(&c.Interferers, "interferers", 2, "users of other cells who share the power that --sir gives them")
	set.Float64Var(&c.DiffuseShare, "diffuse", 0, "`share` of each user's power that is diffuse scatter")
	set.Float64Var(&c.XPRdB, "xpr-db", 0, "give rays TR 38.901's polarization matrices, with this cross-polarization ratio (default: a CDL model's own)")
	set.Float64Var(&f.panelFaults, "panel-faults", 0, "a `multiple` of an ordinary panel's faults: 0.7 dB, 5 degrees, 0.1 ns, coupling at -26 dB")
	set.Float64Var(&c.PortErrors.GainDB, "gain-error-db", 0, "rms gain error of the ports")
	set.Float64Var(&c.PortErrors.PhaseDeg, "phase-error-deg", 0, "rms phase error of the ports")
	set.Float64Var(&f.delayErrorNs, "delay-error-ns", 0, "rms delay error of the ports")
	set.Float64Var(&f.couplingDB, "coupling-db", math.Inf(-1), "rms coupling from each neighbouring element, such as -26")
	set.BoolVar(&c.NearField, "near-field", false, "use spherical wavefronts")
	set.Float64Var(&c.NearFieldRadiusM, "near-field-radius", 0, "use spherical wavefronts, scaled to give the strongest this radius in metres")
	set.Float64Var(&f.jitterNs, "timing-jitter-ns", render.DefaultTimingJitterS*1e9, "largest error of the timing advance")
	set.IntVar(&c.Soundings, "soundings", 1, "soundings of each user; above 1, users move and have ids and times")
	set.DurationVar(&f.interval, "interval", 0, "time between a moving user's soundings (default: drawn from 2 to 40 ms)")
	set.Float64Var(&c.SpeedMps, "speed", 0, "a moving user's speed in m/s (default: drawn from 0.5 to 30)")
	set.IntVar(&c.UsersAtOnce, "users-at-once", 1, "moving users who take turns")
	set.BoolVar(&c.SoundingPhase, "sounding-phase", false, "give each sounding a random phase")
	set.Float64Var(&f.soundingTimingNs, "sounding-timing-ns", 0, "rms timing error of each sounding")
	set.StringVar(&f.soundedTones, "sounded-tones", "", "give each user a range of this many `tones`, such as 68 or 16:136, anywhere in the uplink (default: all)")
	set.IntVar(&c.Hops, "hops", 1, "split a user's range into this many hops, one to a sounding")
	set.BoolVar(&f.combOffsets, "comb-offsets", false, "give each user their own offset in uplink.comb")
	flags.AddFlagSet(set)
	return f
}

// given returns the name of one of the flags that was set, or "".
func (f *conditionFlags) given() (name string) {
	f.set.VisitAll(func(flag *pflag.Flag) {
		if flag.Changed && name == "" {
			name = flag.Name
		}
	})
	return name
}

// resolve returns the conditions, with the defaults for what the flags do not cover.
func (f *conditionFlags) resolve(config rt.Config) (c cell.Conditions, err error) {
	c = f.conditions
	c.IntervalS, c.TimingJitterS, c.SoundingTimingS = f.interval.Seconds(), f.jitterNs*1e-9, f.soundingTimingNs*1e-9
	c.NearField = c.NearField || c.NearFieldRadiusM > 0
	if c.PortErrors, err = f.portErrors(); err != nil {
		return c, err
	}
	if c.MinSIRdB, c.MaxSIRdB, err = parseDecibelRange("--sir", f.sir); err != nil {
		return c, err
	}
	if math.IsInf(c.MinSIRdB, 1) && math.IsInf(c.MaxSIRdB, 1) {
		if f.set.Changed("interferers") && !f.set.Changed("sir") && c.Interferers != 0 {
			return c, fmt.Errorf("--interferers is %d, but they have no power: give --sir", c.Interferers)
		}
		c.Interferers, c.MinSIRdB, c.MaxSIRdB = 0, 0, 0
	} else if c.Interferers == 0 {
		return c, fmt.Errorf("--sir is %s, but --interferers is 0", f.sir)
	}
	if f.soundedTones != "" {
		if c.MinTones, c.MaxTones, err = parseRange(f.soundedTones, strconv.Atoi); err != nil || c.MinTones < 1 {
			return c, fmt.Errorf("--sounded-tones is %q, expected a number of tones, or a range such as 16:136", f.soundedTones)
		}
	}
	if f.combOffsets {
		if c.Comb = config.Uplink.Comb; c.Comb < 2 {
			return c, fmt.Errorf("--comb-offsets needs a comb, and uplink.comb is %d", c.Comb)
		}
	}
	return c, nil
}

// portErrors starts from --panel-faults. Each error's own flag replaces its part.
func (f *conditionFlags) portErrors() (render.PortErrors, error) {
	const mostFaults = 20 // the coupling is then as strong as the signal
	if !(f.panelFaults >= 0 && f.panelFaults <= mostFaults) {
		return render.PortErrors{}, fmt.Errorf("--panel-faults is %g, expected 0 to %d", f.panelFaults, mostFaults)
	}
	if !(f.couplingDB <= 0) {
		return render.PortErrors{}, fmt.Errorf("--coupling-db is %g, expected 0 or less, such as -26", f.couplingDB)
	}
	errs := render.PanelFaults(f.panelFaults)
	replace := func(flag string, part *float64, value float64) {
		if f.set.Changed(flag) {
			*part = value
		}
	}
	replace("gain-error-db", &errs.GainDB, f.conditions.PortErrors.GainDB)
	replace("phase-error-deg", &errs.PhaseDeg, f.conditions.PortErrors.PhaseDeg)
	replace("delay-error-ns", &errs.DelayS, f.delayErrorNs*1e-9)
	replace("coupling-db", &errs.Coupling, math.Pow(10, f.couplingDB/20))
	return errs, nil
}

func parseDecibelRange(flag, text string) (low, high float64, err error) {
	low, high, err = parseRange(text, func(number string) (float64, error) { return strconv.ParseFloat(number, 64) })
	if err != nil {
		return 0, 0, fmt.Errorf("%s is %q, expected a value in dB, a range such as 0:30, or inf", flag, text)
	}
	return low, high, nil
}

// parseRange reads LOW:HIGH, or one value for both.
func parseRange[T any](text string, parse func(string) (T, error)) (low, high T, err error) {
	lowText, highText, isRange := strings.Cut(text, ":")
	low, err = parse(lowText)
	if high = low; err == nil && isRange {
		high, err = parse(highText)
	}
	return low, high, err
}
