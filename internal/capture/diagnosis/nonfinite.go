package diagnosis

import (
	"fmt"
	"slices"

	"extrap/dsp"
	"extrap/internal/format/trace"
	"extrap/rt/config"
)

// damage is where one frame holds NaN or Inf: whole ports, and tones that cover the rest.
type damage struct {
	ports, tones []int
	// fewTonesLeft says that the frame has nothing to offer, whatever is masked.
	fewTonesLeft bool
}

func findDamage(frame *trace.Frame, c config.Config) (d damage) {
	ports, tones, sounded := c.Geometry().Array.Ports(), c.Uplink.Tones, soundedTones(frame, c)
	bad := make([][]int, tones) // the ports, by tone
	for i, z := range frame.Uplink {
		if port, tone := i/tones%ports, i%tones; !isFinite(z) && sounded[tone] && !slices.Contains(c.Array.DeadPorts, port) {
			bad[tone] = append(bad[tone], port)
		}
	}
	// Tones that are bad on most ports come first: a port is judged on the others.
	isBadTone, byPort, left := make([]bool, tones), make([]int, ports), 0
	for tone := range bad {
		bad[tone] = slices.Compact(slices.Sorted(slices.Values(bad[tone])))
		if isBadTone[tone] = 2*len(bad[tone]) > ports-len(c.Array.DeadPorts); sounded[tone] && !isBadTone[tone] {
			left++
			for _, port := range bad[tone] {
				byPort[port]++
			}
		}
	}
	for port, count := range byPort {
		if count*ports > left { // masking it loses fewer samples than masking its tones
			d.ports = append(d.ports, port)
		}
	}
	for tone := range bad {
		if isBadTone[tone] || slices.ContainsFunc(bad[tone], func(port int) bool { return !slices.Contains(d.ports, port) }) {
			d.tones = append(d.tones, tone)
		}
	}
	d.fewTonesLeft = left < dsp.MinTones
	return d
}

// FindNonFinite names the ports and tones whose NaN or Inf would zero the answers. first is the number of frames[0] in its file.
func FindNonFinite(frames []trace.Frame, first int, c config.Config) (findings []Finding) {
	var ports, tones, spoilt, lost []int
	var toneSets [][]int
	for i := range frames {
		switch d := findDamage(&frames[i], c); {
		case d.fewTonesLeft && len(d.tones) > 0:
			lost = append(lost, first+i)
		case len(d.ports)+len(d.tones) > 0:
			spoilt, toneSets = append(spoilt, first+i), append(toneSets, d.tones)
			ports, tones = append(ports, d.ports...), append(tones, d.tones...)
		}
	}
	slices.Sort(ports)
	slices.Sort(tones)
	ports, tones = slices.Compact(ports), slices.Compact(tones)
	report := func(where string, in []int, mend string) {
		which := named("frame", in)
		if len(in) == len(frames) && len(in) > 1 {
			which = "every frame looked at"
		}
		findings = append(findings, Finding{Kind: NonFinite, Cause: fmt.Sprintf("NaN or Inf on %s zeroes the answer in %s", where, which), Mend: mend})
	}
	if len(lost) > 0 {
		report("nearly every sample", lost, "check --format and --var, or drop those frames")
	}
	if len(ports) > 0 {
		report(named("port", ports), spoilt, "mask it with "+setting("array.dead_ports", c.Array.DeadPorts, ports))
	}
	if len(tones) > 0 {
		report(named("tone", tones), spoilt, adviseOnTones(tones, toneSets, c))
	}
	return findings
}

// adviseOnTones tells unsounded combs and hops from tones that are bad.
func adviseOnTones(all []int, byFrame [][]int, c config.Config) string {
	const ranges = "give each frame's first_tone, tones and comb_offset with --requests"
	var good []int
	for tone := range c.Uplink.Tones {
		if !slices.Contains(byFrame[0], tone) {
			good = append(good, tone)
		}
	}
	comb := 0
	for _, tone := range good {
		comb = gcd(comb, tone-good[0])
	}
	varies := len(all) > len(byFrame[0])
	switch {
	case comb > 1 && varies:
		return fmt.Sprintf("set uplink.comb = %d, and %s", comb, ranges)
	case comb > 1:
		return fmt.Sprintf("set uplink.comb = %d and uplink.comb_offset = %d", comb, good[0]%comb)
	case 4*len(all) <= c.Uplink.Tones:
		return "mask it with " + setting("uplink.missing_tones", c.Uplink.MissingTones, all)
	case varies:
		return "if users sound parts of the band, " + ranges
	}
	return "list them in uplink.missing_tones, or " + ranges
}
