package scatter

import (
	"math"

	"extrap/dsp/internal/kernel"
	"extrap/dsp/internal/scan"
	"extrap/dsp/internal/wave"
)

const (
	// The profile has at least pointsPerCell delays to a resolution cell, and at most mostPoints in all.
	pointsPerCell, mostPoints = 3.5, 256
	// Its grid repeats the band after pointsPerCell widths, so it is not used beyond farthestBands from the centre.
	farthestBands = 1.6
	// MostPlaces bounds the places that one call predicts.
	MostPlaces = kernel.Lanes
	// profileSteps sharpen the periodogram; many more would make lines of it. It is then blurred by blurCells, rms.
	profileSteps, blurCells = 3, 0.24
	// misfitShare of the power counts as white noise, however little there is: no filter or clock is exact.
	misfitShare = 1e-3
)

// Profile is a smooth power over the delays, alike on all ports, and its Wiener predictor. It assumes neither
// waves nor lines, so it reaches only a little beyond the sounded band, but that far it can be trusted.
type Profile struct {
	space  *wave.Space
	turns  [][2]float64
	powers []float32
	// points has the wave at each delay, and whitened those under the profile's covariance.
	points, whitened, whitener kernel.M32
	noise                      float32
	step                       float64 // from point to point, in turns
	solver                     *kernel.Cholesky
	places                     kernel.Grid
	// Scratch.
	raw, pointData, whitenedData, product, expected, shown, phasors, turn []float32
	square                                                                [4][]float32
	wide                                                                  [2][]float64
}

// NewProfile returns room for the given uplink tones, rows of a UE port, and bins.
func NewProfile(tones, dims, bins int) *Profile {
	floats, rows := kernel.Aligned[float32], max(mostPoints, bins)
	p := &Profile{
		turns: make([][2]float64, 0, mostPoints), powers: make([]float32, mostPoints), solver: kernel.NewCholesky(dims),
		places: kernel.Grid{X: floats(MostPlaces), Turns: floats(MostPlaces), Weight: floats(MostPlaces)},
		raw:    floats(2 * kernel.Lanes * kernel.RoundUp(tones, kernel.Lanes)), pointData: floats(mostPoints * dims), whitenedData: floats(mostPoints * dims),
		product: floats(rows * max(dims, 2*MostPlaces)), expected: floats(rows), shown: floats(rows), phasors: floats(2 * mostPoints * MostPlaces), turn: floats(max(dims, 2*MostPlaces) * dims),
	}
	for i := range p.square {
		p.square[i] = floats(dims * dims)
	}
	for i := range p.wide {
		p.wide[i] = kernel.Aligned[float64](dims * dims)
	}
	return p
}

// Window is the tone slopes, in turns, of the user's delays: Latest < slope ≤ Earliest.
type Window struct{ Earliest, Latest float64 }

// Fit learns the profile of a frame that is weighted over the given number of ports, and has white noise of the given power.
func (p *Profile) Fit(s *wave.Space, weighted kernel.M32, ports int, noise float64, grid *scan.Grid, window Window) {
	size := s.Basis.Cols
	sample := kernel.Shape(p.square[0], size, size)
	sumSquares(sample, s, weighted, p.turn)
	whole, _ := diagonal(sample)
	kernel.Combine(sample, float32(s.Tones.Energy/max(whole, 1e-30)), sample, 0, sample) // a sample's power is now 1
	p.space, p.noise = s, float32(noise*float64(ports)*s.Tones.Energy/max(whole, 1e-30)+misfitShare)
	p.choosePoints(sample, grid, window)
	n := len(p.turns)
	powers, expected, shown, product := p.powers[:n], p.expected[:n], p.shown[:n], kernel.Shape(p.product, n, size)
	kernel.Mul(product, p.points, sample)
	kernel.RowDots(shown, product, p.points)
	for i := range powers {
		powers[i] = shown[i] * float32(p.step/s.Tones.Energy)
	}
	for range profileSteps { // fixed-point steps up the likelihood
		p.whiten()
		half, both := kernel.Shape(p.square[2], size, size), kernel.Shape(p.square[3], size, size)
		kernel.Mul(half, sample, p.whitener)
		kernel.Mul(both, p.whitener.T(), half)
		kernel.Mul(product, p.whitened, both)
		kernel.RowDots(shown, product, p.whitened)
		kernel.RowDots(expected, p.whitened, p.whitened)
		for i := range powers {
			powers[i] *= max(shown[i], 0) / max(expected[i], 1e-30)
		}
	}
	p.blur()
	p.whiten()
	for i, t := range p.turns {
		if t[0] <= window.Latest {
			powers[i] = 0
		}
	}
}

// choosePoints divides the grid's bins that stand out of the noise.
func (p *Profile) choosePoints(sample kernel.M32, grid *scan.Grid, window Window) {
	const standsOut = 1.5
	s, shown, product := p.space, p.shown[:len(grid.Bins)], kernel.Shape(p.product, len(grid.Bins), sample.Cols)
	kernel.Mul(product, grid.Waves, sample)
	kernel.RowDots(shown, product, grid.Waves)
	parts := int(math.Ceil(pointsPerCell * float64(s.Tones.Count) / float64(grid.BinCount)))
	p.step = 1 / float64(parts*grid.BinCount)
	for least, full := standsOut*p.noise*float32(s.Tones.Energy), true; full; least *= 2 {
		p.turns, full = p.turns[:0], false
		for i, bin := range grid.Bins {
			for part := 0; part < parts && shown[i] > least; part++ {
				turns := (float64(bin*parts+part) - float64(parts-1)/2) * p.step
				if full = len(p.turns) == mostPoints; !full {
					p.turns = append(p.turns, [2]float64{turns + math.Floor(window.Earliest-turns)})
				}
			}
		}
	}
	p.points = kernel.Shape(p.pointData, len(p.turns), sample.Cols)
	p.steer(p.points, p.turns)
}

