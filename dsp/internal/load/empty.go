package load

import (
	"extrap/dsp/internal/kernel"
	"extrap/dsp/internal/layout"
	"extrap/dsp/internal/order"
)

const (
	// leastTones must be left, or the frame is taken as it is.
	leastTones = 4
	// A tone is empty under emptyShare of the energy that the strongest tenth have. Fading seldom goes so deep on all ports.
	emptyShare = 1e-3
	// The gaps of a comb hold noise. They are taken for gaps under gapShare of the teeth's energy, if the comb has leastTeeth.
	gapShare   = 0.2
	leastTeeth = 8
	// mostTrim is the number of tones that may go from one end of the band, so that more holes mirror each other.
	mostTrim = 4
)

// combs are those of SRS and of the demodulation signals, widest first.
var combs = [...]int{8, 6, 4, 3, 2}

// maskEmptyTones takes the weight of tones that nothing was sent on: guard tones, DC, and the gaps of a comb.
func (l *Loader) maskEmptyTones() {
	n := l.sounded.Count
	energies, own := l.energies[:n], l.energies[n:][:n]
	clear(energies)
	for u := range l.frame.UEPorts {
		rows := l.rows(u, l.sounded)
		kernel.RowDots(own, rows, rows)
		for k, energy := range own {
			energies[k] += energy
		}
	}
	for k, energy := range energies {
		l.sorted[k] = float64(energy)
	}
	least := float32(emptyShare * order.Quantile(l.sorted[:n], 0.9))
	comb, offset := 1, 0
	if l.frame.Panel.Ports() > 2 { // on fewer ports, two paths half a window apart can look like a comb
		comb, offset = findComb(energies)
	}
	kept := 0
	for k, energy := range energies {
		if own[k] = 0; energy > least && (comb == 1 || k%comb == offset) {
			own[k], kept = 1, kept+1
		}
	}
	if kept < leastTones {
		return
	}
	for k, keep := range own {
		l.weights[l.sounded.First+k*l.sounded.Step] *= keep
	}
}

// findComb returns the widest comb on whose teeth nearly every period has its energy, or 1.
func findComb(energies []float32) (comb, offset int) {
	for _, comb := range combs {
		periods := len(energies) / comb
		if periods < leastTeeth {
			continue
		}
		var votes [8]int
		for period := range periods {
			var top, second float32
			var at int
			for k, energy := range energies[period*comb:][:comb] {
				if energy > top {
					top, second, at = energy, top, k
				} else {
					second = max(second, energy)
				}
			}
			if second < gapShare*top {
				if votes[at]++; 4*votes[at] > 3*periods {
					return comb, at
				}
			} else if period == periods/4 && votes == [8]int{} {
				break
			}
		}
	}
	return 1, 0
}

// usedBand returns the evenly spaced band that holds the tones with a weight, of which there is at least one.
// A comb becomes a band of wider spacing.
func usedBand(weights []float32) layout.Band {
	first, last, step, live := -1, 0, 0, 0
	for tone, weight := range weights {
		if weight == 0 {
			continue
		}
		if first < 0 {
			first = tone
		}
		for gap := tone - first; gap != 0 && step != 1; {
			step, gap = gap, step%gap
		}
		last, live = tone, live+1
	}
	step = max(step, 1)
	whole := layout.Band{First: first, Step: step, Count: (last-first)/step + 1}
	if live == whole.Count {
		return whole
	}
	// A hole also costs the tone that mirrors it. Moving the centre can save some, above all when the holes have a pattern.
	best, most := whole, paired(whole, weights)+2*mostTrim
	for trim := 1; trim < whole.Count-leastTones && (trim <= mostTrim || most < live*3/4); trim++ {
		for _, b := range [2]layout.Band{{First: first, Step: step, Count: whole.Count - trim}, {First: first + trim*step, Step: step, Count: whole.Count - trim}} {
			if count := paired(b, weights); count > most {
				best, most = b, count
			}
		}
	}
	return best
}

// paired counts the tones of a band that have a weight, and whose mirrors have one.
func paired(b layout.Band, weights []float32) (count int) {
	for k := range b.Count {
		if weights[b.First+k*b.Step] > 0 && weights[b.First+(b.Count-1-k)*b.Step] > 0 {
			count++
		}
	}
	return count
}
