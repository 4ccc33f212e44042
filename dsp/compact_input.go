package dsp

import (
	"math"
	"math/cmplx"

	"extrap/dsp/internal/forecast"
	"extrap/dsp/internal/local"
	"extrap/dsp/internal/wave"
)

// A compact input row is, in order:
//   - the context: what is known of the cluster, the frame and the geometry;
//   - the cluster's local coefficients on the uplink, and as extrapolated to the downlink;
//   - the difference of those two, in units of the predicted error;
//   - the residual's local coefficients, in units of noise: what lies under the detection threshold;
//   - the waves that weigh most near the cluster's centre, its own first.
const (
	contextWidth   = 16
	localBlocks    = 4
	neighbours     = 5
	neighbourWidth = 11
	neighbourCells = 2.5
)

// neighbour is a wave seen from a cluster's centre.
type neighbour struct {
	index    int
	cells    [3]float64 // horizontal, vertical and tone offset
	weight   float64
	downlink complex128 // its gain at the downlink's centre, after the centre's own turn is taken out
}

// surroundings is one look of a cluster, seen from its centre.
type surroundings struct {
	uplink, downlink, residual local.Coefficients
	near                       [neighbours]neighbour // those in use have a weight above 0
}

func (c *CompactCodec) survey(s *surroundings, f *forecast.Forecast, index, look int) {
	cl := &f.Clusters[index]
	back, widthRatio := cmplx.Conj(turnToDownlink(f, &cl.Centre)), f.Reach.Width()/float64(f.Lengths[toneAxis])
	s.residual = f.Residuals[index*f.Looks()+look]
	for i := range f.Waves {
		w := &f.Waves[i]
		n := neighbour{index: i, cells: offsetCells(f, &w.Turns, &cl.Centre)}
		closeness := 1 - (n.cells[0]*n.cells[0]+n.cells[1]*n.cells[1]+n.cells[2]*n.cells[2])/(neighbourCells*neighbourCells)
		if closeness <= 0 && f.ClusterOf[i] != index {
			continue
		}
		n.downlink = complex128(w.Gain[look]) * c.turned[i] * back
		n.weight = math.Sqrt(w.Power) * closeness * closeness
		if f.ClusterOf[i] == index {
			s.uplink.AddWave(w.Gain[look], n.cells)
			s.downlink.AddWave(complex64(n.downlink), [3]float64{n.cells[0], n.cells[1], n.cells[toneAxis] * widthRatio})
			n.weight *= 1e3
		}
		for j := range s.near {
			if n.weight > s.near[j].weight {
				s.near[j], n = n, s.near[j]
			}
		}
	}
}

// faceRight mirrors left and right, if need be, so that the network has to learn only one of the two
// cases. It reports whether it did.
func (s *surroundings) faceRight() (mirrored bool) {
	side := s.near[1].cells[columnAxis]
	if s.near[1].weight == 0 {
		side = float64(imag(s.residual[1][0] / s.uplink[0][0]))
	}
	if !(side < 0) {
		return false
	}
	s.uplink.Mirror()
	s.downlink.Mirror()
	s.residual.Mirror()
	for j := range s.near {
		s.near[j].cells[columnAxis] *= -1
	}
	return true
}

// encodeRow writes one row of the network's input, and how to undo its normalisation.
func (c *CompactCodec) encodeRow(dst *[CompactInputWidth]float32, row *compactRow, f *forecast.Forecast, nmseDB float64) {
	var s surroundings
	c.survey(&s, f, row.cluster, row.look)
	row.mirrored = s.faceRight()
	phase, amplitude := unitPhase(complex128(s.uplink[0][0])), math.Sqrt(s.uplink.Power()+f.Unit)
	deviation := math.Sqrt(saturate(lookVariance(f, row), amplitude*amplitude))
	row.toCentre = phase * complex(deviation, 0)
	c.writeContext((*[contextWidth]float32)(dst[:]), f, row, amplitude, nmseDB)

	change := s.downlink
	for term := range change {
		for degree := range change[term] {
			change[term][degree] -= s.uplink[term][degree]
		}
	}
	rest := dst[contextWidth:]
	for _, block := range [localBlocks]struct {
		coefficients *local.Coefficients
		unit, knee   float64
	}{{&s.uplink, amplitude, 0.15}, {&s.downlink, amplitude, 0.15}, {&change, deviation, 1}, {&s.residual, math.Sqrt(f.Unit), 2}} {
		writeLocal(rest, block.coefficients, complex64(cmplx.Conj(phase)*complex(1/block.unit, 0)))
		for i, x := range rest[:localWidth] {
			rest[i] = compress(x, float32(block.knee))
		}
		rest = rest[localWidth:]
	}
	clear(rest)
	normalise := cmplx.Conj(phase) * complex(1/amplitude, 0)
	for j := 0; j < neighbours && s.near[j].weight > 0; j++ {
		n := &s.near[j]
		ul, dl, other := complex128(f.Waves[n.index].Gain[row.look])*normalise, n.downlink*normalise, f.ClusterOf[n.index]
		soften := float32(2 / (1 + math.Sqrt(abs2(ul))))
		*(*[neighbourWidth]float32)(rest[j*neighbourWidth:]) = [neighbourWidth]float32{
			1, flag(other == row.cluster), compress(float32(n.cells[0]), 0.3), compress(float32(n.cells[1]), 0.3), compress(float32(n.cells[2]), 0.3),
			level(abs2(ul)), soften * float32(real(ul)), soften * float32(imag(ul)), soften * float32(real(dl)), soften * float32(imag(dl)),
			level(c.errors[other] / c.errors[row.cluster]),
		}
	}
}

