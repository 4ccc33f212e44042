// Package support finds the delays at which the user is, and projects the frame onto them.
//
// Every later stage works on that small matrix. What is left of the frame holds only noise and other cells' users, whose
// sequences spread them over all delays, so the interference is learnt there.
package support

import (
	"extrap/dsp/internal/interference"
	"extrap/dsp/internal/kernel"
	"extrap/dsp/internal/layout"
	"extrap/dsp/internal/load"
	"extrap/dsp/internal/order"
)

const (
	// MostDims bounds the projection. It is 2.5 µs of delays in a band of 100 MHz.
	MostDims = 256
	// The basis gets at least spareDims for the delays beside the user's, where a path too weak to lift the power of
	// all ports may still stand out in a beam.
	spareDims = 2
	// A wave may leave at most mostTolerance of its energy outside the basis, and a strong one leakNoise times a
	// sample's noise. float32 cannot measure less than leastTolerance.
	mostTolerance, leastTolerance = 0.01, 2e-6
	leakNoise                     = 0.5
	// No real array is a plane-wave receiver to better than misfitShare. Nulling a disturbance that is weaker
	// than that, such as the user's own phase noise, would only leave the misfit to be fitted.
	misfitShare = 2e-3
	// mostRounds bounds the turns between finding delays and learning the interference. Two nearly always suffice.
	mostRounds = 4
)

// Projection is a frame at the user's delays. It lives in the finder's scratch until the next Find.
type Projection struct {
	Panel   *layout.Panel
	Tones   *layout.Tones
	UEPorts int
	// Dims is the number of basis vectors. Rows and Padded round it up, for the rows and the columns of a matrix.
	Dims, Rows, Padded int
	// Basis takes a row over the folded tones to its coordinates.
	Basis kernel.M32
	// Samples has Rows rows for each UE port.
	Samples kernel.M32
	// Bins are the delays that the basis spans, rising, as tone slopes in turns of 1/BinCount. Grid holds the wave at each.
	Bins     []int
	BinCount int
	Grid     kernel.M32
	// Noise was learnt outside the user's delays, from Snapshots rows.
	Noise     interference.Noise
	Snapshots float64
	// Floor bounds a sample's white noise from above, even if the user fills all delays.
	Floor float64
	// MissedEnergy lies at delays for which the basis had no room, or that a hurried search did not see.
	MissedEnergy float64
}

// Finder projects frames of one array and uplink.
type Finder struct {
	result   Projection
	spectrum spectrum
	basis    basis
	learner  *interference.Learner
	weights  *interference.Weights
	// By bin: whether the basis spans it, whether it is clear of those, and the power that asks for it, in units of the floor.
	spanned, quietBins []bool
	wanted             []float64
	// Of this frame. frame is the UE ports of it that are searched, from firstPort on.
	whole                  *load.Frame
	frame                  load.Frame
	firstPort              int
	livePorts, mostDims    int
	leastEnergy, userPower float64
	// Scratch.
	turns                                                      [][2]float64
	tolerances, samples, basisT, grid, quiet, coordinates, row []float32
	edges                                                      []int
	sorted, along                                              []float64
}

// MostPadded returns the largest Projection.Padded, and MostBins the most Projection.Bins, for an uplink.
func MostPadded(tones int) int { return kernel.RoundUp(min(tones, MostDims), kernel.Lanes) }

// MostBins returns the most Projection.Bins for an uplink. There are up to three bins to a resolution cell.
func MostBins(tones int) int { return min(binsFor(tones), 3*MostDims) }

// New returns a finder for frames of up to the given tones and UE ports.
func New(p *layout.Panel, tones, uePorts int) *Finder {
	padded, dims, bins, floats := kernel.RoundUp(tones, kernel.Lanes), MostPadded(tones), binsFor(tones), kernel.Aligned[float32]
	return &Finder{
		result:   Projection{Panel: p, Bins: make([]int, 0, MostBins(tones))},
		spectrum: newSpectrum(tones, uePorts, p.Width), basis: newBasis(padded, dims, MostBins(tones)),
		learner: interference.NewLearner(p, uePorts*bins), weights: interference.NewWeights(p, 0, bins),
		spanned: make([]bool, bins), quietBins: make([]bool, bins), wanted: make([]float64, bins), sorted: make([]float64, bins), along: make([]float64, bins),
		edges: make([]int, 0, MostBins(tones)), turns: make([][2]float64, 0, MostBins(tones)), tolerances: make([]float32, 0, MostBins(tones)),
		samples: floats(uePorts * dims * p.Width), basisT: floats(padded * dims), grid: floats(MostBins(tones) * dims),
		quiet:       floats(uePorts * max(tones, bins/2+1) * p.Width),
		coordinates: floats(uePorts * bins * 2 * interference.MostDirections), row: floats(2 * interference.MostDirections),
	}
}

