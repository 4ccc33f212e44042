package diagnosis

import (
	"slices"

	"extrap/dsp"
	"extrap/internal/format/trace"
	"extrap/rt/calibration"
	"extrap/rt/config"
)

// view is one frame's first UE port, with the samples that cannot be judged set to zero.
type view struct {
	userID        uint32
	ports, tones  int
	samples       []complex64 // [port][tone]
	sounded, live []bool      // by tone: those that hold anything, and those that are not masked since
	unmasked      []complex64 // the samples with their outliers
}

// soundedTones marks the tones that the engine reads.
func soundedTones(frame *trace.Frame, c config.Config) []bool {
	s, sounded := frame.Sounding(max(c.Uplink.Comb, 1), c.Uplink.CombOffset), make([]bool, c.Uplink.Tones)
	for tone := range sounded {
		sounded[tone] = tone >= s.FirstTone && (s.Tones == 0 || tone-s.FirstTone < s.Tones) && tone%s.Comb == s.CombOffset
	}
	for _, tone := range c.Uplink.MissingTones {
		sounded[tone] = false
	}
	return sounded
}

func newView(frame *trace.Frame, c config.Config) *view {
	v := &view{userID: frame.UserID, ports: c.Geometry().Array.Ports(), tones: c.Uplink.Tones}
	sounded := soundedTones(frame, c)
	v.samples, v.live = make([]complex64, v.ports*v.tones), make([]bool, v.tones)
	for port := range v.ports {
		if slices.Contains(c.Array.DeadPorts, port) {
			continue
		}
		for tone, z := range frame.Uplink[port*v.tones:][:v.tones] {
			if sounded[tone] && isFinite(z) && z != 0 {
				v.port(port)[tone], v.live[tone] = z, true
			}
		}
	}
	v.sounded = slices.Clone(v.live)
	return v
}

func (v *view) isUsable() bool {
	return len(v.liveTones()) >= dsp.MinTones && slices.ContainsFunc(v.samples, func(z complex64) bool { return z != 0 })
}

func (v *view) port(port int) []complex64 { return v.samples[port*v.tones:][:v.tones] }

func (v *view) isLive(tone int) bool { return tone >= 0 && tone < v.tones && v.live[tone] }

func (v *view) liveTones() (tones []int) {
	for tone, live := range v.live {
		if live {
			tones = append(tones, tone)
		}
	}
	return tones
}

// lattice returns the step between live tones: the comb, whether or not it is configured.
func (v *view) lattice() (step int) {
	tones := v.liveTones()
	for _, tone := range tones {
		step = gcd(step, tone-tones[0])
	}
	return max(step, 1)
}

func (v *view) calibrate(chains *calibration.Calibration) {
	chains.CorrectUplink(v.samples)
	for i, z := range v.samples {
		if !isFinite(z) {
			v.samples[i] = 0
		}
	}
	v.unmasked = slices.Clone(v.samples)
}

// turn sums, over the ports, one tone's sample times the conjugate of an earlier one's.
func (v *view) turn(from, to int) (sum complex128) {
	for at := 0; at < len(v.samples); at += v.tones {
		earlier := complex128(v.samples[at+from])
		sum += complex128(v.samples[at+to]) * complex(real(earlier), -imag(earlier))
	}
	return sum
}

// rotated returns the view that starts at one of this one's tones, and wraps round.
func (v *view) rotated(first int) *view {
	r := *v
	r.samples, r.live = make([]complex64, 0, len(v.samples)), slices.Concat(v.live[first:], v.live[:first])
	for port := range v.ports {
		r.samples = append(append(r.samples, v.port(port)[first:]...), v.port(port)[:first]...)
	}
	return &r
}
