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
	candidate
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

// candidate is a part that may become a peer. Few do, so the rest is worked out only then.
type candidate struct {
	index  int
	weight float64
}

func (c *EnvelopeCodec) survey(s *crowd, f *forecast.Forecast, i int, side float64) {
	own, waves := &c.parts[i], len(f.Waves)
	var leader candidate
	var nearest [peers]candidate
	for j := range waves + len(f.Lines) {
		other := &c.parts[j]
		delay := own.cellsTo(other, toneAxis, &f.Lengths)
		if j == i || !(delay*delay < crowdCells*crowdCells) {
			continue
		}
		later, across := int(flag(delay < 0)), 0.0
		if max(i, j) < waves {
			column, row := own.cellsTo(other, columnAxis, &f.Lengths), own.cellsTo(other, rowAxis, &f.Lengths)
			across = column*column + row*row
		}
		near, beam := forecast.Closeness(delay*delay*(1./(crowdCells*crowdCells))), forecast.Closeness(across/2)
		if j >= waves {
			s.lines[later] += near * other.power
		} else {
			s.waves, s.inBeam[later] = s.waves+near*other.power, s.inBeam[later]+near*beam*other.power
			if weight := other.power * near / (0.25 + delay*delay); weight > leader.weight {
				leader = candidate{j, weight}
			}
		}
		if (i < waves) != (j < waves) || across >= crowdCells*crowdCells {
			continue
		}
		if beam > 0 {
			coherence, atEdge, atProbe := c.relate(f, i, j, side)
			share := scaled(coherence, near*beam*other.amplitude/own.amplitude)
			s.sums[0], s.sums[1], s.sums[2] = s.sums[0]+share, s.sums[1]+share*atEdge, s.sums[2]+share*atProbe
		}
		apart := 1 + delay*delay + 2*across
		next := candidate{j, other.amplitude * near / (apart * apart)}
		for k := 0; k < peers && next.weight > nearest[peers-1].weight; k++ {
			if next.weight > nearest[k].weight {
				nearest[k], next = next, nearest[k]
			}
		}
	}
	c.place(&s.leader, f, i, leader)
	for k := 0; k < peers && nearest[k].weight > 0; k++ {
		p := &s.nearest[k]
		c.place(p, f, i, nearest[k])
		p.coherence, p.atEdge, p.atProbe = c.relate(f, i, p.index, side)
	}
}

// cellsTo returns another part's offset on an axis, the short way round.
func (p *envelopePart) cellsTo(other *envelopePart, axis int, n *wave.Lengths) float64 {
	return wave.Wrap(other.turns[axis]-p.turns[axis]) * float64(n[axis])
}

// place makes a candidate a peer of part i. Only waves lie apart over the array.
func (c *EnvelopeCodec) place(p *peer, f *forecast.Forecast, i int, chosen candidate) {
	p.candidate = chosen
	for axis := range p.cells {
		if axis == toneAxis || max(i, p.index) < len(f.Waves) {
			p.cells[axis] = c.parts[i].cellsTo(&c.parts[p.index], axis, &f.Lengths)
		}
	}
}

// relate returns part j's coherence with part i, and its carrier. One across the delay window's edge is taken as its alias on this side.
func (c *EnvelopeCodec) relate(f *forecast.Forecast, i, j int, side float64) (coherence, atEdge, atProbe complex128) {
	other := &c.parts[j]
	coherence, turns := facing(side, c.coherence(f, i, j)), other.turns[toneAxis]-c.parts[i].turns[toneAxis]
	if math.Abs(turns) < 0.5 {
		return coherence, other.atEdge, other.atProbe
	}
	whole := math.Round(turns)
	return coherence * wave.Phasor(1, whole*float64(f.Lengths[toneAxis]-1)/2),
		other.atEdge * wave.Phasor(1, -whole*f.Reach.HalfBand), other.atProbe * wave.Phasor(1, -whole*math.Abs(f.Reach.Probe()))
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
