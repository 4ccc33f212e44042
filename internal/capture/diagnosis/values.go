package diagnosis

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/cmplxs"

	"extrap/rt/config"
)

const (
	// A limiter piles samples up on the extreme value. Coarse rounding of one clean wave puts up to 2.4 times
	// as many there as on the next value, and an on-grid wave repeats every value alike.
	pileUpRatio, minPileUp = 4, 4
	// sameValue is the relative difference that float32 arithmetic leaves between equal values.
	sameValue = 1e-6
	// Clipping in fewer of the frames than this costs little on average.
	minClippedShare = 0.1
)

// isClipped looks for a limit on the real and imaginary parts, or on the magnitude.
func (v *view) isClipped() bool {
	highest := func(z complex128) float64 { return max(real(z), imag(z)) }
	lowest := func(z complex128) float64 { return -min(real(z), imag(z)) }
	return v.pilesUp(highest) && v.pilesUp(lowest) || v.pilesUp(abs2)
}

func (v *view) pilesUp(measure func(complex128) float64) bool {
	top, atTop := v.highestBelow(math.Inf(1), measure)
	next, atNext := v.highestBelow(top*(1-sameValue), measure)
	return next > 0 && atTop >= minPileUp && atTop >= pileUpRatio*atNext
}

// highestBelow returns the highest measure under a bound, and how many samples have it.
func (v *view) highestBelow(bound float64, measure func(complex128) float64) (highest float64, count int) {
	for _, z := range v.samples {
		if value := measure(complex128(z)); value < bound && value >= highest*(1-sameValue) {
			if value*(1-sameValue) > highest {
				count = 0
			}
			highest, count = max(highest, value), count+1
		}
	}
	return highest, count
}

func judgeClipping(clipped, frames int) []Finding {
	if float64(clipped) < minClippedShare*float64(frames) {
		return nil
	}
	return []Finding{{
		Kind:  Clipped,
		Cause: fmt.Sprintf("the samples look clipped in %d of %d frames, where many sit at the same extreme value", clipped, frames),
		Mend:  "capture again with less gain or a smaller scale, or in a wider --format (input.format)",
	}}
}

// lacksAPart reports whether the real or the imaginary parts are all zero. A channel that is flat over the tones may have none.
func (v *view) lacksAPart() bool {
	var hasReal, hasImag, varies bool
	for i, z := range v.samples {
		hasReal, hasImag = hasReal || real(z) != 0, hasImag || imag(z) != 0
		if i%v.tones > 0 && z != 0 && v.samples[i-1] != 0 {
			varies = varies || abs2(complex128(z)) != abs2(complex128(v.samples[i-1]))
		}
	}
	return varies && hasReal != hasImag
}

func judgeParts(lacking, frames int) []Finding {
	if 2*lacking <= frames {
		return nil
	}
	return []Finding{{
		Kind:  RealOnly,
		Cause: "the real or the imaginary parts are all zero, as after a cast to real or in a file of magnitudes",
		Mend:  "save the complex samples, or check --var and the iq axis in --axes",
	}}
}

const (
	// sketchSamples of each port are enough to tell whether two ports share their noise.
	sketchSamples = 64
	// Two receivers differ by their noise. Copies differ by this much less.
	copyRatio = 0.02
	// Under this share of noise a frame is synthetic, and ports may be equal because the waves are.
	minNoiseShare = 1e-7
)

// findCopiedPorts finds ports that equal another up to a factor, noise and all.
func findCopiedPorts(profiles []*profile, c config.Config) []Finding {
	var noiseShares []float64
	for _, p := range profiles {
		noiseShares = append(noiseShares, p.whiteShare())
	}
	noiseShare := quantile(noiseShares, 0.25)
	if noiseShare < minNoiseShare {
		return nil
	}
	sketches := sketchPorts(profiles)
	var copies, originals []int
	for port, sketch := range sketches {
		isCopied := func(earlier []complex128) bool { return 1-abs2(cmplxs.Dot(earlier, sketch)) < copyRatio*noiseShare }
		if original := slices.IndexFunc(sketches[:port], isCopied); original >= 0 {
			copies, originals = append(copies, port), append(originals, original)
		}
	}
	if len(copies) == 0 {
		return nil
	}
	slices.Sort(originals)
	mend := "check input.port_stride, input.port_map and --axes, or mask the copies with " + setting("array.dead_ports", c.Array.DeadPorts, copies)
	if ports := len(sketches); 2*len(copies) > ports {
		mend = "check input.port_stride and --axes, or describe only the real ports in [array]"
	} else if c.Array.Polarizations == 2 && 2*len(copies) == ports && copies[0] == ports/2 {
		mend = "keep the first half and set array.polarizations = 1, or " + mend
	}
	return []Finding{{Kind: CopiedPorts, Cause: fmt.Sprintf("exact copies of %s fill %s", named("port", slices.Compact(originals)), named("port", copies)), Mend: mend}}
}

// sketchPorts returns a unit vector for each port, of samples spread over the frames and tones. A dead port's is zero.
func sketchPorts(profiles []*profile) [][]complex128 {
	sketches := make([][]complex128, profiles[0].ports)
	perFrame := (sketchSamples + len(profiles) - 1) / len(profiles)
	for i, p := range profiles {
		tones, scale := p.liveTones(), complex(1/math.Sqrt(p.total), 0)
		for n := range min(perFrame, len(tones)) {
			tone := tones[(i+n*len(tones)/min(perFrame, len(tones)))%len(tones)]
			for port := range sketches {
				sketches[port] = append(sketches[port], complex128(p.unmasked[port*p.tones+tone])*scale)
			}
		}
	}
	for _, sketch := range sketches {
		if norm := math.Sqrt(energy(sketch)); norm > 0 {
			cmplxs.ScaleReal(1/norm, sketch)
		}
	}
	return sketches
}

// findRepeatedTones finds a host that holds each estimate over several subcarriers.
func findRepeatedTones(views []*view) []Finding {
	var runs []float64
	for _, v := range views {
		tones, values := v.liveTones(), 1
		for i := 1; i < len(tones); i++ {
			for port := range v.ports {
				if samples := v.port(port); samples[tones[i]] != samples[tones[i-1]] {
					values++
					break
				}
			}
		}
		if values > 1 { // else the channel is flat
			runs = append(runs, float64(len(tones))/float64(values))
		}
	}
	run := int(math.Round(quantile(runs, 0.25)))
	if run < 2 {
		return nil
	}
	return []Finding{{
		Kind:  RepeatedTones,
		Cause: fmt.Sprintf("each value repeats over %d tones", run),
		Mend:  fmt.Sprintf("read one of each with uplink.comb = %d, or with input.tone_stride and --apply-input", run*views[0].lattice()),
	}}
}
