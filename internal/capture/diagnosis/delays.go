package diagnosis

import (
	"fmt"
	"math"
	"math/bits"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/cmplxs"
	"gonum.org/v1/gonum/dsp/fourier"
	"gonum.org/v1/gonum/floats"

	"extrap/rt/config"
)

const (
	// A bin holds a path if it is this many times the distance from the lower quartile to the median above
	// the median. That adapts to interference, which varies more from bin to bin than white noise does.
	floorSpreads = 16
	// minDistinct channels are needed to tell how frames were recorded from what one channel happens to be.
	minDistinct = 8
	// Frames whose strongest paths match this well over the ports show the same channel.
	sameChannel = 0.98
)

// delays holds the frames' power over one delay window, which starts at delay.min_ns.
type delays struct {
	firstNs, windowNs float64
	bins              int
	profiles          []*profile
}

// profile is one frame's power by delay, summed over the ports.
type profile struct {
	*view
	taps                      [][]complex128 // [bin][port]
	power, excess             []float64      // all of it, and what stands above the floor
	total, totalExcess, floor float64
	binsPerCell               float64
	peak                      int
	// The strongest delay on each port, from the lower and the upper half of the tones, and from all.
	lower, upper, strongest []complex128
}

func newDelays(views []*view, c config.Config) *delays {
	step := 0
	for _, v := range views {
		step = gcd(step, v.lattice())
	}
	const oversampling = 1.5 // at least
	bins := 1 << bits.Len(uint(oversampling*float64(c.Uplink.Tones/step+1)))
	d := &delays{firstNs: c.Delay.MinNs, windowNs: 1e9 / (c.Uplink.SpacingHz * float64(step)), bins: bins}
	for _, v := range views {
		d.profiles = append(d.profiles, d.newProfile(v, step))
	}
	return d
}

func (d *delays) nanoseconds(bin int) float64 {
	return d.firstNs + float64(bin)/float64(d.bins)*d.windowNs
}

func (d *delays) newProfile(v *view, step int) *profile {
	tones := v.liveTones()
	first, count := tones[0], (tones[len(tones)-1]-tones[0])/step+1
	weights := make([]complex128, count) // a Hann window, which also moves the window's start to bin 0
	for i := range weights {
		taper := math.Sin(math.Pi * (float64(i) + 1) / float64(count+1))
		weights[i] = cmplx.Rect(taper*taper, 2*math.Pi*float64(i)*d.firstNs/d.windowNs)
	}
	p := &profile{view: v, power: make([]float64, d.bins), binsPerCell: float64(d.bins) / float64(count)}
	p.taps = slices.Collect(slices.Chunk(make([]complex128, d.bins*v.ports), v.ports))
	line := make([]complex128, d.bins)
	for port := range v.ports {
		clear(line[count:])
		for i, weight := range weights {
			line[i] = weight * complex128(v.port(port)[first+i*step])
		}
		for bin, z := range fourier.SequenceRadix2(line) {
			p.taps[bin][port] = z
			p.power[bin] += abs2(z)
		}
	}
	p.total, p.floor, p.peak = floats.Sum(p.power), median(p.power), floats.MaxIdx(p.power)
	p.excess = overFloor(p.power)
	p.totalExcess = floats.Sum(p.excess)

	p.lower, p.upper, p.strongest = make([]complex128, v.ports), make([]complex128, v.ports), make([]complex128, v.ports)
	for i := range count {
		half, weight := p.lower, cmplx.Rect(1, 2*math.Pi*float64(i)*d.nanoseconds(p.peak)/d.windowNs)
		if 2*i >= count {
			half = p.upper
		}
		for port := range half {
			half[port] += weight * complex128(v.port(port)[first+i*step])
		}
	}
	cmplxs.AddTo(p.strongest, p.lower, p.upper)
	return p
}

// overFloor returns what each bin holds beyond noise and interference.
func overFloor(power []float64) []float64 {
	floor, excess := median(power), make([]float64, len(power))
	threshold := floor + floorSpreads*(floor-quantile(power, 0.25))
	for bin := range power {
		excess[bin] = max(power[bin]-threshold, 0)
	}
	return excess
}

// shareWithin returns the part of the power over the floor that lies from one bin to another, or 0 if there is none.
func (p *profile) shareWithin(first, last int) float64 {
	within := 0.0
	for bin := first; bin <= last; bin++ {
		within += p.excess[wrap(bin, len(p.excess))]
	}
	return within / max(p.totalExcess, math.SmallestNonzeroFloat64)
}

// whiteShare is the part of the frame's power that lies evenly over all delays. The lowest bins show it best.
func (p *profile) whiteShare() float64 {
	return quantile(p.power, 0.1) * float64(len(p.power)) / p.total
}

// distinctProfiles keeps one frame of each user, and of each channel that a standing user repeats.
func distinctProfiles(profiles []*profile) (distinct []*profile) {
	for _, p := range profiles {
		repeats := func(earlier *profile) bool {
			return p.userID != 0 && p.userID == earlier.userID ||
				abs2(cmplxs.Dot(p.strongest, earlier.strongest)) > sameChannel*energy(p.strongest)*energy(earlier.strongest)
		}
		if !slices.ContainsFunc(distinct, repeats) {
			distinct = append(distinct, p)
		}
	}
	return distinct
}

// findNoStructure finds frames whose power lies evenly over the delays.
func (d *delays) findNoStructure() []Finding {
	// With fewer tones, a rich channel can fill the window.
	const minTones, maxExcessShare = 64, 0.03
	var shares []float64
	for _, p := range d.profiles {
		if len(p.liveTones()) < minTones {
			return nil
		}
		shares = append(shares, p.totalExcess/p.total)
	}
	if quantile(shares, 0.75) > maxExcessShare {
		return nil
	}
	return []Finding{{
		Kind:  NoDelays,
		Cause: "the power lies evenly over all delays, as in noise, in shuffled tones, or in pilots whose sequence was not divided out",
		Mend:  "check --axes, --format and --var, and that the file holds channel estimates",
	}}
}

// findEarlyPaths finds users who start before the window does. Their first paths wrap round to its end, behind an empty stretch.
func (d *delays) findEarlyPaths(distinct []*profile) []Finding {
	// A wrapped path spoils the answer by its own power. Absolute delays fill the middle of the window too.
	const minWrappedShare, maxMiddleRatio, minStartShare = 0.1, 0.1, 0.2
	var start, middle, wrapped float64
	lastPart := d.bins - d.bins/5
	for _, p := range distinct {
		mainLobe := int(p.binsPerCell) // of a path at the very start
		start += p.shareWithin(0, d.bins/4) / float64(len(distinct))
		middle += p.shareWithin(d.bins/2, lastPart-1) / float64(len(distinct))
		wrapped += p.shareWithin(lastPart, d.bins-1-mainLobe/2) / float64(len(distinct))
	}
	if len(distinct) < minDistinct || wrapped < minWrappedShare || middle > maxMiddleRatio*wrapped || start < minStartShare {
		return nil
	}
	return []Finding{{
		Kind:  EarlyPaths,
		Cause: fmt.Sprintf("%.0f%% of the power lies just before the delay window, and would be taken for paths %.0f ns later", 100*wrapped, d.windowNs),
		Mend:  fmt.Sprintf("set delay.min_ns = %.0f, or if echoes cannot be that early give %s or %s", d.nanoseconds(lastPart)-d.windowNs, conjugateMend, reverseMend),
	}}
}
