package render

import (
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/blas/gonum"

	"extrap/dsp"
	"extrap/internal/format/scene"
)

// directRays is the most rays, over all UE ports, that are summed one by one, which is exact to rounding.
// More go through a delay grid, whose cost hardly grows with their number.
const directRays = 64

// rays is one user's channel: the same paths for each UE port, with that port's gains.
type rays struct {
	byUEPort [][]dsp.Path
	radiiM   []float64 // nil for plane waves
}

func (r *rays) many() bool { return len(r.byUEPort)*len(r.byUEPort[0]) > directRays }

// band sums rays over one band's tones.
type band struct {
	dsp.Band
	array  dsp.Array
	grid   *delayGrid  // made on first use
	column []complex64 // [row][tone]: one path at the first column
	tones  []complex64
}

func newBand(array dsp.Array, b dsp.Band) *band {
	return &band{Band: b, array: array, column: make([]complex64, array.Rows*b.Tones), tones: make([]complex64, b.Tones)}
}

// render returns the rays' [UE port][port][tone] sum at the antennas, in dst's storage.
func (b *band) render(dst []complex64, r *rays) []complex64 {
	samples := b.array.Ports() * b.Tones
	dst = resize(dst, len(r.byUEPort)*samples)
	if r.many() {
		b.sumOnGrid(dst, r)
		return dst
	}
	clear(dst)
	for uePort, paths := range r.byUEPort {
		for i, path := range paths {
			if r.radiiM != nil {
				b.addSpherical(dst[uePort*samples:], path, r.radiiM[i])
			} else {
				b.addPlane(dst[uePort*samples:], path)
			}
		}
	}
	return dst
}

// planeWalk gives a plane wave's value at one element after the other, with no sine to work out.
type planeWalk struct{ value, columnStart, columnStep, rowStep complex128 }

func (w *planeWalk) next(endsColumn bool) (value complex128) {
	if value, w.value = w.value, w.value*w.rowStep; endsColumn {
		w.columnStart *= w.columnStep
		w.value = w.columnStart
	}
	return value
}

// sumOnGrid uses that at one element a ray is a single delay, whatever its squint and curvature.
func (b *band) sumOnGrid(dst []complex64, r *rays) {
	a := b.array
	if b.grid == nil {
		b.grid = newDelayGrid(b.Tones)
	}
	centreHz, squintStep := b.ToneHz(b.grid.centreTone), a.Squint(b.ToneHz(1))-a.Squint(b.StartHz)
	elements, gains := a.Columns*a.Rows, make([]complex128, len(r.byUEPort)*a.Polarizations)
	walks := make([]planeWalk, len(r.byUEPort[0]))
	for i, path := range r.byUEPort[0] {
		first, squint := phasor(-(centreHz-a.ReferenceHz)*path.DelayS), a.Squint(centreHz)
		walks[i] = planeWalk{first, first, phasor(a.SpacingH * path.DirH * squint), phasor(a.SpacingV * path.DirV * squint)}
	}
	for element := range elements {
		b.grid.reset(len(gains))
		h, v := a.SpacingH*float64(element/a.Rows), a.SpacingV*float64(element%a.Rows)
		for i, path := range r.byUEPort[0] {
			atCentre, leadTurns := walks[i].next(element%a.Rows == a.Rows-1), h*path.DirH+v*path.DirV
			if r.radiiM != nil {
				var amplitude float64
				amplitude, leadTurns = b.sphericalWave(path, r.radiiM[i], element)
				atCentre = cmplx.Rect(amplitude, 2*math.Pi*(leadTurns*a.Squint(centreHz)-(centreHz-a.ReferenceHz)*path.DelayS))
			}
			for uePort, paths := range r.byUEPort {
				for pol := range a.Polarizations {
					gains[uePort*a.Polarizations+pol] = atCentre * paths[i].Gain[pol]
				}
			}
			b.grid.add(gains, b.SpacingHz*path.DelayS-leadTurns*squintStep)
		}
		for layer := range gains {
			b.grid.toTones(dst[(layer*elements+element)*b.Tones:][:b.Tones], layer)
		}
	}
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

func (b *band) addSpherical(dst []complex64, path dsp.Path, radiusM float64) {
	elements := b.array.Columns * b.array.Rows
	for port := range b.array.Ports() {
		amplitude, leadTurns := b.sphericalWave(path, radiusM, port%elements)
		b.fillTones(b.tones, path.Gain[port/elements]*complex(amplitude, 0), leadTurns, path.DelayS)
		for tone, value := range b.tones {
			dst[port*b.Tones+tone] += value
		}
	}
}

// sphericalWave describes, at one element, a wave from a point at radiusM from the array's centre, where it agrees with the plane wave.
func (b *band) sphericalWave(path dsp.Path, radiusM float64, element int) (amplitude, leadTurns float64) {
	a := b.array
	radius := radiusM * a.ReferenceHz / scene.SpeedOfLight // in wavelengths, as all lengths here
	centreH, centreV := a.SpacingH*float64(a.Columns-1)/2, a.SpacingV*float64(a.Rows-1)/2
	h, v := a.SpacingH*float64(element/a.Rows)-centreH, a.SpacingV*float64(element%a.Rows)-centreV
	distance := math.Sqrt(max(radius*radius-2*radius*(h*path.DirH+v*path.DirV)+h*h+v*v, 1e-6))
	return radius / distance, radius - distance + centreH*path.DirH + centreV*path.DirV
}

func phasor(turns float64) complex128 { return cmplx.Rect(1, 2*math.Pi*turns) }

// resize keeps the storage where it is large enough, and promises nothing of the values.
func resize[T any](values []T, length int) []T { return slices.Grow(values[:0], length)[:length] }
