package dsp

import (
	"math"
	"slices"
	"unsafe"

	kernel "extrap/dsp/internal/folded"
)

// The fast path puts the longer array axis innermost, so that it serves line arrays of either direction.
const (
	innerAxis = 0
	outerAxis = 1
)

// wave is a path as the fast path holds it. At centred positions x it adds gain·exp(j2π·Σ turns·x).
type wave struct {
	turns [3]float64 // by innerAxis, outerAxis and toneAxis, at the uplink's centre
	gain  [2]complex128
}

func (w *wave) power() float64 { return abs2(w.gain[0]) + abs2(w.gain[1]) }

// shift adds whole turns to the slope on an axis of n positions, and leaves the samples as they were.
func (w *wave) shift(axis int, wholeTurns float64, n int) {
	w.turns[axis] += wholeTurns
	if int(wholeTurns)*(n-1)%2 != 0 {
		w.gain[0], w.gain[1] = -w.gain[0], -w.gain[1]
	}
}

// foldedAxis is an array axis whose elements are taken in mirrored pairs, from the centre outwards.
// The centre element of an odd axis is a pair with itself.
type foldedAxis struct {
	elements int
	portStep int
	pairs    []kernel.Pair
}

func newFoldedAxis(elements, portStep int) foldedAxis {
	axis := foldedAxis{elements, portStep, make([]kernel.Pair, (elements+1)/2)}
	for i := range axis.pairs {
		axis.pairs[i] = kernel.Pair{Weight: math.Sqrt2, Moment: float32(math.Sqrt2 * axis.position(i))}
	}
	if elements%2 == 1 {
		axis.pairs[0].Weight = 1
	}
	return axis
}

// position returns a pair's distance from the centre, in elements.
func (a *foldedAxis) position(pair int) float64 {
	return float64(a.elements/2+pair) - float64(a.elements-1)/2
}

// ports returns a pair's offsets in the port numbering.
func (a *foldedAxis) ports(pair int) [2]int {
	upper := a.elements/2 + pair
	return [2]int{upper * a.portStep, (a.elements - 1 - upper) * a.portStep}
}

// layout is how one band's frames are held for the kernels: [polarization][block][outer][inner], folded.
type layout struct {
	kernel.Shape
	axes       [2]foldedAxis
	transposed bool // rows are the inner axis
	pols       int
	band       Band // the evenly spaced tones that are in use
	// Tone k of band is tone firstTone + k·toneStep of the caller's frame, which has frameTones.
	firstTone, toneStep, frameTones int
	live                            []kernel.Vec // 1 for a tone that counts, 0 for a hole or padding
	liveTones                       int
	allLanes                        []kernel.Vec
	legendre                        []kernel.ToneBasis // orthonormal polynomials over the band
	// squintAtStart and squintPerTone scale a wave's array slopes at each tone.
	squintAtStart, squintPerTone float64
	halves                       []kernel.CVec  // scratch for steer
	staging                      [4][]complex64 // scratch for ports that the kernels cannot use in place
	zero                         []kernel.CVec  // one polarization of zeros
}

// newLayout lays out the tones of band that are not missing. A comb becomes a band of wider spacing.
// Waves' array slopes are those at slopesAtHz.
func newLayout(array Array, band Band, missing []int, slopesAtHz float64) *layout {
	l := &layout{pols: array.Polarizations, frameTones: band.Tones, transposed: array.Rows > array.Columns}
	l.axes = [2]foldedAxis{newFoldedAxis(array.Columns, array.Rows), newFoldedAxis(array.Rows, 1)}
	if l.transposed {
		slices.Reverse(l.axes[:])
	}
	used := usedTones(band.Tones, missing)
	l.firstTone, l.toneStep, l.liveTones = used[0], commonStep(used), len(used)
	l.band = Band{band.ToneHz(l.firstTone), band.SpacingHz * float64(l.toneStep), (used[len(used)-1]-l.firstTone)/l.toneStep + 1}
	l.Shape = kernel.Shape{
		Blocks: roundUp(l.band.Tones, kernel.Lanes) / kernel.Lanes,
		Outer:  roundUp(l.axes[outerAxis].elements, 2),
		Inner:  roundUp(l.axes[innerAxis].elements, 4),
	}
	l.squintAtStart = array.Squint(l.band.StartHz) / array.Squint(slopesAtHz)
	l.halves = aligned[kernel.CVec](1)
	if array.Wideband {
		l.TableStep, l.squintPerTone = l.TableLen(), l.band.SpacingHz/slopesAtHz
		l.halves = aligned[kernel.CVec](l.Blocks)
	}
	l.live, l.allLanes = aligned[kernel.Vec](l.Blocks), aligned[kernel.Vec](l.Blocks)
	for _, tone := range used {
		k := (tone - l.firstTone) / l.toneStep
		l.live[k/kernel.Lanes][k%kernel.Lanes] = 1
	}
	for k := range l.Blocks * kernel.Lanes {
		l.allLanes[k/kernel.Lanes][k%kernel.Lanes] = 1
	}
	l.legendre = l.newToneBasis(func(position float64) [4]float64 { return legendre(position, l.band.Tones) })
	for i := range l.staging {
		l.staging[i] = aligned[complex64](l.Blocks * kernel.Lanes)
	}
	l.zero = aligned[kernel.CVec](l.Len())
	return l
}

