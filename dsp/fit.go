package dsp

import (
	"math"

	kernel "extrap/dsp/internal/folded"
)

// roundingFloor is the least unit of noise, relative to the frame's power. float32's rounding errors
// add up coherently, and would otherwise be found as waves.
const roundingFloor = 2e-12

// fit is a frame, the waves that explain it so far, and what they leave. Powers are per sample.
type fit struct {
	*folder
	samples      float64 // that count, in one polarization
	cellsPerTurn [3]float64
	liveShare    [2]float64 // each polarization's samples over their mean

	frame, residual []kernel.CVec
	framePower      float64 // summed over polarizations, as is residualPower
	residualPower   float64
	noiseHint       float64
	noise           float64 // of one sample
	waves           []wave

	steerings []steering
	tones     []kernel.CVec // a term's gain times its carrier, [wave][block]
	terms     []kernel.Term
	beams     []kernel.Beams
	ramp      []kernel.ToneBasis // 1, 1, 1 and the tone's position
}

func newFit(f *folder, deadPorts []int, maxWaves int) *fit {
	n := f.lengths()
	elements := n[innerAxis] * n[outerAxis]
	livePorts, live := f.pols*elements-len(deadPorts), [2]int{elements, elements}
	for _, port := range deadPorts {
		live[port/elements]--
	}
	return &fit{
		liveShare:    [2]float64{float64(f.pols*live[0]) / float64(livePorts), float64(f.pols*live[1]) / float64(livePorts)},
		cellsPerTurn: [3]float64{float64(n[0]), float64(n[1]), float64(n[2])},
		folder:       f, samples: float64(livePorts*f.liveTones) / float64(f.pols),
		frame: f.newFrame(), residual: f.newFrame(), waves: make([]wave, 0, maxWaves),
		steerings: f.newSteerings(maxWaves), tones: aligned[kernel.CVec](maxWaves * f.Blocks),
		terms: make([]kernel.Term, maxWaves), beams: aligned[kernel.Beams](f.Blocks),
		ramp: f.newToneBasis(func(position float64) [4]float64 { return [4]float64{1, 1, 1, position} }),
	}
}

// start begins again with no waves, once frame is filled.
func (f *fit) start(noiseHint float64) {
	f.waves, f.noiseHint = f.waves[:0], noiseHint
	f.framePower = f.add(f.residual, f.frame, nil, 1)
	f.residualPower = f.framePower
	f.estimateNoise()
}

// unit is the cost of one sample's noise energy, in which thresholds are stated.
func (f *fit) unit() float64 { return f.noise / f.samples }

// estimateNoise takes the residual for noise, allowing for the share that the waves have absorbed.
func (f *fit) estimateNoise() {
	all := f.samples * float64(f.pols)
	absorbed := float64(len(f.waves)) * (float64(f.pols) + 1.5)
	f.noise = f.residualPower * f.samples / max(all-absorbed, all/8)
	if f.noiseHint > 0 {
		// A hint far under the residual is wrong, or hides a fault; following it would fit the noise.
		f.noise = clamp(f.noiseHint, f.noise/2, f.noise)
	}
	f.noise = max(f.noise, roundingFloor*f.samples*f.framePower)
}

// add sets dst = src + sign·waves and returns its power. It leaves the waves' steerings in f.steerings.
func (f *fit) add(dst, src []kernel.CVec, waves []wave, sign float64) float64 {
	for i := range waves {
		f.steer(&f.steerings[i], &waves[i].turns)
	}
	return f.addSteered(dst, src, waves, sign)
}

// addSteered is add for waves whose steerings are in place.
func (f *fit) addSteered(dst, src []kernel.CVec, waves []wave, sign float64) float64 {
	var energy float64
	for pol := range f.pols {
		for i := range waves {
			tones, g := f.tones[i*f.Blocks:][:f.Blocks], waves[i].gain[pol]
			kernel.Modulate(tones, f.steerings[i].carrier, f.ramp, &[4]complex64{complex(float32(sign*real(g)), float32(sign*imag(g)))})
			f.terms[i] = kernel.NewTerm(f.steerings[i].table, false, false, tones, &f.Shape)
		}
		energy += float64(kernel.Accumulate(f.polarization(dst, pol), f.polarization(src, pol), f.terms[:len(waves)], &f.Shape))
	}
	if len(f.damaged) > 0 {
		f.silenceDeadPorts(dst)
		energy = 0
		for pol := range f.pols {
			energy += float64(kernel.Accumulate(f.polarization(dst, pol), f.polarization(dst, pol), nil, &f.Shape))
		}
	}
	return energy / f.samples
}

// correlate correlates the residual with one steering.
func (f *fit) correlate(dst *correlation, s *steering) {
	scale := float32(1 / f.samples)
	for pol := range f.pols {
		c := &dst[pol]
		kernel.Beamform(f.beams, f.polarization(f.residual, pol), s.table, &f.Shape)
		kernel.Project(c, f.beams, &[4]int{0, 1, 2, 0}, s.carrier, f.ramp)
		c[3] = complex(imag(c[3]), -real(c[3])) // the conjugate carrier's derivative brings −j
		for i, z := range c {
			c[i] = complex(real(z)*scale, imag(z)*scale)
		}
	}
}

// cellsSquared returns the squared distance between two waves in resolution cells, the short way round.
func (f *fit) cellsSquared(a, b *wave) float64 {
	inner := wrapTurns(a.turns[innerAxis]-b.turns[innerAxis]) * f.cellsPerTurn[innerAxis]
	outer := wrapTurns(a.turns[outerAxis]-b.turns[outerAxis]) * f.cellsPerTurn[outerAxis]
	tone := wrapTurns(a.turns[toneAxis]-b.turns[toneAxis]) * f.cellsPerTurn[toneAxis]
	return inner*inner + outer*outer + tone*tone
}

// nearest returns the squared distance in cells from w to the closest of others, or +Inf if there is none.
func (f *fit) nearest(w *wave, others []wave) float64 {
	least := math.Inf(1)
	for i := range others {
		least = min(least, f.cellsSquared(w, &others[i]))
	}
	return least
}