// steer writes the waves at some tone slopes, in the frame's rows.
func (p *Profile) steer(dst kernel.M32, turns [][2]float64) {
	for first := 0; first < len(turns); first += kernel.Lanes {
		n := min(kernel.Lanes, len(turns)-first)
		raw := kernel.Shape(p.raw, 2*n, p.space.Tones.Padded)
		kernel.Waves(raw.Slice(0, n), raw.Slice(n, n), turns[first:][:n], &p.space.Tones.Grid)
		kernel.Mul(dst.Slice(first, n), raw.Slice(0, n), p.space.Basis)
	}
}

// whiten factors the profile's covariance.
func (p *Profile) whiten() {
	size := p.points.Cols
	square, scaled := kernel.Shape(p.square[2], size, size), kernel.Shape(p.whitenedData, p.points.Rows, size)
	covariance, root := kernel.Shape(p.wide[0], size, size), kernel.Shape(p.wide[1], size, size)
	kernel.ScaleRows(scaled, p.points, p.powers)
	kernel.Mul(square, p.points.T(), scaled)
	kernel.Widen(covariance, square)
	for i := range size {
		covariance.Row(i)[i] += float64(p.noise)
	}
	p.solver.Factor(covariance)
	p.solver.InverseRoot(root)
	kernel.Narrow(square, root)
	p.whitener, p.whitened = kernel.Shape(p.square[1], size, size), scaled
	kernel.Transpose(p.whitener, square)
	kernel.Mul(p.whitened, p.points, p.whitener)
}

// blur spreads each point's power over its neighbours, since the frame cannot show how sharp the profile is.
func (p *Profile) blur() {
	stepCells, n := p.step*float64(p.space.Tones.Count), len(p.turns)
	const passes = 2
	share := float32(min(blurCells*blurCells/(stepCells*stepCells)/(2*passes), 1.0/3))
	for range passes {
		before := p.shown[:n]
		copy(before, p.powers)
		for i := range n {
			if next := (i + 1) % n; math.Abs(p.turns[next][0]-p.turns[i][0]) < 1.5*p.step {
				flow := share * (before[i] - before[next])
				p.powers[i], p.powers[next] = p.powers[i]-flow, p.powers[next]+flow
			}
		}
	}
}

// Predict writes what the predictor makes of a wave at each of some tone slopes, at each place, over that wave's own
// value there: dst is [slope][MostPlaces]. It also writes the share of the frame's power that it misses at each place.
func (p *Profile) Predict(dst [][MostPlaces]complex64, missed *[MostPlaces]float32, turns [][2]float64, places []float64) {
	n, size := len(p.turns), p.points.Cols
	clear(p.places.Weight)
	for k, place := range places {
		if p.places.X[k] = 0; math.Abs(place) < farthestBands*float64(p.space.Tones.Count) {
			p.places.X[k], p.places.Weight[k] = float32(place), 1
		}
	}
	// The covariance of the whitened frame with each place, by its real part and its imaginary part's opposite.
	phasors, cross := kernel.Shape(p.phasors, n, 2*MostPlaces), kernel.Shape(p.turn, size, 2*MostPlaces)
	kernel.Waves(phasors.Columns(0, MostPlaces), phasors.Columns(MostPlaces, MostPlaces), p.turns, &p.places)
	kernel.ScaleRows(phasors, phasors, p.powers)
	kernel.Mul(cross, p.whitened.T(), phasors)
	var known [2 * MostPlaces]float32
	var whole float32
	kernel.AddColumnDots(known[:], cross, cross)
	for _, power := range p.powers[:n] {
		whole += power
	}
	for k := range missed {
		missed[k] = min(max(1-(known[k]+known[MostPlaces+k])/max(whole, 1e-30), 0), 1)
	}
	filter := kernel.Shape(p.product, size, 2*MostPlaces)
	kernel.Mul(filter, p.whitener, cross)
	for first := 0; first < len(turns); first += kernel.Lanes {
		own := turns[first:min(first+kernel.Lanes, len(turns))]
		waves, made, exact := kernel.Shape(p.square[2], len(own), size), kernel.Shape(p.phasors, len(own), 2*MostPlaces), kernel.Shape(p.phasors[len(own)*2*MostPlaces:], len(own), 2*MostPlaces)
		p.steer(waves, own)
		kernel.Mul(made, waves, filter)
		kernel.Waves(exact.Columns(0, MostPlaces), exact.Columns(MostPlaces, MostPlaces), own, &p.places)
		for i := range own {
			a, b := made.Row(i), exact.Row(i)
			for k := range places {
				dst[first+i][k] = complex(a[k]*b[k]+a[MostPlaces+k]*b[MostPlaces+k], a[k]*b[MostPlaces+k]-a[MostPlaces+k]*b[k])
			}
		}
	}
}

// ProfileWork returns about what Fit and Predict cost the clock.
func ProfileWork(dims int) float64 { return 8000 + float64(dims*dims*dims)*0.9 }

// sumSquares sets dst to the sum, over the UE ports and the columns, of a frame's products with itself.
func sumSquares(dst kernel.M32, s *wave.Space, frame kernel.M32, scratch []float32) {
	term := kernel.Shape(scratch, dst.Rows, dst.Cols)
	dst.Clear()
	term.Clear()
	for u := range s.UEPorts {
		kernel.Dots(term.Block(0, 0, s.Rows, s.Rows), s.Of(frame, u), s.Of(frame, u))
		kernel.Combine(dst, 1, dst, 1, term)
	}
}