func usedTones(tones int, missing []int) []int {
	isMissing := make([]bool, tones)
	for _, tone := range missing {
		isMissing[tone] = true
	}
	var used []int
	for tone := range tones {
		if !isMissing[tone] {
			used = append(used, tone)
		}
	}
	return used
}

// commonStep returns the greatest common divisor of the gaps in a rising list, or 1 if it has none.
func commonStep(list []int) int {
	step := 0
	for _, x := range list {
		for gap := x - list[0]; gap != 0; {
			step, gap = gap, step%gap
		}
	}
	return max(step, 1)
}

// legendre returns the first four polynomials that are orthonormal in the mean over n centred positions.
// Those of degree n and above are zero.
func legendre(position float64, n int) (p [4]float64) {
	p[0] = 1
	var before, coupling float64
	for degree := 1; degree < min(n, len(p)); degree++ {
		d := float64(degree)
		next := math.Sqrt(d * d * (float64(n*n) - d*d) / (4 * (4*d*d - 1)))
		p[degree] = (position*p[degree-1] - coupling*before) / next
		before, coupling = p[degree-1], next
	}
	return p
}

// newToneBasis tabulates four functions of a tone's centred position.
func (l *layout) newToneBasis(functions func(position float64) [4]float64) []kernel.ToneBasis {
	basis := aligned[kernel.ToneBasis](l.Blocks)
	for k := range l.band.Tones {
		for i, value := range functions(float64(k) - float64(l.band.Tones-1)/2) {
			basis[k/kernel.Lanes][i][k%kernel.Lanes] = float32(value)
		}
	}
	return basis
}

// lengths returns the number of positions on the inner, outer and tone axis.
func (l *layout) lengths() [3]int {
	return [3]int{l.axes[innerAxis].elements, l.axes[outerAxis].elements, l.band.Tones}
}

func (l *layout) newFrame() []kernel.CVec { return aligned[kernel.CVec](l.pols * l.Len()) }

// polarization returns one polarization's part of a frame.
func (l *layout) polarization(frame []kernel.CVec, pol int) []kernel.CVec {
	return frame[pol*l.Len():][:l.Len()]
}

// steering is a wave's unit response, axis by axis.
type steering struct {
	table   []kernel.Vec
	carrier []kernel.CVec
}

func (l *layout) newSteerings(count int) []steering {
	tableLen := len(l.halves) * l.TableLen()
	tables, carriers := aligned[kernel.Vec](count*tableLen), aligned[kernel.CVec](count*l.Blocks)
	steerings := make([]steering, count)
	for i := range steerings {
		steerings[i] = steering{tables[i*tableLen:][:tableLen], carriers[i*l.Blocks:][:l.Blocks]}
	}
	return steerings
}

var unitPhasor = kernel.CVec{Re: kernel.Vec{1, 1, 1, 1, 1, 1, 1, 1}}

// steer fills dst for the given slopes, the tone's being per tone of this layout.
func (l *layout) steer(dst *steering, turns *[3]float64) {
	kernel.Phasors(dst.carrier, l.live, -turns[toneAxis]*float64(l.band.Tones-1)/2, turns[toneAxis])
	at := 0
	for a, length := range [2]int{l.Inner, l.Outer} {
		axis := &l.axes[a]
		kernel.Phasors(l.halves, l.allLanes, turns[a]/2*l.squintAtStart, turns[a]/2*l.squintPerTone)
		for block := range l.halves {
			first := &l.halves[block]
			if axis.elements%2 == 1 {
				first = &unitPhasor
			}
			table := dst.table[block*l.TableStep+at:]
			kernel.Steer(table, table[length:], axis.pairs, first, &l.halves[block])
		}
		at += 2 * length
	}
}

func roundUp(n, multiple int) int { return (n + multiple - 1) / multiple * multiple }

// aligned returns a zeroed slice that starts on a cache line, so that no vector load straddles two.
// T must hold no pointers.
func aligned[T any](n int) []T {
	const lineBytes = 64
	var element T
	bytes := make([]byte, n*int(unsafe.Sizeof(element))+lineBytes)
	skip := -uintptr(unsafe.Pointer(&bytes[0])) % lineBytes
	return unsafe.Slice((*T)(unsafe.Pointer(&bytes[skip])), n)
}
