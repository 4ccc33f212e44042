package fit

import (
	"math"

	"extrap/dsp/internal/kernel"
	"extrap/dsp/internal/normal"
	"extrap/dsp/internal/wave"
)

const (
	// gainPrior is the power that a wave may plausibly have, relative to the frame's. The ridge that
	// follows from it stops two close waves from growing and cancelling.
	gainPrior = 0.45
	// slopePrior holds back the slopes of a wave at the noise level, in units of noise.
	slopePrior = 3
	// A step moves a wave by at most maxStepCells on an axis: the linear model holds no further.
	maxStepCells   = 0.4
	initialDamping = 1e-5
	// The gains' solution is taken on trust while their change, times the squint's square, is under trustedUnits of noise.
	// Squint then spoils a few units of it.
	trustedUnits = 100
)

// Effort bounds a refinement.
type Effort struct {
	// Least steps are taken whatever the budget, and Steps is the most.
	Least, Steps int
	// It stops at a saving of Tolerance in units of noise, or of Share of the signal that the waves leave unexplained anyway.
	Tolerance, Share float64
}

// ridge returns the penalty on a gain's power.
func (f *Fit) ridge() float64 {
	return f.Unit() * float64(f.Space.Looks()) / max(gainPrior*f.Power, 1e-30)
}

// penalised returns the cost with the priors on some waves' gains and slopes. held is the timing of the other waves.
func (f *Fit) penalised(waves []wave.Wave, held normal.Timing) float64 {
	var power float64
	for i := range waves {
		power += waves[i].Power
	}
	priors := held.Add(waves)
	return f.Cost + f.ridge()*power + f.Unit()*(priors-held.Relief())
}

// measure leaves the residual of waves, and returns its cost.
func (f *Fit) measure(waves []wave.Wave, target kernel.M32, held normal.Timing) float64 {
	f.subtract(target, waves, true)
	return f.penalised(waves, held)
}

// solve moves the gains of the waves last measured to their best values, and returns what is left of their cost.
// stale is the power by which the new gains have outdated the residual.
func (f *Fit) solve(waves []wave.Wave, target kernel.M32, held normal.Timing, cost float64) (left, stale float64) {
	f.Model.Correlate(f.correlations, nil, f.Weighted)
	if f.Space.SquintRad > 0 {
		copy(f.before, waves)
	}
	f.System.Factor(waves, f.Weights.Thin, f.ridge())
	stale = f.System.SolveGains(waves, f.correlations, f.ridge())
	if f.Space.SquintRad == 0 || f.moved(waves)*min(f.Space.SquintRad*f.Space.SquintRad, 1) < trustedUnits*f.Unit() {
		return cost - stale, stale
	}
	// The inner products know little of squint, and can promise what the gains do not deliver. So the cost is measured.
	for range 3 {
		f.subtract(target, waves, false)
		if measured := f.penalised(waves, held); measured <= cost {
			return measured, 0
		}
		for i := range waves {
			for look, g := range f.before[i].Gain[:f.Space.Looks()] {
				waves[i].Gain[look] = g + (waves[i].Gain[look]-g)*0.25
			}
			waves[i].Measure(f.Space.Looks())
		}
	}
	copy(waves, f.before)
	return cost, math.Inf(1)
}

// moved returns the power by which the gains have changed since before. In a null it is far more than the cost shows.
func (f *Fit) moved(waves []wave.Wave) float64 {
	var power float32
	for i := range waves {
		for look, g := range waves[i].Gain[:f.Space.Looks()] {
			change := g - f.before[i].Gain[look]
			power += real(change)*real(change) + imag(change)*imag(change)
		}
	}
	return float64(power)
}

func (f *Fit) restraint(waves []wave.Wave, held normal.Timing, damping float64) normal.Restraint {
	held.Add(waves)
	return normal.Restraint{Damping: damping, Power: slopePrior * f.Unit(), Unit: f.Unit(), Timing: held}
}

