package selfcal

import (
	"math"
	"math/cmplx"
	"slices"

	"extrap/dsp"
)

// Chain is the error of one port: at frequency f it multiplies by Gain·exp(−j2π(f − reference_hz)·DelayS).
type Chain struct {
	Gain   complex128
	DelayS float64
}

func (c Chain) at(offsetHz float64) complex128 {
	return c.Gain * cmplx.Rect(1, -2*math.Pi*offsetHz*c.DelayS)
}

// Chains holds a Chain for each port.
type Chains []Chain

func perfectChains(ports int) Chains {
	chains := make(Chains, ports)
	for port := range chains {
		chains[port].Gain = 1
	}
	return chains
}

// Response returns the [port][tone] factors on a band.
func (c Chains) Response(array dsp.Array, band dsp.Band) []complex64 {
	response := make([]complex64, 0, len(c)*band.Tones)
	for _, chain := range c {
		for tone := range band.Tones {
			response = append(response, complex64(chain.at(band.ToneHz(tone)-array.ReferenceHz)))
		}
	}
	return response
}

// Spread is the rms of the ports' errors.
type Spread struct{ GainDB, PhaseDeg, DelayNs float64 }

// Spread returns the rms errors of the ports that are not dead, with phases taken at reference_hz.
func (c Chains) Spread(deadPorts []int) Spread {
	var sum Spread
	ports := unmasked(len(c), deadPorts)
	for _, port := range ports {
		gainDB, phaseDeg, delayNs := 10*math.Log10(power(c[port].Gain)), cmplx.Phase(c[port].Gain)*180/math.Pi, c[port].DelayS*1e9
		sum.GainDB += gainDB * gainDB
		sum.PhaseDeg += phaseDeg * phaseDeg
		sum.DelayNs += delayNs * delayNs
	}
	rms := func(squares float64) float64 { return math.Sqrt(squares / float64(len(ports))) }
	return Spread{rms(sum.GainDB), rms(sum.PhaseDeg), rms(sum.DelayNs)}
}

// regression gathers, over many frames, how each measured sample relates to its model.
type regression struct {
	array        dsp.Array
	band         dsp.Band
	ports, tones []int // those that count
	cross        []complex128
	modelEnergy  []float64 // by port
	// misfits holds each frame's power that the model left unexplained, over its whole power.
	misfits []float64
}

func newRegression(array dsp.Array, band dsp.Band, deadPorts, missingTones []int) *regression {
	return &regression{
		array: array, band: band, ports: unmasked(array.Ports(), deadPorts), tones: unmasked(band.Tones, missingTones),
		cross: make([]complex128, array.Ports()*band.Tones), modelEnergy: make([]float64, array.Ports()),
	}
}

// add returns the frame's weight, or 0 if it is of no use. The weight is one over the variance of a sample's error,
// judged by the part of the error that follows a port's model over the tones: the rest, such as noise and paths at
// other delays, averages out. So users with one clean wavefront count most, whatever their scale.
func (r *regression) add(measured, model []complex64) (weight float64) {
	const leastMisfit = 1e-5 // or one frame would outweigh all others
	var energy, miss, modelEnergy, following float64
	for _, port := range r.ports {
		var along complex128
		for _, tone := range r.tones {
			value, wave := complex128(measured[port*r.band.Tones+tone]), complex128(model[port*r.band.Tones+tone])
			energy, miss, modelEnergy = energy+power(value), miss+power(value-wave), modelEnergy+power(wave)
			along += (value - wave) * cmplx.Conj(wave)
		}
		following += power(along)
	}
	if !(energy > 0 && modelEnergy > 0) || math.IsInf(energy+miss, 0) || math.IsNaN(miss) {
		return 0
	}
	r.misfits = append(r.misfits, miss/energy)
	weight = 1 / (following/modelEnergy + miss/float64(len(r.ports)*len(r.tones)) + leastMisfit*energy/float64(len(r.ports)))
	for _, port := range r.ports {
		for _, tone := range r.tones {
			at := port*r.band.Tones + tone
			r.cross[at] += complex(weight, 0) * complex128(measured[at]) * cmplx.Conj(complex128(model[at]))
			r.modelEnergy[port] += weight * power(complex128(model[at]))
		}
	}
	return weight
}

// update multiplies each chain by the one that best turns the models into the measured frames.
func (r *regression) update(chains Chains) {
	for _, port := range r.ports {
		if r.modelEnergy[port] == 0 {
			continue
		}
		delayS := r.bestDelay(port)
		chains[port].DelayS += delayS
		chains[port].Gain *= r.correlate(port, delayS) / complex(r.modelEnergy[port], 0)
	}
}

func (r *regression) correlate(port int, delayS float64) (sum complex128) {
	for _, tone := range r.tones {
		sum += r.cross[port*r.band.Tones+tone] * cmplx.Rect(1, 2*math.Pi*(r.band.ToneHz(tone)-r.array.ReferenceHz)*delayS)
	}
	return sum
}

// bestDelay scans the resolution cells around 0, short of the first alias, and then halves its way to the peak.
func (r *regression) bestDelay(port int) (bestS float64) {
	const maxCells, stepsInCell, halvings = 4, 4, 16
	spanHz := r.band.SpacingHz * float64(r.tones[len(r.tones)-1]-r.tones[0])
	if spanHz == 0 {
		return 0
	}
	best := power(r.correlate(port, 0))
	try := func(delayS float64) {
		if score := power(r.correlate(port, delayS)); score > best {
			best, bestS = score, delayS
		}
	}
	stepS, reach := 1/(stepsInCell*spanHz), min(maxCells*stepsInCell, (len(r.tones)-1)*stepsInCell/3)
	for step := -reach; step <= reach; step++ {
		try(float64(step) * stepS)
	}
	for range halvings {
		stepS /= 2
		centreS := bestS
		try(centreS - stepS)
		try(centreS + stepS)
	}
	return bestS
}

// medianMisfitDB is 0 if no frame counted.
func (r *regression) medianMisfitDB() float64 {
	if len(r.misfits) == 0 {
		return 0
	}
	return 10 * math.Log10(median(r.misfits))
}

func median(values []float64) float64 { return slices.Sorted(slices.Values(values))[len(values)/2] }
