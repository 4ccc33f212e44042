// Package fit holds a frame's waves and what they leave, and moves them by generalised least squares.
//
// Powers are energies divided by Space.Samples, summed over the looks. Costs are powers under the noise's weights.
package fit

import (
	"math"

	"extrap/dsp/internal/clock"
	"extrap/dsp/internal/interference"
	"extrap/dsp/internal/kernel"
	"extrap/dsp/internal/layout"
	"extrap/dsp/internal/normal"
	"extrap/dsp/internal/wave"
)

// roundingFloor is the least unit of noise, relative to the frame's power. float32's rounding errors
// add up coherently, and would otherwise be found as waves.
const roundingFloor = 2e-12

// A noise hint that is more than mostHintShortfall times under the residual is wrong, or hides a fault.
const mostHintShortfall = 2

// Sizes bounds the frames that a Fit serves.
type Sizes struct {
	Waves, UEPorts, Tones int
	Dims                  int // rows of a UE port
	Terms                 int // of the squint's series
	DeadPorts             int
}

// Input is one frame. The fit reads its matrices until the next Start, and changes neither.
type Input struct {
	Space   wave.Space
	Samples kernel.M32
	Dims    int // of a UE port's rows; the rest are padding
	// QuietNoise is one sample's white noise, as found in QuietCount samples outside these.
	QuietNoise, QuietCount float64
	NoiseHint              float64 // 0 is none
}

// Fit is a frame, the waves that explain it so far, and what they leave.
type Fit struct {
	Space   wave.Space
	Lengths wave.Lengths
	Model   *wave.Model
	System  *normal.System
	Weights *interference.Weights
	Clock   *clock.Clock

	Waves []wave.Wave
	// Weighted is the residual under the weights over the ports, and Cost its cost.
	Weighted kernel.M32
	Cost     float64
	// Power is the frame's, and Noise one sample's.
	Power, Noise float64
	// Reserve is work that must still fit the budget once the waves are done.
	Reserve float64

	input Input
	// frame and residual are whitened over the delays, but not weighted over the ports.
	frame, residual kernel.M32
	// factored says that System holds the gains' factor for the waves last refined.
	factored bool
	// Scratch.
	residualData, weightedData, targetData, whitenedData, basisData []float32
	trial, steps, before                                            []wave.Wave
	correlations                                                    []wave.Correlation
	needs                                                           []float64
}

// New returns a fit that keeps time with the given clock.
func New(p *layout.Panel, s Sizes, c *clock.Clock) *Fit {
	frame := func() []float32 { return kernel.Aligned[float32](s.UEPorts * s.Dims * p.Width) }
	f := &Fit{
		Space: wave.Space{Panel: p}, Clock: c, Waves: make([]wave.Wave, 0, s.Waves), Weights: interference.NewWeights(p, s.DeadPorts, s.UEPorts*s.Dims),
		residualData: frame(), weightedData: frame(), targetData: frame(), whitenedData: frame(),
		basisData: kernel.Aligned[float32](kernel.RoundUp(s.Tones, kernel.Lanes) * s.Dims),
		trial:     make([]wave.Wave, s.Waves+2), steps: make([]wave.Wave, s.Waves+2), before: make([]wave.Wave, s.Waves),
		correlations: make([]wave.Correlation, s.Waves), needs: make([]float64, s.Waves),
	}
	f.Model = wave.NewModel(&f.Space, max(s.Waves, LeastSteered), s.Terms, s.Tones, s.Dims)
	f.System = normal.New(f.Model, s.Waves, s.UEPorts, s.Dims, 2*(interference.MostDirections+s.DeadPorts))
	return f
}

// LeastSteered is how many waves Model has room for, however few a frame may hold.
const LeastSteered = 24

// Start takes a frame, with no waves. Weights must be set.
func (f *Fit) Start(in *Input) {
	f.input, f.Space = *in, in.Space
	f.Lengths, f.Power = f.Space.Lengths(), kernel.Energy(in.Samples)/f.Space.Samples()
	f.frame, f.residual = in.Samples, f.shaped(f.residualData)
	f.Waves = f.Waves[:0]
	f.Recompute()
}

func (f *Fit) shaped(data []float32) kernel.M32 {
	return kernel.Shape(data, f.input.Samples.Rows, f.input.Samples.Cols)
}

// Whiten multiplies the frame's and the waves' coordinates over the delays by a matrix, in place of the last one.
func (f *Fit) Whiten(whitener kernel.M32) {
	plain := &f.input.Space
	f.frame = f.shaped(f.whitenedData)
	for u := range plain.UEPorts {
		kernel.Mul(plain.Of(f.frame, u), whitener.Columns(0, plain.Rows).T(), plain.Of(f.input.Samples, u))
	}
	f.Space.Basis = kernel.Shape(f.basisData, plain.Basis.Rows, plain.Basis.Cols)
	kernel.Mul(f.Space.Basis, plain.Basis.Columns(0, plain.Rows), whitener)
	f.Recompute()
}

