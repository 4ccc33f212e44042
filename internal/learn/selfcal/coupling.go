package selfcal

import (
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/blas/gonum"
	"gonum.org/v1/gonum/mat"

	"extrap/dsp"
	"extrap/rt/calibration"
)

const (
	sides = len(calibration.Coupling{})
	// negligibleCouplingDB is the rms coupling below which a frame gains too little to pay for undoing it.
	negligibleCouplingDB = -55
	// incredibleCouplingDB is more than any working array has. The frames are then not plane waves on this array.
	incredibleCouplingDB = -10
)

// Couplings holds each port's coupling, or is nil for none.
type Couplings []calibration.Coupling

// RMSdB returns the rms coupling from one neighbour, which is −Inf for none.
func (c Couplings) RMSdB() float64 {
	var sum, count float64
	for _, port := range c {
		for _, leak := range port {
			if leak != 0 {
				sum, count = sum+power(leak), count+1
			}
		}
	}
	return 10 * math.Log10(sum/max(count, 1))
}

// check returns why the coupling must not be used, or nil.
func (c Couplings) check(g dsp.Geometry) error {
	if rmsDB := c.RMSdB(); !(rmsDB < incredibleCouplingDB) {
		return fmt.Errorf("it came out at %.1f dB, expected less than %d: check the array's size, spacing and port order", rmsDB, incredibleCouplingDB)
	}
	_, err := calibration.New(g, nil, nil, c)
	return err
}

// couplingFit gathers, over many frames, how what a port's model leaves unexplained relates to its neighbours' models.
type couplingFit struct {
	tones int
	ports []portFit // the live ones
}

// portFit holds one port's normal equations. Term 0 is the port itself, and the rest are its live neighbours.
type portFit struct {
	terms []int // ports
	sides []int // of terms[1:]
	gram  [1 + sides][1 + sides]complex128
	cross [1 + sides]complex128
}

func newCouplingFit(g dsp.Geometry) *couplingFit {
	fit := &couplingFit{tones: g.Uplink.Tones}
	for _, port := range unmasked(g.Array.Ports(), g.DeadPorts) {
		p := portFit{terms: []int{port}}
		for side, neighbour := range calibration.Neighbours(g.Array, port) {
			if neighbour != calibration.NoNeighbour && !slices.Contains(g.DeadPorts, neighbour) {
				p.terms, p.sides = append(p.terms, neighbour), append(p.sides, side)
			}
		}
		if len(p.sides) > 0 {
			fit.ports = append(fit.ports, p)
		}
	}
	return fit
}

// add takes a corrected frame and its model, both zero where nothing was sounded, and one over the variance of a sample's error.
func (f *couplingFit) add(measured, model []complex64, weight float64) {
	dot := func(a []complex64, portA int, b []complex64, portB int) complex128 {
		return complex(weight, 0) * complex128(gonum.Implementation{}.Cdotc(f.tones, a[portA*f.tones:], 1, b[portB*f.tones:], 1))
	}
	for index := range f.ports {
		p := &f.ports[index]
		for i, term := range p.terms {
			p.cross[i] += dot(model, term, measured, p.terms[0])
			for j, other := range p.terms[:i+1] {
				product := dot(model, term, model, other)
				if p.gram[i][j] += product; j == 0 {
					p.cross[i] -= product
				}
				p.gram[j][i] = cmplx.Conj(p.gram[i][j])
			}
		}
	}
}

// update moves the coupling to its posterior mean, under a Gaussian prior whose variance is learnt from all ports together.
// So coupling that the frames do not show stays near 0. The chains must have been fitted to the same frames, and give
// back what they took up of the coupling's change.
func (f *couplingFit) update(panel *Panel) {
	const rounds, firstVariance = 8, 0.01
	if panel.Coupling == nil {
		panel.Coupling = make(Couplings, len(panel.Chains))
	}
	solved, variance := make([]calibration.Coupling, len(f.ports)), firstVariance
	for range rounds {
		var squares, determined float64
		for i := range f.ports {
			p := &f.ports[i]
			var share float64
			solved[i], share = p.solve(panel.Coupling[p.terms[0]], variance)
			for _, leak := range solved[i] {
				squares += power(leak)
			}
			determined += share
		}
		if variance = squares / determined; !(variance > 0) { // MacKay's update
			return
		}
	}
	for i, p := range f.ports {
		port, takenUp := p.terms[0], complex128(0)
		for term, side := range p.sides {
			takenUp += p.gram[0][1+term] * (solved[i][side] - panel.Coupling[port][side])
		}
		if p.gram[0][0] != 0 {
			panel.Chains[port].Gain *= 1 - takenUp/p.gram[0][0]
		}
		panel.Coupling[port] = solved[i]
	}
}

// solve returns the port's whole coupling, with its gain left free, and how many of the values the frames determine.
func (p *portFit) solve(current calibration.Coupling, priorVariance float64) (solved calibration.Coupling, determined float64) {
	if p.gram[0][0] == 0 {
		return solved, 0
	}
	// The complex equations, as real ones of twice the size.
	n := len(p.sides)
	information, evidence := mat.NewSymDense(2*n, nil), mat.NewVecDense(2*n, nil)
	for i := range n {
		viaGain := p.gram[1+i][0] / p.gram[0][0]
		sum := p.cross[1+i] - viaGain*p.cross[0]
		for j, side := range p.sides {
			value := p.gram[1+i][1+j] - viaGain*p.gram[0][1+j]
			sum += value * current[side]
			if i == j {
				value = complex(real(value)+1/priorVariance, 0)
			}
			information.SetSym(i, j, real(value))
			information.SetSym(n+i, n+j, real(value))
			information.SetSym(n+i, j, imag(value))
		}
		evidence.SetVec(i, real(sum))
		evidence.SetVec(n+i, imag(sum))
	}
	var factors mat.Cholesky
	var covariance mat.SymDense
	if !factors.Factorize(information) || factors.InverseTo(&covariance) != nil {
		return current, 0 // the frames say nothing that rounding has not drowned
	}
	var mean mat.VecDense
	mean.MulVec(&covariance, evidence)
	for i, side := range p.sides {
		solved[side] = complex(mean.AtVec(i), mean.AtVec(n+i))
		determined += 1 - covariance.At(i, i)/priorVariance
	}
	return solved, determined
}
