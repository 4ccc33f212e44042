package render

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/blas/gonum"

	"extrap/dsp"
)

// panel is what an array's lasting faults do to one band: its elements couple, and then each port has its own chain.
// It never changes once drawn.
type panel struct {
	tones    int
	leaks    []leak
	response []complex64 // [port][tone], or nil for perfect chains
}

// leak is the part of one port's signal that reaches another.
type leak struct {
	to, from int
	factor   complex64
}

// drawPanel returns the same faults for both bands. The chains and the coupling have a random stream each.
func drawPanel(uplink, downlink *band, errs PortErrors, chains, coupling *rand.Rand) (up, down panel) {
	up, down = panel{tones: uplink.Tones, leaks: drawLeaks(uplink.array, errs.Coupling, coupling)}, panel{tones: downlink.Tones}
	down.leaks = up.leaks
	if errs.Coupling = 0; errs == (PortErrors{}) {
		return up, down
	}
	for range uplink.array.Ports() {
		gain := cmplx.Rect(math.Pow(10, errs.GainDB*chains.NormFloat64()/20), errs.PhaseDeg*chains.NormFloat64()*math.Pi/180)
		delayS := errs.DelayS * chains.NormFloat64()
		uplink.fillTones(uplink.tones, gain, 0, delayS)
		downlink.fillTones(downlink.tones, gain, 0, delayS)
		up.response, down.response = append(up.response, uplink.tones...), append(down.response, downlink.tones...)
	}
	return up, down
}

func drawLeaks(a dsp.Array, amplitude float64, random *rand.Rand) (leaks []leak) {
	if amplitude == 0 {
		return nil
	}
	couple := func(port, other int) {
		leaks = append(leaks, leak{port, other, gaussian(random, amplitude)}, leak{other, port, gaussian(random, amplitude)})
	}
	for port := range a.Ports() {
		if port%a.Rows > 0 {
			couple(port, port-1)
		}
		if port/a.Rows%a.Columns > 0 {
			couple(port, port-a.Rows)
		}
	}
	return leaks
}

// apply takes [UE port][port][tone] frames from the antennas to the ports, in place. It overwrites scratch, of one UE port's size.
func (p panel) apply(frames, scratch []complex64) {
	for frame := range slices.Chunk(frames, len(scratch)) {
		if p.leaks != nil {
			copy(scratch, frame)
		}
		for _, l := range p.leaks {
			gonum.Implementation{}.Caxpy(p.tones, l.factor, scratch[l.from*p.tones:], 1, frame[l.to*p.tones:], 1)
		}
		for i, factor := range p.response {
			frame[i] *= factor
		}
	}
}

// gaussian draws a circular complex value with the given rms amplitude.
func gaussian(random *rand.Rand, rms float64) complex64 {
	return complex(float32(rms/math.Sqrt2*random.NormFloat64()), float32(rms/math.Sqrt2*random.NormFloat64()))
}
