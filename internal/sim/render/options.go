package render

import (
	"errors"
	"fmt"
	"math"

	"extrap/dsp"
)

// Options describes the radio. The zero value is a perfect array at 0 dB, with absolute delays, and one UE port on every tone.
type Options struct {
	Seed uint64
	// Each user's SNR is drawn evenly from this range. Make both equal for a fixed one, or +Inf for no noise.
	MinSNRdB, MaxSNRdB float64
	// Each user's power over that of a link's interferers together is drawn evenly from this range.
	MinSIRdB, MaxSIRdB float64
	// TimingAdvance moves the first arrival to delay 0, give or take up to TimingJitterS, which a user keeps.
	TimingAdvance bool
	TimingJitterS float64
	// Each sounding has a timing error of its own with this rms value, and with SoundingPhase any phase. Both bands share them.
	SoundingTimingS float64
	SoundingPhase   bool
	// PortErrors are drawn once from the seed, and act on both bands.
	PortErrors PortErrors
	// NearField curves the wavefronts. With NearFieldRadiusM above 0, all radii are scaled to give the strongest path that one.
	NearField        bool
	NearFieldRadiusM float64

	// UEPorts is the number of a user's ports: two polarizations at each of up to four places. 0 is 1.
	UEPorts int
	// Each user gets a range of tones anywhere in the uplink, of a length drawn from these. 0 is the whole uplink.
	MinTones, MaxTones int
	// Hops above 1 splits a user's range into this many parts, of which each sounding covers one.
	Hops int
	// Comb above 1 gives each user one of this many offsets. The geometry's missing tones must then lack the comb's gaps.
	Comb int
}

// DefaultTimingJitterS is a typical error of timing advance.
const DefaultTimingJitterS = 20e-9

// PortErrors holds the rms errors of an uncalibrated array's ports.
type PortErrors struct {
	GainDB, PhaseDeg, DelayS float64
	// Coupling is the amplitude that a port picks up from each of the elements beside, above and below it, in its polarization.
	Coupling float64
}

// PanelFaults returns a multiple of an ordinary panel's faults: 0.7 dB, 5°, 0.1 ns, and coupling at −26 dB.
func PanelFaults(severity float64) PortErrors {
	return PortErrors{GainDB: 0.7 * severity, PhaseDeg: 5 * severity, DelayS: 0.1e-9 * severity, Coupling: 0.05 * severity}
}

func (o Options) validate(g dsp.Geometry) error {
	noiseless := math.IsInf(o.MinSNRdB, 1) && math.IsInf(o.MaxSNRdB, 1)
	if !noiseless && !isDecibelRange(o.MinSNRdB, o.MaxSNRdB) {
		return fmt.Errorf("the SNR range is %g to %g dB, expected a rising one within -100 to 300, or inf", o.MinSNRdB, o.MaxSNRdB)
	}
	if !isDecibelRange(o.MinSIRdB, o.MaxSIRdB) {
		return fmt.Errorf("the SIR range is %g to %g dB, expected a rising one within -100 to 300, or inf", o.MinSIRdB, o.MaxSIRdB)
	}
	for _, limit := range []struct {
		name        string
		value, most float64
	}{
		{"timing jitter in ns", o.TimingJitterS * 1e9, 1e6},
		{"soundings' timing error in ns", o.SoundingTimingS * 1e9, 1e6},
		{"gain error in dB", o.PortErrors.GainDB, 20},
		{"phase error in degrees", o.PortErrors.PhaseDeg, 1000},
		{"delay error in ns", o.PortErrors.DelayS * 1e9, 1e6},
		{"coupling's amplitude", o.PortErrors.Coupling, 1},
		{"near-field radius in metres", o.NearFieldRadiusM, 1e6},
		{"number of UE ports", float64(o.UEPorts), dsp.MaxUEPorts},
		{"number of hops", float64(o.Hops), float64(g.Uplink.Tones)},
		{"comb", float64(o.Comb), float64(g.Uplink.Tones)},
	} {
		if !(limit.value >= 0 && limit.value <= limit.most) {
			return fmt.Errorf("the %s is %g, expected 0 to %g", limit.name, limit.value, limit.most)
		}
	}
	if (o.MinTones != 0 || o.MaxTones != 0) && (o.MinTones < 1 || o.MinTones > o.MaxTones || o.MaxTones > g.Uplink.Tones) {
		return fmt.Errorf("a user sounds %d to %d tones, expected a rising range within the uplink's %d", o.MinTones, o.MaxTones, g.Uplink.Tones)
	}
	return o.checkShortestHop(g)
}

func isDecibelRange(low, high float64) bool { return -100 <= low && low <= high && high <= 300 }

// checkShortestHop makes sure that the engine can serve every sounding that may be drawn.
func (o Options) checkShortestHop(g dsp.Geometry) error {
	hop, places := dsp.Sounding{Tones: o.shortestRange(g.Uplink) / max(o.Hops, 1), Comb: o.Comb}, 1
	if hop.Tones == 0 {
		return errors.New("there are more hops than sounded tones")
	}
	if hop.Tones < g.Uplink.Tones {
		places = g.Uplink.Tones - hop.Tones + 1
	}
	stride := 1
	if o.MaxTones == 0 {
		stride = hop.Tones
	}
	for ; hop.FirstTone < places; hop.FirstTone += stride {
		for hop.CombOffset = 0; hop.CombOffset < max(o.Comb, 1); hop.CombOffset++ {
			if err := hop.Check(&g, &dsp.Options{}); err != nil {
				return fmt.Errorf("a sounding may be of the %d tones from %d on: %w", hop.Tones, hop.FirstTone, err)
			}
		}
	}
	return nil
}

func (o Options) shortestRange(uplink dsp.Band) int {
	if o.MaxTones == 0 {
		return uplink.Tones
	}
	return o.MinTones
}