// Refine takes Levenberg-Marquardt steps on the slopes of Waves[first:], solving for their gains at each.
// Waves from index fresh on are not yet part of the residual.
func (f *Fit) Refine(first, fresh int, effort Effort) {
	waves, target := f.Waves[first:], f.holdStill(first, fresh)
	trial, steps, work := f.trial[:len(waves)], f.steps[:len(waves)], f.StepWork(len(waves))
	var held normal.Timing
	held.Add(f.Waves[:first])
	cost, stale := f.solve(waves, target, held, f.measure(waves, target, held))
	f.factored = true
	damping, converged := initialDamping, false
	for step := 0; step < effort.Steps && f.factored && !converged && (f.Affords(work) || step < effort.Least); step++ {
		restraint := f.restraint(waves, held, damping)
		expected := f.System.Step(steps, waves, f.correlations, &restraint)
		enough := f.tolerance(effort, cost, expected)
		if !(expected >= enough) {
			break
		}
		f.factored = false
		for try, length := 0, 1.0; try < 3 && !f.factored && (try == 0 || f.Affords(work)); try++ {
			f.advance(trial, waves, steps, length)
			trialCost, trialStale := f.measure(trial, target, held), 0.0
			// A step that saves what it promised has reached the minimum, gains and all.
			miss := math.Abs(cost - trialCost - expected)
			converged = try == 0 && miss < expected/2 && (miss < enough || expected < 2*enough || step == effort.Steps-1)
			if !converged {
				trialCost, trialStale = f.solve(trial, target, held, trialCost)
			}
			saved := cost - trialCost
			switch {
			case saved > expected/2:
				damping /= 5
			case saved > 0:
				damping *= 2
			default:
				damping, length = damping*10, length*0.45
				continue
			}
			f.factored, converged, cost, stale = true, converged || try == 0 && saved < 2*enough, trialCost, trialStale
			copy(waves, trial)
		}
	}
	if !f.factored || stale > f.Unit() {
		f.subtract(target, waves, !f.factored)
	}
	f.EstimateNoise()
}

// tolerance returns the least saving for which a step is worth taking.
func (f *Fit) tolerance(effort Effort, cost, expected float64) float64 {
	// The noise estimate is from before these waves were fitted, and can be far too high.
	return max(effort.Tolerance*min(f.Unit(), math.Abs(cost)/f.Count()), effort.Share*(cost-expected-f.NoiseCost()))
}

// holdStill returns the frame less Waves[:first], by whichever way has fewer waves to sum.
func (f *Fit) holdStill(first, fresh int) kernel.M32 {
	target := f.shaped(f.targetData)
	switch {
	case first == 0:
		return f.frame
	case first < fresh-first:
		f.add(target, f.frame, f.Waves[:first], -1, true)
	default:
		f.add(target, f.residual, f.Waves[first:fresh], 1, true)
	}
	return target
}

// advance sets trial = waves + length·steps.
func (f *Fit) advance(trial, waves, steps []wave.Wave, length float64) {
	looks, share := f.Space.Looks(), float32(length)
	for i := range waves {
		step, t := &steps[i], &trial[i]
		*t = waves[i]
		for axis, n := range f.Lengths {
			limit := maxStepCells / float64(n)
			t.Turns[axis] += min(max(length*step.Turns[axis], -limit), limit)
		}
		for look, g := range step.Gain[:looks] {
			t.Gain[look] += complex(share*real(g), share*imag(g))
		}
		t.Measure(looks)
	}
}

// FactorAll leaves in System the factors for all waves, from which their posterior follows.
func (f *Fit) FactorAll() {
	f.Model.Steer(f.Waves)
	f.System.Factor(f.Waves, f.Weights.Thin, f.ridge())
	restraint := f.restraint(f.Waves, normal.Timing{}, 0)
	f.System.FactorSlopes(f.Waves, &restraint)
}

// SolveAlone sets the gains of waves that are not part of the residual, and takes them out of it.
func (f *Fit) SolveAlone(waves []wave.Wave) {
	for i := range waves {
		clear(waves[i].Gain[:])
	}
	f.Model.Steer(waves)
	f.Model.Correlate(f.correlations, nil, f.Weighted)
	f.System.Factor(waves, f.Weights.Thin, f.ridge())
	f.System.SolveGains(waves, f.correlations, f.ridge())
	f.subtract(f.residual, waves, false)
	f.EstimateNoise()
}
