package load

import (
	"math"

	"extrap/dsp/internal/kernel"
	"extrap/dsp/internal/order"
)

const (
	// A tone is disturbed if it differs from both neighbours by spurRatio times what neighbours usually do,
	// or on few ports by spurZ standard deviations. A weaker spur is learnt as interference.
	spurRatio, spurZ = 4, 4.5
	mostRatio        = 10
	// In a nearly noiseless frame the channel's own bends stand out. They stay under leastSpur of a tone's energy, and a few ports' worth.
	leastSpur = 0.02
)

// neighbours returns every step-th sounded tone's energy and its product with the next of them, summed over the UE ports.
// The last has only its energy. The next call overwrites them.
func (l *Loader) neighbours(first, step int) []kernel.Neighbours {
	n := (l.sounded.Count - first - 1) / step
	sums := l.products[:n+1]
	clear(sums)
	for u := range l.frame.UEPorts {
		all := l.rows(u, l.sounded)
		teeth := kernel.Strided(all.Data()[first*all.RowStep:], n+1, all.Cols, step*all.RowStep)
		kernel.AddNeighbours(sums, teeth.Slice(0, n), teeth.Slice(1, n))
		kernel.AddNeighbours(sums[n:], teeth.Slice(n, 1), teeth.Slice(n, 1))
	}
	return sums
}

// holdsNoise reports whether every step-th sounded tone, from the first given, is unrelated to the one before.
// Two users half a window apart can also cancel on every other tone, but what they leave is a channel.
func (l *Loader) holdsNoise(first, step int) bool {
	teeth := l.neighbours(first, step)
	n := len(teeth) - 1
	var sumRe, sumIm, energy float64
	for _, own := range teeth[:n] {
		sumRe, sumIm, energy = sumRe+float64(own.Re), sumIm+float64(own.Im), energy+float64(own.Energy)
	}
	// Noise correlates by chance, to one over the root of its samples.
	const chanceZ = 3
	return math.Hypot(sumRe, sumIm) <= chanceZ*energy/math.Sqrt(float64(n*l.frame.Panel.Ports()*l.frame.UEPorts))
}

// weighSpurs lowers keep for each of a comb's tones that is unlike both its neighbours, until it disturbs no more than noise.
func (l *Loader) weighSpurs(keep, energies []float32, teeth []kernel.Neighbours, first, step int, medianEnergy float32) {
	n := len(teeth) - 1
	kept := func(k int) bool { return keep[first+k*step] > 0 && keep[first+(k+1)*step] > 0 }
	var turnRe, turnIm float32 // from one tone to the next, in the mean
	for k := range n {
		if size := energies[first+k*step] + energies[first+(k+1)*step]; kept(k) {
			turnRe, turnIm = turnRe+teeth[k].Re/size, turnIm+teeth[k].Im/size
		}
	}
	twice, differences, sorted := 2/max(float32(math.Hypot(float64(turnRe), float64(turnIm))), 1e-30), l.differences, l.sorted[:0]
	for k := range n {
		if !kept(k) {
			differences[k] = math.MaxFloat32
			continue
		}
		differences[k] = max(energies[first+k*step]+energies[first+(k+1)*step]-twice*(turnRe*teeth[k].Re+turnIm*teeth[k].Im), 0)
		sorted = append(sorted, float64(differences[k]))
	}
	if len(sorted) < leastTeeth {
		return
	}
	ports := float64(l.frame.Panel.Ports() * l.frame.UEPorts)
	usual := float32(order.Quantile(sorted, 0.5))
	// Another cell's symbols can make the differences scatter widely.
	upper := order.Quantile(sorted, 0.75)
	scatter := upper / max(order.Quantile(sorted, 0.25), 1e-3*upper, 1e-30)
	least := max(usual*float32(max(spurRatio, min(scatter*scatter*scatter, mostRatio), order.NoiseQuantile(ports, spurZ)/order.NoiseQuantile(ports, 0))), (leastSpur+float32(2/ports))*medianEnergy)
	for k := range n + 1 {
		own := min(differences[max(k-1, 0)], differences[min(k, n-1)])
		if own == math.MaxFloat32 && besideSpur(keep, energies, first+k*step, step, medianEnergy) {
			keep[first+k*step] = 0
		} else if own > least && own < math.MaxFloat32 {
			keep[first+k*step] *= max(usual/(2*own), 1e-12)
		}
	}
}

// besideSpur reports whether a tone's neighbour was dropped for its energy. With no other neighbour to vouch for it, the tone goes too.
func besideSpur(keep, energies []float32, tone, step int, medianEnergy float32) bool {
	for _, near := range [2]int{tone - step, tone + step} {
		if near >= 0 && near < len(keep) && keep[near] == 0 && energies[near] > outOfLine*medianEnergy {
			return true
		}
	}
	return false
}