// Recompute finds the residual and the noise anew, after a change of the waves or the weights.
func (f *Fit) Recompute() {
	f.subtract(f.frame, f.Waves, true)
	f.EstimateNoise()
}

// subtract sets the residual to src less some waves, which it steers first if asked.
func (f *Fit) subtract(src kernel.M32, waves []wave.Wave, steer bool) {
	f.add(f.residual, src, waves, -1, steer)
	f.weigh()
}

func (f *Fit) add(dst, src kernel.M32, waves []wave.Wave, sign float32, steer bool) {
	if len(waves) == 0 {
		copy(dst.Data(), src.Data())
		return
	}
	if steer {
		f.Model.Steer(waves)
	}
	f.Model.Add(dst, src, waves, sign)
}

func (f *Fit) weigh() {
	f.Weighted, f.Cost = f.Weights.Weigh(f.shaped(f.weightedData), f.residual)
	f.Cost /= f.Space.Samples()
}

// Exchange puts some waves back into the residual and takes others out. It leaves Waves to the caller.
func (f *Fit) Exchange(back, out []wave.Wave) {
	f.add(f.residual, f.residual, back, 1, true)
	f.subtract(f.residual, out, true)
}

// Unit returns the cost of one sample's noise, in which thresholds are stated.
func (f *Fit) Unit() float64 { return f.Noise / f.Space.Samples() }

// Count returns the number of samples that the residual has left, once the waves have absorbed theirs.
func (f *Fit) Count() float64 {
	const slopesWorth = 1.5 // three real numbers
	all := float64(f.input.Dims * f.Weights.LivePorts * f.Space.UEPorts)
	return max(all-float64(len(f.Waves))*(float64(f.Space.Looks())+slopesWorth), all/8)
}

// LeastNoise returns the noise that rounding alone makes.
func (f *Fit) LeastNoise() float64 { return max(roundingFloor*f.Space.Samples()*f.Power, 1e-30) }

// EstimateNoise takes the residual for noise, together with the samples outside the user's delays.
func (f *Fit) EstimateNoise() {
	// In a nearly noiseless frame those hold more of the user's leakage than of noise.
	const leakBound = 1.2
	in, energy, count := &f.input, f.Cost*f.Space.Samples(), f.Count()
	f.Noise = min((energy+in.QuietNoise*in.QuietCount)/(count+in.QuietCount), max(leakBound, 1+leakBound*100/count)*energy/count)
	if in.NoiseHint > 0 {
		f.Noise = min(max(in.NoiseHint, f.Noise/mostHintShortfall), f.Noise)
	}
	f.Noise = max(f.Noise, f.LeastNoise())
}

// HintShortfall returns the factor by which the noise outside the user's delays may exceed a hint that is followed.
// A threshold has to rise by it, or peaks of the noise would pass.
func (f *Fit) HintShortfall() float64 {
	const z = 2
	in := &f.input
	if in.NoiseHint == 0 || in.QuietCount == 0 {
		return 1
	}
	return min(max(in.QuietNoise*(1+z/math.Sqrt(in.QuietCount))/in.NoiseHint, 1), mostHintShortfall)
}

// TryExchange makes an Exchange if it lowers the cost by more than margin, and reports whether it did.
func (f *Fit) TryExchange(back, out []wave.Wave, margin float64) bool {
	cost := f.Cost
	f.residualData, f.targetData = f.targetData, f.residualData
	before := f.residual
	f.residual = f.shaped(f.residualData)
	f.add(f.residual, before, back, 1, true)
	if f.subtract(f.residual, out, true); f.Cost+margin < cost {
		return true
	}
	f.residualData, f.targetData, f.residual = f.targetData, f.residualData, before
	f.weigh()
	return false
}

// WeighFrame returns the whole frame under the weights over the ports, with no whitening. The next Refine overwrites it.
func (f *Fit) WeighFrame() kernel.M32 {
	weighted, _ := f.Weights.Weigh(f.shaped(f.targetData), f.input.Samples)
	return weighted
}

// Residual returns what the waves leave, whitened over the delays as the frame is, with no weights over the ports.
func (f *Fit) Residual() kernel.M32 { return f.residual }

// NoiseCost returns the most cost that white noise may make.
func (f *Fit) NoiseCost() float64 {
	const z = 3
	count := f.Count()
	if f.input.QuietCount == 0 {
		return f.Cost
	}
	return f.QuietCost() * (1 + z*math.Sqrt(1/count+1/f.input.QuietCount))
}

// QuietCost returns the cost that white noise alone would make, or 0 if that is not known.
func (f *Fit) QuietCost() float64 { return f.input.QuietNoise * f.Count() / f.Space.Samples() }
