package normal_test

import (
	"math"
	"math/cmplx"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"extrap/dsp/internal/fit"
	"extrap/dsp/internal/kernel"
	"extrap/dsp/internal/normal"
	"extrap/dsp/internal/stagetest"
	"extrap/dsp/internal/wave"
)

const ridge = 1e-9

// problem is a fit near its optimum, with the whole normal equations as gonum makes them from an explicit Jacobian.
// Its unknowns are each wave's gains by look and part, then each wave's slopes in radians.
type problem struct {
	*fit.Fit
	correlations []wave.Correlation
	gains        int
	matrix       *mat.Dense
	side         *mat.VecDense
}

func (p *problem) response(w wave.Wave) kernel.M32 {
	frame := kernel.Shape(make([]float32, len(p.Weighted.Data())), p.Weighted.Rows, p.Weighted.Cols)
	p.Model.Steer([]wave.Wave{w})
	p.Model.Add(frame, frame, []wave.Wave{w}, 1)
	return frame
}

func widened(m kernel.M32) []float64 {
	wide := make([]float64, m.Rows*m.Cols)
	kernel.Widen(kernel.Shape(wide, m.Rows, m.Cols), m)
	return wide
}

// linearise makes gonum's equations at the waves as they are, for the given residual.
func (p *problem) linearise(weightedResidual []float64) {
	var columns []kernel.M32
	for _, w := range p.Waves {
		for part := range 2 * p.Space.Looks() {
			unit := wave.Wave{Turns: w.Turns}
			unit.Gain[part/2] = [2]complex64{1, 1i}[part%2]
			columns = append(columns, p.response(unit))
		}
	}
	p.gains = len(columns)
	for _, w := range p.Waves {
		for axis, n := range p.Lengths {
			radians, after, before := 0.02/float64(n), w, w
			after.Turns[axis], before.Turns[axis] = w.Turns[axis]+radians/(2*math.Pi), w.Turns[axis]-radians/(2*math.Pi)
			column := p.response(after)
			kernel.Combine(column, float32(0.5/radians), column, float32(-0.5/radians), p.response(before))
			columns = append(columns, column)
		}
	}
	plain, weighted := mat.NewDense(len(columns), len(weightedResidual), nil), mat.NewDense(len(columns), len(weightedResidual), nil)
	for i, column := range columns {
		plain.SetRow(i, widened(column))
		own, _ := p.Weights.Weigh(p.response(wave.Wave{}), column)
		weighted.SetRow(i, widened(own))
	}
	p.matrix, p.side = new(mat.Dense), new(mat.VecDense)
	p.matrix.Mul(plain, weighted.T())
	p.matrix.Scale(1/p.Space.Samples(), p.matrix)
	p.side.MulVec(plain, mat.NewVecDense(len(weightedResidual), weightedResidual))
	p.side.ScaleVec(1/p.Space.Samples(), p.side)
	p.Model.Steer(p.Waves)
}

func eachProblem(t *testing.T, test func(t *testing.T, p *problem)) {
	for name, c := range map[string]struct {
		pols, uePorts int
		interference  float64
		dead          []int
	}{
		"white": {1, 1, 0, nil}, "white, four looks": {2, 2, 0, nil},
		"interference": {1, 1, 1, nil}, "interference and a dead port, four looks": {2, 2, 1, []int{3}},
	} {
		t.Run(name, func(t *testing.T) {
			f := stagetest.New(5, 3, c.pols, 64, c.uePorts)
			waves := []wave.Wave{f.Wave(1, 0.1, 0.2, 0.1), f.Wave(0.7, 0.18, 0.1, 0.108), f.Wave(0.5, -0.2, 0.3, 0.12)}
			f.AddWaves(waves...)
			f.AddNoise(0.01)
			f.AddInterferer(c.interference, 0.2, 0.25)
			p := &problem{Fit: f.Start(stagetest.Unbounded(), c.dead...).Fit, correlations: make([]wave.Correlation, len(waves))}
			if p.Weights.White() != (c.interference == 0) {
				t.Fatalf("the weights have rank %d", p.Weights.Rank)
			}
			for _, w := range waves {
				w.Turns[0], w.Turns[2], w.Gain[0] = w.Turns[0]+0.004, w.Turns[2]-0.0005, w.Gain[0]*1.1
				p.Waves = append(p.Waves, w)
			}
			p.Recompute()
			p.Model.Correlate(p.correlations, nil, p.Weighted)
			p.System.Factor(p.Waves, p.Weights.Thin, ridge)
			test(t, p)
		})
	}
}

func wantClose(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s is %g, expected %g", what, got, want)
	}
}

func (p *problem) wantGains(t *testing.T, want *mat.VecDense, gain func(i, look int) complex64) {
	t.Helper()
	for at := 0; at < p.gains; at += 2 {
		got := gain(at/2/p.Space.Looks(), at/2%p.Space.Looks())
		wantClose(t, "a gain's miss", cmplx.Abs(complex128(got)-complex(want.AtVec(at), want.AtVec(at+1))), 0, 3e-4)
	}
}

func solve(t *testing.T, a mat.Matrix, b mat.Vector) *mat.VecDense {
	t.Helper()
	var x mat.VecDense
	if err := x.SolveVec(a, b); err != nil {
		t.Fatal(err)
	}
	return &x
}

