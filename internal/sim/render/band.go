package render

import (
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/blas/gonum"

	"extrap/dsp"
	"extrap/internal/format/scene"
)

// band sums paths over one band's tones.
type band struct {
	dsp.Band
	array    dsp.Array
	response []complex64 // [port][tone], or nil for perfect ports
	column   []complex64 // [row][tone]: one path at the first column
	tones    []complex64
}

func newBand(array dsp.Array, b dsp.Band) *band {
	return &band{Band: b, array: array, column: make([]complex64, array.Rows*b.Tones), tones: make([]complex64, b.Tones)}
}

func (b *band) addPortResponse(gain complex128, delayS float64) {
	b.fillTones(b.tones, gain, 0, delayS)
	b.response = append(b.response, b.tones...)
}

// render returns the sum of the paths in dst's storage. With no radii they are plane waves.
func (b *band) render(dst []complex64, paths []dsp.Path, radiiM []float64) []complex64 {
	samples := b.array.Ports() * b.Tones
	dst = slices.Grow(dst[:0], samples)[:samples]
	clear(dst)
	for i, path := range paths {
		if radiiM != nil {
			b.addSpherical(dst, path, radiiM[i])
		} else {
			b.addPlane(dst, path)
		}
	}
	for i, factor := range b.response {
		dst[i] *= factor
	}
	return dst
}

// fillTones writes the response of an element that leads the first by leadTurns at the reference frequency.
func (b *band) fillTones(dst []complex64, gain complex128, leadTurns, delayS float64) {
	firstSquint := b.array.Squint(b.StartHz)
	value := gain * phasor(leadTurns*firstSquint-(b.StartHz-b.array.ReferenceHz)*delayS)
	step := phasor(leadTurns*(b.array.Squint(b.ToneHz(1))-firstSquint) - b.SpacingHz*delayS)
	for tone := range dst {
		dst[tone] = complex64(value)
		value *= step
	}
}

// addPlane builds the first column once: every other is a multiple of it, tone by tone if the array squints.
func (b *band) addPlane(dst []complex64, path dsp.Path) {
	for row := range b.array.Rows {
		b.fillTones(b.column[row*b.Tones:][:b.Tones], 1, float64(row)*b.array.SpacingV*path.DirV, path.DelayS)
	}
	columnTurns := b.array.SpacingH * path.DirH
	step := phasor(columnTurns)
	for _, gain := range path.Gain[:b.array.Polarizations] {
		for column := range b.array.Columns {
			if b.array.Wideband {
				b.fillTones(b.tones, gain, float64(column)*columnTurns, 0)
				for at := 0; at < len(b.column); at += b.Tones {
					addProducts(dst[at:], b.column[at:], b.tones)
				}
			} else {
				gonum.Implementation{}.Caxpy(len(b.column), complex64(gain), b.column, 1, dst, 1)
				gain *= step
			}
			dst = dst[len(b.column):]
		}
	}
}

// addProducts is dst[i] += x[i]·y[i] over y, spelt out because Go multiplies complex64 in double precision.
func addProducts(dst, x, y []complex64) {
	dst, x = dst[:len(y)], x[:len(y)]
	for i, b := range y {
		a := x[i]
		dst[i] += complex(real(a)*real(b)-imag(a)*imag(b), real(a)*imag(b)+imag(a)*real(b))
	}
}

// addSpherical adds a wave from a point at radiusM from the array's centre, where it agrees with the plane wave.
func (b *band) addSpherical(dst []complex64, path dsp.Path, radiusM float64) {
	a := b.array
	radius := radiusM * a.ReferenceHz / scene.SpeedOfLight // in wavelengths, as all lengths here
	centreH, centreV := a.SpacingH*float64(a.Columns-1)/2, a.SpacingV*float64(a.Rows-1)/2
	for port := range a.Ports() {
		h, v := a.SpacingH*float64(port/a.Rows%a.Columns)-centreH, a.SpacingV*float64(port%a.Rows)-centreV
		distance := math.Sqrt(max(radius*radius-2*radius*(h*path.DirH+v*path.DirV)+h*h+v*v, 1e-6))
		gain := path.Gain[port/(a.Columns*a.Rows)] * complex(radius/distance, 0)
		b.fillTones(b.tones, gain, radius-distance+centreH*path.DirH+centreV*path.DirV, path.DelayS)
		for tone, value := range b.tones {
			dst[port*b.Tones+tone] += value
		}
	}
}

func phasor(turns float64) complex128 { return cmplx.Rect(1, 2*math.Pi*turns) }
