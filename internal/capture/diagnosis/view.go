package diagnosis

import (
	"slices"

	"extrap/dsp"
	"extrap/internal/format/trace"
	"extrap/rt/calibration"
	"extrap/rt/config"
)

const (
	// A tone this far under the median is empty: guard band, DC or a comb's gap. Fades on a whole array are shallower.
	emptyToneRatio = 0.03
	// A tone this far over its neighbours holds a spur or a narrow interferer.
	spurRatio, spurNeighbours = 2.0, 6
	// A port this far over the upper quartile is noisy. The quartile lies in the stronger polarization.
	noisyPortRatio = 6.0
)

// view is one frame's first UE port, with the samples that cannot be judged set to zero.
type view struct {
	userID        uint32
	ports, tones  int
	samples       []complex64 // [port][tone]
	sounded, live []bool      // by tone: those that hold anything, and those that are not masked since
	// Mean powers, before outliers were masked.
	portPower, tonePower []float64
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

// newView returns nil for a frame with too few tones that hold anything.
func newView(frame *trace.Frame, c config.Config) *view {
	v := &view{userID: frame.UserID, ports: c.Array.Polarizations * c.Array.Columns * c.Array.Rows, tones: c.Uplink.Tones}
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
	if len(v.liveTones()) < dsp.MinTones {
		return nil
	}
	v.sounded = slices.Clone(v.live)
	return v
}

func (v *view) port(port int) []complex64 { return v.samples[port*v.tones:][:v.tones] }

func (v *view) isSounded(tone int) bool { return tone >= 0 && tone < v.tones && v.sounded[tone] }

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
}

func (v *view) powers() (byPort, byTone []float64) {
	byPort, byTone = make([]float64, v.ports), make([]float64, v.tones)
	liveTones := float64(len(v.liveTones()))
	for port := range v.ports {
		for tone, z := range v.port(port) {
			power := abs2(complex128(z))
			byPort[port] += power / liveTones
			byTone[tone] += power / float64(v.ports)
		}
	}
	return byPort, byTone
}

// maskOutliers hides what the estimator also weighs down, so that it is not taken for another fault.
func (v *view) maskOutliers() {
	v.portPower, v.tonePower = v.powers()
	usual := quantile(v.portPower, 0.75)
	for port, power := range v.portPower {
		if usual > 0 && power > noisyPortRatio*usual {
			clear(v.port(port))
		}
	}
	_, byTone := v.powers()
	v.maskTones(byTone, func(powers []float64) func(int) bool {
		usual := quantile(powers, 0.8) // among the sounded tones of a comb of 4
		return func(i int) bool { return powers[i] < emptyToneRatio*usual }
	})
	v.maskTones(byTone, func(powers []float64) func(int) bool {
		return func(i int) bool {
			return powers[i] > spurRatio*median(powers[max(i-spurNeighbours, 0):min(i+spurNeighbours+1, len(powers))])
		}
	})
}

// maskTones shows a test the powers of the live tones, and masks those that it picks.
func (v *view) maskTones(byTone []float64, newTest func(powers []float64) func(i int) bool) {
	tones := v.liveTones()
	powers := make([]float64, len(tones))
	for i, tone := range tones {
		powers[i] = byTone[tone]
	}
	isOutlier := newTest(powers)
	for i, tone := range tones {
		if isOutlier(i) {
			v.live[tone] = false
			for port := range v.ports {
				v.port(port)[tone] = 0
			}
		}
	}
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
	r.sounded = slices.Concat(v.sounded[first:], v.sounded[:first])
	for port := range v.ports {
		r.samples = append(append(r.samples, v.port(port)[first:]...), v.port(port)[:first]...)
	}
	return &r
}
