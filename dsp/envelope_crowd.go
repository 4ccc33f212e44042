package dsp

import (
	"math"
	"math/cmplx"

	"extrap/dsp/internal/forecast"
	"extrap/dsp/internal/wave"
)

// This file writes the columns through which an envelope row sees the frame's other rows.

// peer is another part, seen from a row's own.
type peer struct {
	index     int
	weight    float64
	cells     [3]float64
	coherence complex128 // at the sounded band's centre
	// Its carrier.
	atEdge, atProbe complex128
}

// crowd sums the other parts at about one part's delay. Its pairs are [earlier, later].
type crowd struct {
	lines, inBeam [2]float64 // powers; inBeam is that of the waves in a wave's own beam, or of all for a line
	waves         float64    // the power of the waves in any direction
	// sums is what the parts of its own kind add to its own signal at the band's centre, at its edge and at the probe.
	sums [3]complex128
	// leader is the strongest wave at its delay, of which it may be a copy that the panel's faults made.
	leader  peer
	nearest [peers]peer
}

func (c *EnvelopeCodec) survey(s *crowd, f *forecast.Forecast, i int, side float64) {
	own, waves := &c.parts[i], len(f.Waves)
	for j := range waves + len(f.Lines) {
		other := &c.parts[j]
		tones := float64(f.Lengths[toneAxis])
		turns := (other.cells[toneAxis] - own.cells[toneAxis]) / tones
		delay := wave.Wrap(turns) * tones
		if j == i || !(math.Abs(delay) < crowdCells) {
			continue
		}
		p, later, across := peer{index: j, cells: [3]float64{toneAxis: delay}}, int(flag(delay < 0)), 0.0
		for axis := 0; axis < toneAxis && max(i, j) < waves; axis++ {
			n := float64(f.Lengths[axis])
			p.cells[axis] = wave.Wrap((other.cells[axis]-own.cells[axis])/n) * n
			across += p.cells[axis] * p.cells[axis]
		}
		near, beam := bell(delay*delay/(crowdCells*crowdCells)), bell(across/2)
		if j >= waves {
			s.lines[later] += near * other.power
		} else {
			s.waves, s.inBeam[later] = s.waves+near*other.power, s.inBeam[later]+near*beam*other.power
			if p.weight = other.power * near / (0.25 + delay*delay); p.weight > s.leader.weight {
				s.leader = p
			}
		}
		if (i < waves) != (j < waves) || across >= crowdCells*crowdCells {
			continue
		}
		p.coherence, p.atEdge, p.atProbe = facing(side, c.coherence(f, i, j)), other.atEdge, other.atProbe
		if whole := math.Round(turns); whole != 0 { // it lies across the delay window's edge, and is taken as its alias on this side
			p.coherence *= wave.Phasor(1, whole*(tones-1)/2)
			p.atEdge, p.atProbe = p.atEdge*wave.Phasor(1, -whole*f.Reach.HalfBand), p.atProbe*wave.Phasor(1, -whole*math.Abs(f.Reach.Probe()))
		}
		share := scaled(p.coherence, near*beam*other.amplitude/own.amplitude)
		s.sums[0], s.sums[1], s.sums[2] = s.sums[0]+share, s.sums[1]+share*p.atEdge, s.sums[2]+share*p.atProbe
		apart := 1 + delay*delay + 2*across
		p.weight = other.amplitude * near / (apart * apart)
		for k := range s.nearest {
			if p.weight > s.nearest[k].weight {
				s.nearest[k], p = p, s.nearest[k]
			}
		}
	}
}

// bell falls from 1 to 0 as a squared distance rises to 1.
func bell(squared float64) float64 {
	rest := max(1-squared, 0)
	return rest * rest
}

// writeCrowd writes the crowd's columns and the peers', over zeros.
func (c *EnvelopeCodec) writeCrowd(dst []float32, f *forecast.Forecast, i int, side float64) {
	var s crowd
	c.survey(&s, f, i, side)
	own := &c.parts[i]
	ratio := func(power float64) float32 { return level(power/own.power+1e-4)/2 + 0.5 }
	edge, probe := cmplx.Conj(own.atEdge), cmplx.Conj(own.atProbe)
	*(*[5]float32)(dst) = [5]float32{ratio(s.lines[0]), ratio(s.lines[1]), ratio(s.inBeam[0]), ratio(s.inBeam[1]), ratio(s.waves)}
	for k, z := range [3]complex128{s.sums[0], s.sums[1] * edge, s.sums[2] * probe} {
		z = scaled(z, 3/(0.7+math.Sqrt(abs2(z))))
		dst[5+2*k], dst[6+2*k] = float32(real(z)), float32(imag(z))
	}
	if p := &s.leader; p.weight > 0 {
		*(*[4]float32)(dst[11:]) = [4]float32{
			compress(float32(p.cells[toneAxis]), 0.1) / 2, level(c.parts[p.index].power / own.power),
			level(p.cells[columnAxis]*p.cells[columnAxis] + p.cells[rowAxis]*p.cells[rowAxis] + 0.01), level(unitsOf(f, p.index).rate) + 1,
		}
	}
	for k := 0; k < peers && s.nearest[k].weight > 0; k++ {
		p := &s.nearest[k]
		other := &c.parts[p.index]
		atEdge, atProbe := p.coherence*p.atEdge*edge, p.coherence*p.atProbe*probe
		*(*[peerWidth]float32)(dst[crowdWidth+k*peerWidth:]) = [peerWidth]float32{
			level(p.weight/own.amplitude+1e-3) + 2.5, compress(float32(p.cells[toneAxis]), 0.5), compress(float32(math.Abs(p.cells[columnAxis])), 0.5),
			compress(float32(p.cells[rowAxis]), 0.5), level(other.power / own.power),
			float32(real(p.coherence)), float32(imag(p.coherence)), float32(real(atEdge)), float32(imag(atEdge)), float32(real(atProbe)), float32(imag(atProbe)),
		}
	}
}
