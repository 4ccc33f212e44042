package support

import (
	"math"

	"extrap/dsp/internal/kernel"
	"extrap/dsp/internal/order"
)

const (
	// A delay is the user's at first sight if it has strongRatio times the median power. A lone
	// interferer, whose power is exponential over the delays, gets there at one delay in 250.
	strongRatio = 8
	// sidelobeShare of the strongest delay's power may be the window's doing.
	sidelobeShare = 1e-3
	// leakShare of the frame's energy is more than the basis leaves of the user.
	leakShare = 1e-5
	// Later a delay is the user's at falseAlarmZ standard deviations above the noise: once in 4000 by chance.
	falseAlarmZ = 3.5
	// floorShare is the quantile that gives the floor, and floorZ its standard deviations. The user may fill the rest.
	floorShare, floorZ = 0.3, -0.524
	// With fewer than leastSnapshots, a few paths cannot be told from interference.
	leastSnapshots = 14
	// guardCells beside the basis, the frame has lost part of its noise.
	guardCells = 1
	// A round that takes more than muchRatio times the floor has removed something that blinded it.
	muchRatio = 30
)

// markStrong wants the delays that stand out whatever the interference. One UE port shows them well enough.
func (f *Finder) markStrong() {
	power := f.spectrum.power
	var top, total float64
	for _, p := range power {
		top, total = max(top, p), total+p
	}
	f.leastEnergy = leakShare * total * float64(f.frame.UEPorts) / float64(len(power))
	sorted, ports := append(f.sorted[:0], power...), float64(f.livePorts)
	median := max(order.Quantile(sorted, 0.5), 1e-30)
	const quietestShare, quietestZ = 0.1, -1.282
	f.result.Floor = order.Quantile(sorted, quietestShare) / (order.NoiseQuantile(ports, quietestZ) * ports * float64(f.frame.Tones.Count))
	least := min(max(strongRatio*median, sidelobeShare*top), top)
	for bin, p := range power {
		// The median may be interference, and the noise far below it.
		const margin = 30
		if f.wanted[bin] = 0; p >= least {
			f.wanted[bin] = margin * p / median
		}
	}
}

// guardBins returns guardCells in bins.
func (f *Finder) guardBins() int { return guardCells * f.spectrum.bins / f.frame.Tones.Count }

// quietValues copies the values of the bins that are clear of the basis to scratch.
func (f *Finder) quietValues(values []float64) []float64 {
	quiet := f.sorted[:0]
	for bin, isQuiet := range f.quietBins[:len(values)] {
		if isQuiet {
			quiet = append(quiet, values[bin])
		}
	}
	return quiet
}

// findQuietBins follows a change of the basis.
func (f *Finder) findQuietBins() {
	last, guard := len(f.spanned)-1, f.guardBins()
	for bin, spanned := range f.spanned {
		f.quietBins[bin] = !spanned && !f.spanned[(bin-guard)&last] && !f.spanned[(bin+guard)&last]
	}
}

// hearsInterference reports whether a direction stands out even in the quieter half of the delays.
func (f *Finder) hearsInterference() bool {
	s := &f.spectrum
	powers := f.quietValues(s.power)
	if len(powers) == 0 {
		return false
	}
	// More rows than enough tell nothing new, and nor do neighbouring bins.
	const enough, apart = 64, 2
	width := f.frame.Panel.Width
	median, rows, count := order.Quantile(powers, 0.5), kernel.Shape(f.quiet, min(enough, len(f.quiet)/width), width), 0
	for u := 0; u < f.frame.UEPorts && count < enough/2; u++ {
		own := s.rowsOf(&f.frame, u, nil)
		for bin := 0; bin < s.bins && count < rows.Rows; bin += apart {
			if s.power[bin] <= median && f.quietBins[bin] {
				copy(rows.Row(count), own.Row(s.rowOf(bin)))
				count++
			}
		}
	}
	snapshots := f.snapshots(rows.Slice(0, count), float64(count)*min(float64(apart*f.frame.Tones.Live)/float64(s.bins), 1))
	// Half of the delays are enough to hear it in, if all are enough to learn it from.
	if snapshots.LeastEnergy *= float64(count); f.quietDims() < leastSnapshots {
		return false
	}
	return f.learner.Learn(snapshots, 1, 0).Directions.Rows > 0
}