// Effort says what a search may leave out.
type Effort struct {
	// White learns no interference.
	White bool
	// Hurried takes the delays and the noise from the loudest UE port alone.
	Hurried bool
}

// Work returns about what a frame's search costs the clock, if it is not hurried.
func Work(frame *load.Frame) float64 {
	return 0.7 * float64(frame.UEPorts*binsFor(frame.Tones.Count)*frame.Panel.Width)
}

// Find projects a frame, which it overwrites.
func (f *Finder) Find(frame *load.Frame, livePorts int, effort Effort) *Projection {
	f.whole, f.frame, f.firstPort = frame, *frame, 0
	if effort.Hurried {
		f.frame.Samples, f.frame.UEPorts, f.frame.Loudest, f.firstPort = frame.Of(frame.Loudest), 1, 0, frame.Loudest
	}
	f.separate(&f.frame, livePorts, effort.White)
	return f.project()
}

// separate takes the user's delays out of the frame, and learns the noise from the rest.
func (f *Finder) separate(frame *load.Frame, livePorts int, white bool) {
	r := &f.result
	f.livePorts, f.mostDims = livePorts, min(frame.Tones.Live, MostDims)
	r.Tones, r.UEPorts, r.Bins, r.MissedEnergy = frame.Tones, f.whole.UEPorts, r.Bins[:0], 0
	f.basis.reset(frame.Tones)
	f.spectrum.transform(frame, frame.Loudest, 1, f.spectrum.taper(frame.Tones.Count))
	r.BinCount, f.spanned, f.wanted = f.spectrum.bins, f.spanned[:f.spectrum.bins], f.wanted[:f.spectrum.bins]
	clear(f.spanned)
	f.markStrong()
	f.take()
	f.userPower = 0
	for u := range frame.UEPorts {
		f.userPower += kernel.Energy(f.projected(f.firstPort+u).Slice(0, f.basis.rows.Rows)) / float64(frame.UEPorts*livePorts*frame.Tones.Live)
	}
	known := 0
	for round := 0; round < mostRounds && f.quietDims() > 0; round++ {
		f.findQuietBins()
		f.spectrum.transform(frame, 0, frame.UEPorts, nil)
		if white || !f.hearsInterference() {
			f.markAboveNoise(f.spectrum.power, float64(f.livePorts*frame.UEPorts))
			f.take()
			break
		}
		r.Noise = f.learner.Learn(f.left(), f.mostDirections(), known)
		if f.markThroughInterference(); !f.take() {
			return
		}
		if known = r.Noise.Directions.Rows; round == mostRounds-1 || !f.tookMuch() {
			r.Noise = f.learner.Learn(f.left(), f.mostDirections(), known)
			return
		}
	}
	r.Noise = f.learner.Learn(f.left(), 0, 0)
}

func (f *Finder) quietDims() float64 {
	return float64(f.frame.UEPorts * (f.frame.Tones.Live - f.basis.rows.Rows))
}

func (f *Finder) snapshots(rows kernel.M32, count float64) interference.Snapshots {
	return interference.Snapshots{Rows: rows, Scratch: f.quiet, Count: count, Ports: f.livePorts, LeastEnergy: f.leastEnergy, LeastWhite: misfitShare * f.userPower}
}

// left returns what is left of the frame.
func (f *Finder) left() interference.Snapshots { return f.snapshots(f.frame.Samples, f.quietDims()) }

func (f *Finder) mostDirections() int {
	if f.quietDims() < leastSnapshots {
		return 0
	}
	return interference.MostDirections
}

// take extends the basis over the wanted bins, and moves what it gains from the frame to the projection.
// It reports whether the basis grew.
func (f *Finder) take() bool {
	before := f.basis.rows.Rows
	f.spanWanted(f.mostDims)
	f.move(before, true)
	return f.basis.rows.Rows > before
}

func (f *Finder) spanWanted(mostDims int) {
	r, least := &f.result, 0.0
	count := 0
	for bin, power := range f.wanted {
		if power > 0 && !f.spanned[bin] {
			f.sorted[count], count = power, count+1
		}
	}
	if room := cap(r.Bins) - len(r.Bins); count > room {
		least = order.Quantile(f.sorted[:count], 1-float64(room)/float64(count))
	}
	f.turns, f.tolerances = f.turns[:0], f.tolerances[:0]
	for bin, power := range f.wanted {
		if power > least && !f.spanned[bin] && len(r.Bins) < cap(r.Bins) {
			f.spanned[bin], r.Bins = true, append(r.Bins, bin)
			f.turns = append(f.turns, [2]float64{float64(bin) / float64(r.BinCount)})
			f.tolerances = append(f.tolerances, float32(min(max(leakNoise/power, leastTolerance), mostTolerance)))
		}
	}
	if len(f.turns) > 0 {
		f.basis.extend(f.turns, f.tolerances, mostDims)
	}
}
