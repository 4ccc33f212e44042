package dsp

import (
	"math"
	"math/bits"
	"math/cmplx"
	"unsafe"

	kernel "extrap/dsp/internal/folded"
)

const (
	brightBeams = 2 * kernel.Lanes
	maxPeaks    = 24
)

// peak is a place where the residual may hold a wave of the given power.
type peak struct {
	wave
	strength float64
}

// beamRing is the search grid of one array axis: about 1.5 beams to a resolution cell, in a ring.
type beamRing struct {
	kernel.Fan
	size    int
	around  [][3]int    // by place, the Fan's beams before, at and after it
	beamAt  []int       // the Fan's beam at each place of the ring
	weights [][]float32 // by place, over the folded axis
}

func newBeamRing(axis *foldedAxis) beamRing {
	r := beamRing{Fan: kernel.Fan{Pairs: len(axis.pairs), Groups: (axis.elements + 3) / 4}}
	r.size, r.Weights = r.Beams(), make([]float32, r.Beams()*r.Pairs)
	if axis.elements == 1 {
		r.size = 1
	}
	for place := range r.size {
		turns := r.turns(float64(place))
		couple := int(math.Abs(turns) * float64(r.size))
		beam, weights := 2*couple, make([]float32, 2*r.Pairs)
		if turns < 0 {
			beam++
		}
		for i, pair := range axis.pairs {
			sin, cos := math.Sincos(2 * math.Pi * turns * axis.position(i))
			weights[2*i], weights[2*i+1] = pair.Weight*float32(cos), pair.Weight*float32(sin)
			if turns >= 0 {
				at := (couple/kernel.FanGroup*r.Pairs+i)*2*kernel.FanGroup + couple%kernel.FanGroup
				r.Weights[at], r.Weights[at+kernel.FanGroup] = weights[2*i], weights[2*i+1]
			}
		}
		r.beamAt, r.weights = append(r.beamAt, beam), append(r.weights, weights)
	}
	for place, beam := range r.beamAt {
		r.around = append(r.around, [3]int{r.beamAt[(place+r.size-1)%r.size], beam, r.beamAt[(place+1)%r.size]})
	}
	return r
}

func (r *beamRing) turns(place float64) float64 { return (place+0.5)/float64(r.size) - 0.5 }

// brightBeam is a local maximum of the power over all tones.
type brightBeam struct {
	inner, outer int    // places on the rings
	power        uint32 // a float32's bits, which order as the power does
}

// scanner finds the peaks of the residual's angle-delay spectrum. It forms every beam, but takes
// only the brightest through the delay transform: a wave worth finding lifts its beam above the noise.
type scanner struct {
	*fit
	rings          [2]beamRing
	spread         []kernel.CVec // [polarization][block][inner beam][outer]
	lanePower      []kernel.Vec
	beamPower      []float32 // [outer beam][inner beam]
	maxima, bright []brightBeam
	sequences      []kernel.CVec
	spectrum       []kernel.Vec
	twiddles       []complex64
	reversed       []int
	peaks          []peak
}

func newScanner(f *fit) *scanner {
	s := &scanner{fit: f, rings: [2]beamRing{newBeamRing(&f.axes[innerAxis]), newBeamRing(&f.axes[outerAxis])}}
	beams := s.rings[innerAxis].Beams() * s.rings[outerAxis].Beams()
	s.spread = aligned[kernel.CVec](f.pols * f.Blocks * s.rings[innerAxis].Beams() * f.Outer)
	s.lanePower, s.beamPower = aligned[kernel.Vec](beams), aligned[float32](beams)
	s.maxima = make([]brightBeam, beams+1)
	s.bright = make([]brightBeam, 0, brightBeams)
	s.peaks = make([]peak, 0, maxPeaks)
	order := bits.Len(uint(max(3*f.band.Tones/2, f.Blocks*kernel.Lanes) - 1))
	bins := 1 << order
	s.sequences, s.spectrum = aligned[kernel.CVec](bins), aligned[kernel.Vec](bins)
	for i := range bins {
		s.twiddles = append(s.twiddles, complex64(cmplx.Rect(1, -2*math.Pi*float64(i)/float64(bins))))
		s.reversed = append(s.reversed, int(bits.Reverse(uint(i))>>(bits.UintSize-order)))
	}
	return s
}

// scan returns the peaks above floor and above share of the strongest, strongest first.
func (s *scanner) scan(floor, share float64) []peak {
	s.formBeams()
	s.pickBrightBeams(float32(share))
	s.peaks = s.peaks[:0]
	for first := 0; first < len(s.bright); first += kernel.Lanes {
		floor = s.searchDelays(s.bright[first:min(first+kernel.Lanes, len(s.bright))], floor, share)
	}
	for len(s.peaks) > 0 && s.peaks[len(s.peaks)-1].strength < floor {
		s.peaks = s.peaks[:len(s.peaks)-1]
	}
	return s.peaks
}