// markAboveNoise wants only the delays whose power, a sum of n noise samples, is too high.
func (f *Finder) markAboveNoise(power []float64, n float64) {
	clear(f.wanted)
	quiet := f.quietValues(power)
	if len(quiet) == 0 {
		return
	}
	floor := max(order.Quantile(quiet, floorShare)/order.NoiseQuantile(n, floorZ), 1e-30)
	f.mark(power, floor, max(floor*order.NoiseQuantile(n, falseAlarmZ), f.leastEnergy*float64(f.frame.Tones.Count)))
}

// mark wants the delays above least, and those beside them.
func (f *Finder) mark(power []float64, floor, least float64) {
	last, guard := len(power)-1, f.guardBins()
	for bin, p := range power {
		if p > least {
			for near := bin - guard; near <= bin+guard; near++ {
				f.wanted[near&last] = max(f.wanted[near&last], p/floor)
			}
		}
	}
}

// markThroughInterference wants the delays that stand out beside the learnt directions, or along them. A path of the
// user's that was learnt as a direction shows in the second way, since unlike interference it has only one delay.
func (f *Finder) markThroughInterference() {
	s, directions := &f.spectrum, f.result.Noise.Directions
	if directions.Rows == 0 {
		f.markAboveNoise(s.power, float64(f.livePorts*f.frame.UEPorts))
		return
	}
	f.weights.Set(directions, nil)
	coordinates, beside := kernel.Shape(f.coordinates, f.frame.UEPorts*s.bins, f.weights.Padded().Rows), f.along[:s.bins]
	for u := range f.frame.UEPorts {
		copy(coordinates.Slice(u*s.bins, s.bins).Data(), f.weights.Coordinates(s.rowsOf(&f.frame, u, nil)).Data())
	}
	clear(beside)
	s.addByBin(beside, coordinates)
	for bin, along := range beside {
		beside[bin] = max(s.power[bin]-along, 0)
	}
	f.markAboveNoise(beside, float64((f.livePorts-directions.Rows)*f.frame.UEPorts))

	scales, along := f.row[:coordinates.Cols], beside
	clear(scales)
	kernel.AddColumnDots(scales, coordinates, coordinates)
	// Scaled so that a quiet bin has a power of 1 along each direction.
	quietRows := f.quietDims() * float64(s.bins) / float64(f.frame.Tones.Live)
	for k := 0; k < len(scales); k += 2 {
		scale := float32(math.Sqrt(quietRows / max(float64(scales[k]+scales[k+1]), 1e-30)))
		scales[k], scales[k+1] = scale, scale
	}
	kernel.Multiply(coordinates, 1, coordinates, kernel.Repeat(scales, coordinates.Rows))
	clear(along)
	s.addByBin(along, coordinates)
	n := float64(directions.Rows * f.frame.UEPorts)
	// Its power is unknown, so it is spanned as closely as a strong path.
	const strong = 1e-3
	// One delay can hold no more than all of a direction, which thins the tail when there are few.
	all := f.quietDims()
	f.mark(along, strong*n, all*(1-math.Exp(-n*order.NoiseQuantile(n, falseAlarmZ)/all)))
}

// tookMuch reports whether the last round found a strong delay, behind which others may have hidden.
func (f *Finder) tookMuch() bool {
	for _, power := range f.wanted {
		if power > muchRatio {
			return true
		}
	}
	return false
}

// markBeside wants about as many more delays as the given dimensions span: the nearest to those in the basis,
// and three later for each earlier one, since scatter trails a path.
func (f *Finder) markBeside(dims int) {
	clear(f.wanted)
	bins, tones := len(f.spanned), f.frame.Tones
	left := dims * bins / tones.Count
	if f.basis.rows.Rows+dims == tones.Live {
		left = bins
	}
	left = min(left, bins-len(f.result.Bins))
	edges := f.edges[:0]
	for bin, spanned := range f.spanned {
		if spanned && (!f.spanned[(bin-1)&(bins-1)] || !f.spanned[(bin+1)&(bins-1)]) {
			edges = append(edges, bin)
		}
	}
	const laterPerEarlier = 3
	for reach := 1; left > 0 && reach < bins; reach++ {
		for _, bin := range edges {
			// A later delay has a lower slope.
			for _, near := range [2]int{(bin - reach) & (bins - 1), (bin + reach/laterPerEarlier) & (bins - 1)} {
				if !f.spanned[near] && f.wanted[near] == 0 {
					f.wanted[near], left = 1, left-1
				}
			}
		}
	}
}
