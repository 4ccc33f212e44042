// Package stagetest makes frames for the stages' tests, by the plain channel model.
package stagetest

import (
	"math"
	"math/cmplx"
	"math/rand/v2"

	"extrap/dsp/internal/clock"
	"extrap/dsp/internal/fit"
	"extrap/dsp/internal/kernel"
	"extrap/dsp/internal/layout"
	"extrap/dsp/internal/load"
	"extrap/dsp/internal/scan"
	"extrap/dsp/internal/support"
	"extrap/dsp/internal/wave"
)

// Frame is a caller's frame, [UE port][port][tone], under construction.
type Frame struct {
	Panel          *layout.Panel
	Tones, UEPorts int
	SquintPerTone  float64
	Samples        []complex64
	Rand           *rand.Rand
}

// New returns a frame of zeros.
func New(columns, rows, pols, tones, uePorts int) *Frame {
	p := layout.NewPanel(columns, rows, pols)
	return &Frame{Panel: p, Tones: tones, UEPorts: uePorts, Samples: make([]complex64, uePorts*p.Ports()*tones), Rand: rand.New(rand.NewPCG(1, 2))}
}

// Gaussian returns a complex normal value of the given power.
func (f *Frame) Gaussian(power float64) complex128 {
	return complex(f.Rand.NormFloat64(), f.Rand.NormFloat64()) * complex(math.Sqrt(power/2), 0)
}

// Wave returns a wave with gains of the given size and random phases.
func (f *Frame) Wave(size, column, row, tone float64) wave.Wave {
	w, looks := wave.Wave{Turns: [3]float64{column, row, tone}}, f.UEPorts*f.Panel.Pols
	for look := range looks {
		w.Gain[look] = complex64(wave.Phasor(size, f.Rand.Float64()))
	}
	w.Measure(looks)
	return w
}

// Response returns the value of a wave of gain 1 at an element, and at a place in tones from the band's centre.
func (f *Frame) Response(turns [3]float64, element int, place float64) complex128 {
	columns, rows := f.Panel.Lengths[0], f.Panel.Lengths[1]
	array := turns[0]*layout.Centred(element/rows, columns) + turns[1]*layout.Centred(element%rows, rows)
	return cmplx.Rect(1, 2*math.Pi*(array*(1+f.SquintPerTone*place)+turns[2]*place))
}

// Add adds a value to every sample.
func (f *Frame) Add(value func(look, element, tone int) complex128) {
	for i := range f.Samples {
		f.Samples[i] += complex64(value(i/f.Tones/f.Panel.Elements, i/f.Tones%f.Panel.Elements, i%f.Tones))
	}
}

// AddWaves adds plane waves.
func (f *Frame) AddWaves(waves ...wave.Wave) {
	for _, w := range waves {
		f.Add(func(look, element, tone int) complex128 {
			return complex128(w.Gain[look]) * f.Response(w.Turns, element, layout.Centred(tone, f.Tones))
		})
	}
}

// AddNoise adds white noise.
func (f *Frame) AddNoise(power float64) {
	f.Add(func(int, int, int) complex128 { return f.Gaussian(power) })
}

// AddInterferer adds a plane wave whose symbols are random over the tones.
func (f *Frame) AddInterferer(power, column, row float64) {
	symbols, pols := make([]complex128, f.UEPorts*f.Tones), [2]complex128{1, wave.Phasor(1, f.Rand.Float64())}
	for i := range symbols {
		symbols[i] = wave.Phasor(math.Sqrt(power), f.Rand.Float64())
	}
	f.Add(func(look, element, tone int) complex128 {
		return symbols[look/f.Panel.Pols*f.Tones+tone] * pols[look%f.Panel.Pols] * f.Response([3]float64{column, row}, element, 0)
	})
}

// AddLine adds a tone slope with a random amplitude on every port, and returns those.
func (f *Frame) AddLine(power, turns float64) []complex128 {
	amplitudes := make([]complex128, f.UEPorts*f.Panel.Ports())
	for i := range amplitudes {
		amplitudes[i] = f.Gaussian(power)
	}
	f.Add(func(look, element, tone int) complex128 {
		return amplitudes[look*f.Panel.Elements+element] * wave.Phasor(1, turns*layout.Centred(tone, f.Tones))
	})
	return amplitudes
}

// Band returns all of the frame's tones.
func (f *Frame) Band() layout.Band { return layout.Band{Step: 1, Count: f.Tones} }

// Load loads the frame as it is, in its own units.
func (f *Frame) Load() *load.Frame {
	loaded, _ := load.New(f.Panel, f.Tones, f.UEPorts, nil, nil).Load(f.Samples, f.Band(), f.UEPorts, nil, true)
	kernel.Combine(loaded.Samples, float32(loaded.Scale), loaded.Samples, 0, loaded.Samples)
	return loaded
}

// Project finds the frame's delays and interference.
func (f *Frame) Project() *support.Projection {
	return support.New(f.Panel, f.Tones, f.UEPorts).Find(f.Load(), f.Panel.Ports(), support.Effort{})
}

// Stages is a frame at the start of its fit.
type Stages struct {
	Projection *support.Projection
	Space      wave.Space
	Grid       scan.Grid
	Fit        *fit.Fit
	Scanner    *scan.Scanner
}

// Start projects the frame and starts a fit of up to 16 waves, which keeps time with the given clock.
func (f *Frame) Start(c *clock.Clock, deadPorts ...int) *Stages {
	const waves, terms = 16, 8
	p := f.Project()
	s := &Stages{Projection: p, Grid: scan.Grid{Bins: p.Bins, BinCount: p.BinCount, Waves: p.Grid}}
	s.Space = wave.Space{Panel: f.Panel, Tones: p.Tones, UEPorts: f.UEPorts, Basis: p.Basis, Rows: p.Rows, Squint: f.SquintPerTone * p.Tones.HalfBand(), Terms: 1}
	if f.SquintPerTone != 0 {
		s.Space.SquintRad, s.Space.Terms = s.Space.Squint*f.Panel.CornerRad(0.5, 0.5), terms
	}
	s.Fit = fit.New(f.Panel, fit.Sizes{Waves: waves, UEPorts: f.UEPorts, Tones: f.Tones, Dims: p.Padded, Terms: terms, DeadPorts: len(deadPorts)}, c)
	s.Fit.Weights.Set(p.Noise.Directions, deadPorts)
	s.Fit.Start(&fit.Input{Space: s.Space, Samples: p.Samples, Dims: p.Dims, QuietNoise: p.Noise.White, QuietCount: float64((f.Tones - p.Dims) * f.Panel.Ports())})
	s.Scanner = scan.New(&s.Fit.Space, f.UEPorts*p.Padded, p.Padded, len(p.Bins))
	s.Scanner.SetWeights(s.Fit.Weights)
	s.Scanner.SetGrid(s.Grid)
	return s
}

// Unbounded returns a clock with no budget.
func Unbounded() *clock.Clock { return clock.New(clock.Monotonic) }

// Near reports whether got is within a share of want.
func Near(got, want, share float64) bool { return math.Abs(got-want) <= share*math.Abs(want) }