func lookVariance(f *forecast.Forecast, row *compactRow) float64 {
	const least = 0.1 // under it, the ridge has set the gains
	return f.Unit * max(float64(f.Clusters[row.cluster].Posterior.Variance[row.look]), least)
}

func (c *CompactCodec) writeContext(dst *[contextWidth]float32, f *forecast.Forecast, row *compactRow, amplitude, nmseDB float64) {
	cl, scales, tones := &f.Clusters[row.cluster], c.plan.geometry.slopeScales(), float64(f.Lengths[toneAxis])
	dirH, dirV := cl.Centre[columnAxis]/scales[columnAxis], cl.Centre[rowAxis]/scales[rowAxis]
	if row.mirrored {
		dirH = -dirH
	}
	power, variance, uePorts := amplitude*amplitude, lookVariance(f, row), float64(f.UEPorts)
	reference := unitPhase(row.toCentre) * wave.Phasor(1, cl.Centre[toneAxis]*f.Reach.Probe())
	stretch := complex128(cl.Posterior.PseudoVariance[row.look]) * cmplx.Conj(reference*reference) * complex(f.Unit/variance, 0)
	sinceStrongest := (f.Waves[0].Turns[toneAxis] - cl.Centre[toneAxis]) * tones
	framePower := f.Signal/uePorts + f.Unit*float64(f.Panel.Ports())*tones
	*dst = [contextWidth]float32{
		level(power/f.Unit) - 2, level(variance/power) + 1, level(variance/f.Unit) - 1, level(power / framePower),
		float32(real(stretch)), float32(imag(stretch)), compress(float32(dirV), 0.2), float32(dirH), float32(math.Abs(dirH)),
		compress(float32(sinceStrongest), 2), level(float64(len(f.Waves))), float32(nmseDB/10) + 2, flag(f.Unfinished),
		level(power / (cl.Power/uePorts + f.Unit)), float32(f.Reach.Centre()/tones-1) * 4, float32(f.Panel.Pols - 1),
	}
}

// linearisedNMSEdB returns the frame's figure as this contract's networks know it: the clusters' linearised errors, with an
// allowance for hidden paths, over the power of the waves' downlink.
func (c *CompactCodec) linearisedNMSEdB(f *forecast.Forecast) float64 {
	var missed, power float64
	for _, own := range c.errors[:len(f.Clusters)] {
		missed += own
	}
	for i := range f.Waves {
		a := &f.Waves[i]
		power += a.Power
		for j := range i {
			b := &f.Waves[j]
			overlap := float64(local.Spread((a.Turns[toneAxis] - b.Turns[toneAxis]) * f.Reach.Width())[0])
			for axis := 0; axis < toneAxis && overlap != 0; axis++ {
				overlap *= wave.PeriodicSinc(a.Turns[axis]-b.Turns[axis], f.Lengths[axis])
			}
			power += 2 * overlap * real(a.Overlap(b, f.Looks())*c.turned[i]*cmplx.Conj(c.turned[j]))
		}
	}
	hidden := 1.7 * math.Pow(float64(len(f.Waves)), 0.17)
	return decibels(min(hidden*missed/max(power, 1e-3*f.Signal), 2))
}

// offsetCells returns where some slopes lie from a centre, horizontally, vertically and along the tones.
func offsetCells(f *forecast.Forecast, slopes, centre *[3]float64) (cells [3]float64) {
	for axis, n := range f.Lengths {
		cells[axis] = wave.Wrap(slopes[axis]-centre[axis]) * float64(n)
	}
	return cells
}

// level is a power ratio in units of 12 dB, limited to ±72 dB. It reads the float's bits as a piecewise
// linear log2, which is all that a network needs, and the same on every machine.
func level(ratio float64) float32 {
	log2 := float64(int64(math.Float64bits(ratio))-1023<<52) / (1 << 52)
	return float32(clamp(log2, -24, 24) / 4)
}

// compress is linear well under the knee and grows as a square root above it.
func compress(x, knee float32) float32 {
	return x / float32(math.Sqrt(float64(knee*(knee+max(x, -x)))))
}

func flag(set bool) float32 {
	if set {
		return 1
	}
	return 0
}