func (s *scanner) formBeams() {
	inner, outer := &s.rings[innerAxis], &s.rings[outerAxis]
	for block := range s.pols * s.Blocks {
		spread := s.spread[block*inner.Beams()*s.Outer:]
		inner.Spread(spread, s.residual[block*s.Outer*s.Inner:], s.Outer, s.Inner)
		outer.AddPower(s.lanePower, spread, inner.Beams(), s.Outer)
	}
	kernel.DrainLanes(s.beamPower, s.lanePower)
}

// findMaxima lists the local maxima of the beams' power. It has no branch on the data, which is mostly noise.
func (s *scanner) findMaxima() (maxima []brightBeam, top uint32) {
	powers := unsafe.Slice((*uint32)(unsafe.Pointer(&s.beamPower[0])), len(s.beamPower))
	maxima = s.maxima
	width, count := s.rings[innerAxis].Beams(), 0
	for z, lines := range s.rings[outerAxis].around {
		lower, line, upper := powers[lines[0]*width:][:width], powers[lines[1]*width:][:width], powers[lines[2]*width:][:width]
		for x, beams := range s.rings[innerAxis].around {
			power := line[beams[1]]
			rival := max(line[beams[0]], line[beams[2]], lower[beams[1]], upper[beams[1]])
			maxima[count], top = brightBeam{x, z, power}, max(top, power)
			count += int((rival - power - 1) >> 31)
		}
	}
	return maxima[:count], top
}

func (s *scanner) pickBrightBeams(share float32) {
	maxima, top := s.findMaxima()
	floor := math.Float32bits(math.Float32frombits(top) * share / 2)
	s.bright = s.bright[:0]
	for _, beam := range maxima {
		if beam.power <= floor {
			continue
		}
		s.bright = s.bright[:min(len(s.bright)+1, cap(s.bright))]
		i := len(s.bright) - 1
		for ; i > 0 && s.bright[i-1].power < beam.power; i-- {
			s.bright[i] = s.bright[i-1]
		}
		if s.bright[i] = beam; len(s.bright) == cap(s.bright) {
			floor = s.bright[len(s.bright)-1].power
		}
	}
}

// searchDelays adds the peaks of up to Lanes beams, and returns the floor, raised to share of the strongest.
func (s *scanner) searchDelays(beams []brightBeam, floor, share float64) float64 {
	inner, outer := &s.rings[innerAxis], &s.rings[outerAxis]
	var starts [kernel.Lanes]int
	var weights [kernel.Lanes][]float32
	for lane := range starts {
		beam := beams[min(lane, len(beams)-1)]
		starts[lane], weights[lane] = inner.beamAt[beam.inner]*s.Outer, outer.weights[beam.outer]
	}
	clear(s.spectrum)
	for pol := range s.pols {
		for block := range s.Blocks {
			spread := s.spread[(pol*s.Blocks+block)*inner.Beams()*s.Outer:]
			kernel.Gather((*[kernel.Lanes]kernel.CVec)(s.sequences[block*kernel.Lanes:]), spread, &starts, &weights, s.Outer)
		}
		clear(s.sequences[s.Blocks*kernel.Lanes:])
		kernel.AddSpectrum(s.spectrum, s.sequences, s.twiddles)
	}
	var tops kernel.Vec
	kernel.LaneMax(&tops, s.spectrum)
	toPower := 1 / (s.samples * s.samples)
	for _, top := range tops {
		floor = max(floor, share*float64(top)*toPower)
	}
	last := len(s.spectrum) - 1
	for lane, beam := range beams {
		least := float32(floor / toPower)
		if tops[lane] < least {
			continue
		}
		for bin, at := range s.reversed {
			power := s.spectrum[at][lane]
			if power < least {
				continue
			}
			before, after := s.spectrum[s.reversed[(bin-1)&last]][lane], s.spectrum[s.reversed[(bin+1)&last]][lane]
			if power >= before && power > after {
				turns := (float64(bin) + vertex(before, power, after)) / float64(last+1)
				s.addPeak(peak{wave{turns: [3]float64{inner.turns(float64(beam.inner)), outer.turns(float64(beam.outer)), turns}}, float64(power) * toPower})
			}
		}
	}
	return floor
}

// vertex returns the offset of the top of the parabola through three powers' amplitudes.
func vertex(before, at, after float32) float64 {
	a, b, c := math.Sqrt(float64(before)), math.Sqrt(float64(at)), math.Sqrt(float64(after))
	return (c - a) / max(2*(2*b-a-c), 1e-300)
}

func (s *scanner) addPeak(p peak) {
	if len(s.peaks) < cap(s.peaks) {
		s.peaks = s.peaks[:len(s.peaks)+1]
	} else if s.peaks[len(s.peaks)-1].strength >= p.strength {
		return
	}
	i := len(s.peaks) - 1
	for ; i > 0 && s.peaks[i-1].strength < p.strength; i-- {
		s.peaks[i] = s.peaks[i-1]
	}
	s.peaks[i] = p
}
