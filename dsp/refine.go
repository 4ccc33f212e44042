package dsp

import (
	"math"

	kernel "extrap/dsp/internal/folded"
)

const (
	// gainPrior is the power that a wave may plausibly have, relative to the frame's. The ridge that
	// follows from it stops two close waves from growing and cancelling.
	gainPrior = 0.4
	// slopePrior holds back the slopes of a wave at the noise level, in units of noise.
	slopePrior = 3
	// A step moves a wave by at most maxStepCells on an axis: the linear model holds no further.
	maxStepCells   = 0.4
	initialDamping = 1e-5
	// finishSteps is what the posterior and the report take, in steps on all waves.
	finishSteps = 1.5
)

// refiner moves waves by Levenberg-Marquardt steps on their slopes, solving for the gains at each.
//
// The residual and its correlations are exact. The closed-form inner products know little of squint
// and nothing of holes or dead ports, which slows convergence somewhat and does not move the optimum.
type refiner struct {
	*fit
	clock       clock
	system      *normalEquations
	approximate bool // the inner products are not exact
	// solved says that system holds the factored gains of the waves last refined.
	solved bool

	target               []kernel.CVec // the frame less the waves that are held still
	trial, steps, before []wave
	correlations         []correlation
	variances            []float64
}

func newRefiner(f *fit) *refiner {
	n, lengths := cap(f.waves), f.lengths()
	return &refiner{
		fit: f, system: newNormalEquations(f.layout, n), target: f.newFrame(),
		approximate: f.TableStep != 0 || f.samples != float64(lengths[0]*lengths[1]*lengths[2]),
		trial:       make([]wave, n+1), steps: make([]wave, n+1), before: make([]wave, n),
		correlations: make([]correlation, n), variances: make([]float64, n),
	}
}

// passWork is the multiply-adds of one real weight on every sample of a frame.
func (r *refiner) passWork() float64 { return float64(2 * r.pols * r.Len() * kernel.Lanes) }

// stepWork is the cost of one step on n waves, in float32 multiply-adds or their worth in time.
func (r *refiner) stepWork(n int) float64 {
	x := float64(n)
	return 4*x*r.passWork() + 30e3 + x*(18e3+x*(1200+22*x))
}

// affords reports whether work fits the budget and still leaves time to finish the estimate.
func (r *refiner) affords(work float64) bool {
	return r.clock.allows(work, finishSteps*r.stepWork(len(r.waves)))
}

// ridge returns the penalty on a gain's power.
func (r *refiner) ridge() float64 { return r.unit() * float64(r.pols) / (gainPrior * r.framePower) }

func (r *refiner) cost(waves []wave) float64 {
	var power float64
	for i := range waves {
		power += waves[i].power()
	}
	return r.residualPower + r.ridge()*power
}

// evaluate leaves the residual of waves, then solves for their gains, and returns the cost after that.
// stale is the power by which the new gains have outdated the residual.
func (r *refiner) evaluate(waves []wave, target []kernel.CVec) (cost, stale float64) {
	r.residualPower = r.add(r.residual, target, waves, -1)
	for i := range waves {
		r.correlate(&r.correlations[i], &r.steerings[i])
	}
	cost = r.cost(waves)
	copy(r.before, waves)
	stale = r.system.solveGains(waves, r.ridge(), r.correlations)
	if !r.approximate || stale < r.unit() {
		return cost - stale, stale
	}
	// Approximate inner products can promise what the gains do not deliver, so the cost is measured.
	for range 3 {
		r.residualPower = r.addSteered(r.residual, target, waves, -1)
		if measured := r.cost(waves); measured <= cost {
			return measured, 0
		}
		for i := range waves {
			for pol, g := range r.before[i].gain {
				waves[i].gain[pol] = g + (waves[i].gain[pol]-g)*0.25
			}
		}
	}
	copy(waves, r.before)
	return cost, math.Inf(1)
}

// refine takes up to maxSteps steps on r.waves[first:], or fewer if the next would save less than
// tolerance, in units of noise. Waves from index fresh on are not yet part of the residual.
func (r *refiner) refine(first, fresh, maxSteps int, tolerance float64) {
	waves, target := r.waves[first:], r.holdStill(first, fresh)
	trial, steps, work := r.trial[:len(waves)], r.steps[:len(waves)], r.stepWork(len(waves))
	cost, stale := r.evaluate(waves, target)
	r.solved = true
	damping, converged := initialDamping, false
	for step := 0; step < maxSteps && r.solved && !converged && r.affords(work); step++ {
		// The noise estimate is from before these waves were fitted, and can be far too high.
		enough := tolerance * min(r.noise, cost/float64(r.pols)) / r.samples
		expected := r.system.solveSlopes(steps, waves, r.correlations, damping, slopePrior*r.unit())
		if expected < enough {
			break
		}
		r.solved = false
		for try, length := 0, 1.0; try < 3 && !r.solved && (try == 0 || r.affords(work)); try++ {
			r.advance(trial, waves, steps, length)
			trialCost, trialStale := r.evaluate(trial, target)
			saved := cost - trialCost
			switch {
			case saved > expected/2:
				damping /= 5
			case saved > 0:
				damping *= 2
			default:
				damping, length = damping*10, length*0.3
				continue
			}
			r.solved, converged, cost, stale = true, try == 0 && saved < 2*enough, trialCost, trialStale
			copy(waves, trial)
		}
	}
	switch {
	case !r.solved:
		r.residualPower = r.add(r.residual, target, waves, -1)
	case stale > r.unit():
		r.residualPower = r.addSteered(r.residual, target, waves, -1)
	}
	r.estimateNoise()
}

// holdStill returns the frame less r.waves[:first], by whichever way has fewer waves to sum.
func (r *refiner) holdStill(first, fresh int) []kernel.CVec {
	switch {
	case first == 0:
		return r.frame
	case first < fresh-first:
		r.add(r.target, r.frame, r.waves[:first], -1)
	default:
		r.add(r.target, r.residual, r.waves[first:fresh], 1)
	}
	return r.target
}

// advance sets trial = waves + length·steps.
func (r *refiner) advance(trial, waves, steps []wave, length float64) {
	lengths := r.lengths()
	for i := range waves {
		step, t := &steps[i], &trial[i]
		*t = waves[i]
		for axis, n := range lengths {
			limit := maxStepCells / float64(n)
			t.turns[axis] += clamp(length*step.turns[axis], -limit, limit)
		}
		for pol, g := range step.gain {
			t.gain[pol] += complex(length*real(g), length*imag(g))
		}
	}
}
