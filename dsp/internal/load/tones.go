package load

import (
	"extrap/dsp/internal/layout"
	"extrap/dsp/internal/order"
)

const (
	// leastTones must be left, or the frame is taken as it is.
	leastTones = 4
	// A tone is empty under emptyShare of the median energy. Fading seldom goes so deep on all ports.
	emptyShare = 1e-3
	// A tone is out of line, and two neighbours make a step, at outOfLine times the energy.
	outOfLine = 3
	// Energies are rough if roughShare of the neighbours differ by roughRatio.
	roughShare, roughRatio = 0.15, 1.5
	// The gaps of a comb hold noise. They are taken for gaps under gapShare of the teeth's energy, if the comb has leastTeeth.
	gapShare   = 0.2
	leastTeeth = 8
	// mostTrim is the number of tones that may go from one end of the band, so that more holes mirror each other.
	mostTrim = 4
)

// combs are those of SRS and of the demodulation signals, widest first.
var combs = [...]int{8, 6, 4, 3, 2}

// maskTones takes the weight of tones whose energy alone shows that they hold no sounding, or much else:
// guard tones, DC, the gaps of a comb, and strong spurs.
func (l *Loader) maskTones() {
	n := l.sounded.Count
	energies, keep := l.energies[:n], l.energies[n:][:n]
	teeth := l.neighbours(0, 1)
	for k, own := range teeth {
		energies[k] = own.Energy
	}
	comb, offset := findComb(energies)
	if comb > 1 {
		if !l.holdsNoise((offset+1)%comb, comb) {
			comb = 1
		}
		teeth = l.neighbours(offset%comb, comb)
	}
	sorted := l.sorted[:0]
	for k := offset % comb; k < n; k += comb {
		sorted = append(sorted, float64(energies[k]))
	}
	median := float32(order.Quantile(sorted, 0.5))
	clear(keep)
	for k := offset % comb; k < n; k += comb {
		if energies[k] > emptyShare*median {
			keep[k] = 1
		}
	}
	maskSteps(keep, energies, median)
	l.weighSpurs(keep, energies, teeth, offset%comb, comb, median)
	var kept float32
	for _, one := range keep {
		kept += one
	}
	for k := 0; k < n && kept >= leastTones; k++ {
		l.weights[l.sounded.First+k*l.sounded.Step] *= keep[k]
	}
}

// maskSteps drops each run of tones that is out of line with the median and has a step in or beside it. A channel fades
// smoothly, if it is sounded closely enough; where the energies are rough anyway, a step says nothing.
func maskSteps(keep, energies []float32, median float32) {
	apart := func(a, b, ratio float32) bool { return a > ratio*b || b > ratio*a }
	var pairs, rough int
	before := float32(-1)
	for k, energy := range energies {
		if keep[k] == 0 {
			continue
		}
		if before >= 0 && !apart(energy, median, outOfLine) {
			if pairs++; apart(energy, before, roughRatio) {
				rough++
			}
		}
		before = energy
	}
	if float32(rough) >= roughShare*float32(pairs) {
		return
	}
	first, stepped := -1, false
	before = -1
	for k := 0; k <= len(energies); k++ {
		if k < len(energies) {
			if keep[k] == 0 {
				continue
			}
			outside := apart(energies[k], median, outOfLine)
			stepped = (first >= 0 || outside) && (stepped || before >= 0 && apart(energies[k], before, outOfLine))
			if before = energies[k]; outside {
				if first < 0 {
					first = k
				}
				continue
			}
		}
		if first >= 0 && stepped {
			clear(keep[first:k])
		}
		first, stepped = -1, false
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