func TestGainsAndStepAreGonums(t *testing.T) {
	eachProblem(t, func(t *testing.T, p *problem) {
		before, steps := slices.Clone(p.Waves), make([]wave.Wave, len(p.Waves))
		saved := p.System.SolveGains(p.Waves, p.correlations, ridge)
		expected := p.System.Step(steps, p.Waves, p.correlations, &normal.Restraint{})
		p.linearise(widened(p.Weighted))
		ofGains := solve(t, p.matrix.Slice(0, p.gains, 0, p.gains), p.side.SliceVec(0, p.gains))
		p.wantGains(t, ofGains, func(i, look int) complex64 { return p.Waves[i].Gain[look] - before[i].Gain[look] })
		wantClose(t, "the gains' saving", saved, mat.Dot(ofGains, p.side.SliceVec(0, p.gains)), 1e-3*saved)

		all := solve(t, p.matrix, p.side)
		p.wantGains(t, all, func(i, look int) complex64 { return p.Waves[i].Gain[look] - before[i].Gain[look] + steps[i].Gain[look] })
		for at := range 3 * len(p.Waves) {
			wantClose(t, "a slope's step", 2*math.Pi*steps[at/3].Turns[at%3], all.AtVec(p.gains+at), 1e-3/float64(p.Lengths[at%3]))
		}
		wantClose(t, "the whole saving", saved+expected, mat.Dot(all, p.side), 3e-3*(saved+expected))
	})
}

func TestNeedsIsTheCostOfDoingWithout(t *testing.T) {
	eachProblem(t, func(t *testing.T, p *problem) {
		p.linearise(widened(p.Weighted))
		got, size := make([]float64, len(p.Waves)), 2*p.Space.Looks()
		var inverse mat.Dense
		if err := inverse.Inverse(p.matrix.Slice(0, p.gains, 0, p.gains)); err != nil {
			t.Fatal(err)
		}
		for i := range p.Waves {
			gains := mat.NewVecDense(size, nil)
			for look, g := range p.Waves[i].Gain[:size/2] {
				gains.SetVec(2*look, float64(real(g)))
				gains.SetVec(2*look+1, float64(imag(g)))
			}
			p.Waves[i].Measure(size / 2)
			p.System.Needs(got, p.Waves)
			want := mat.Dot(gains, solve(t, inverse.Slice(i*size, (i+1)*size, i*size, (i+1)*size), gains))
			wantClose(t, "a wave's need", got[i], want, 1e-3*want)
		}
	})
}

func TestThePosteriorIsTheInverseMatrix(t *testing.T) {
	eachProblem(t, func(t *testing.T, p *problem) {
		const place = 70
		clusterOf, doubts, variances := []int{0, 0, 1}, make([]normal.Doubt, 2), make([][3]float64, len(p.Waves))
		p.System.FactorSlopes(p.Waves, &normal.Restraint{})
		p.System.SlopeVariances(variances)
		p.System.Propagate(doubts, p.Waves, clusterOf, place, place)
		p.linearise(widened(p.Weighted))
		variance := func(of *mat.VecDense) float64 { return mat.Dot(of, solve(t, p.matrix, of)) / 2 }
		for at := range 3 * len(p.Waves) {
			unit := mat.NewVecDense(p.side.Len(), nil)
			unit.SetVec(p.gains+at, 1)
			wantClose(t, "a slope's variance", variances[at/3][at%3], variance(unit), 5e-3*variance(unit))
		}
		for c, doubt := range doubts {
			for look := range p.Space.Looks() {
				re, im := mat.NewVecDense(p.side.Len(), nil), mat.NewVecDense(p.side.Len(), nil)
				for i, w := range p.Waves {
					phasor, gain := wave.Phasor(1, w.Turns[2]*place), 2*(i*p.Space.Looks()+look)
					for at, z := range map[int]complex128{gain: phasor, gain + 1: 1i * phasor, p.gains + 3*i + 2: 1i * place * phasor * complex128(w.Gain[look])} {
						if clusterOf[i] == c {
							re.SetVec(at, real(z))
							im.SetVec(at, imag(z))
						}
					}
				}
				want := variance(re) + variance(im)
				wantClose(t, "a cluster's variance", float64(doubt.Variance[look]), want, 5e-3*want)
				wantClose(t, "its pseudo-variance", float64(real(doubt.PseudoVariance[look])), variance(re)-variance(im), 5e-3*want)
			}
		}
	})
}

func TestACommonTimingErrorCostsThePriorsNothing(t *testing.T) {
	waves := []wave.Wave{
		{Turns: [3]float64{2: 0.11}, Prior: wave.Prior{Turns: [3]float64{2: 0.1}, Precision: [3]float64{1, 1, 1e4}}},
		{Turns: [3]float64{2: 0.31}, Prior: wave.Prior{Turns: [3]float64{2: 0.3}, Precision: [3]float64{1, 1, 3e4}}},
	}
	var timing normal.Timing
	cost := timing.Add(waves)
	wantClose(t, "the timing error", timing.Error(), 2*math.Pi*0.01, 1e-9)
	wantClose(t, "the relief", timing.Relief(), cost, 1e-9*cost)
}
