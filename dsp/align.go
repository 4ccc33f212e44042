package dsp

import (
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"extrap/dsp/internal/wave"
)

// Alignment says along which axes a cluster's peak is moved to the origin.
type Alignment int

// The paper calls the last three PADD, PAAD and PA.
const (
	AlignNone  Alignment = 0
	AlignDelay Alignment = 1
	AlignAngle Alignment = 2
	AlignBoth            = AlignDelay | AlignAngle
)

var alignmentNames = []string{AlignNone: "none", AlignDelay: "delay", AlignAngle: "angle", AlignBoth: "both"}

// String returns the name that ParseAlignment reads.
func (a Alignment) String() string {
	if a < AlignNone || a > AlignBoth {
		return fmt.Sprintf("Alignment(%d)", int(a))
	}
	return alignmentNames[a]
}

// ParseAlignment reads "none", "delay", "angle" or "both".
func ParseAlignment(name string) (Alignment, error) {
	if i := slices.Index(alignmentNames, name); i >= 0 {
		return Alignment(i), nil
	}
	return 0, fmt.Errorf("alignment is %q, expected none, delay, angle or both", name)
}

// peakReachCells is how far outside its sub-paths a cluster's peak is looked for. Sub-paths that
// cancel each other push it outwards.
const peakReachCells = 2

// Aligner finds a cluster's peak on the oversampled angle-delay grid. It works from the sub-paths'
// parameters: the response is never built, and only grid points near the cluster are visited.
type Aligner struct {
	geometry     Geometry
	alignment    Alignment
	oversampling int
	scales       slopes
	lengths      [3]int

	points   []slopes
	gains    [][2]complex128 // at the centre of the array and of the band, where the kernels are real
	coupling []float64       // the sub-paths' inner products along the axes that are not scanned
	beam     []float64       // each sub-path's response to the grid point
}

// NewAligner returns an aligner for clusters of up to maxPaths sub-paths.
func NewAligner(g Geometry, alignment Alignment, oversampling, maxPaths int) *Aligner {
	return &Aligner{
		geometry:     g,
		alignment:    alignment,
		oversampling: oversampling,
		scales:       g.slopeScales(),
		lengths:      [3]int{g.Array.Columns, g.Array.Rows, g.Uplink.Tones},
		points:       make([]slopes, maxPaths),
		gains:        make([][2]complex128, maxPaths),
		coupling:     make([]float64, maxPaths*maxPaths),
		beam:         make([]float64, maxPaths),
	}
}

// Peak returns the plane wave at the cluster's peak, with value 1 at the first port and uplink tone.
// Its uplink response is the conjugate of the paper's U, and its downlink response that of V, β included.
//
// Of the peak's aliases it takes the one nearest to the first sub-path. The paper's n₃ in [0, O·K)
// gives the wrong β unless the band gap is a whole number of tones.
func (a *Aligner) Peak(cluster []Path) Path {
	a.load(cluster)
	var peak Path
	if a.alignment&AlignAngle != 0 {
		at := a.scan(len(cluster), [3]bool{columnAxis: true, rowAxis: true})
		peak.DirH, peak.DirV = at[columnAxis]/a.scales[columnAxis], at[rowAxis]/a.scales[rowAxis]
	}
	if a.alignment&AlignDelay != 0 {
		peak.DelayS = a.scan(len(cluster), [3]bool{toneAxis: true})[toneAxis] / a.scales[toneAxis]
	}
	unit := cmplx.Rect(1, 2*math.Pi*(a.geometry.Uplink.StartHz-a.geometry.Array.ReferenceHz)*peak.DelayS)
	peak.Gain = [2]complex128{unit, unit}
	return peak
}

// shiftPath returns the path whose response is p's divided by the peak's, in any band.
func shiftPath(p, peak Path) Path {
	back := cmplx.Conj(peak.Gain[0])
	return Path{
		Gain:   [2]complex128{p.Gain[0] * back, p.Gain[1] * back},
		DelayS: p.DelayS - peak.DelayS, DirH: p.DirH - peak.DirH, DirV: p.DirV - peak.DirV,
	}
}

func (a *Aligner) load(cluster []Path) {
	centreHz := a.geometry.Uplink.CentreHz() - a.geometry.Array.ReferenceHz
	for i := range cluster {
		s := a.scales.of(&cluster[i])
		turns := s[columnAxis]*float64(a.lengths[columnAxis]-1)/2 + s[rowAxis]*float64(a.lengths[rowAxis]-1)/2
		toCentre := cmplx.Rect(1, 2*math.Pi*(turns-centreHz*cluster[i].DelayS))
		a.points[i], a.gains[i] = s, [2]complex128{cluster[i].Gain[0] * toCentre, cluster[i].Gain[1] * toCentre}
	}
}

// scan returns the grid point of the scanned axes that gathers most energy, summed over the other axes.
func (a *Aligner) scan(paths int, scanned [3]bool) slopes {
	a.couple(paths, scanned)
	var first, last [3]int
	for axis := range scanned {
		if scanned[axis] {
			first[axis], last[axis] = a.searchRange(paths, axis)
		}
	}
	best, most := slopes{}, math.Inf(-1)
	for column := first[columnAxis]; column <= last[columnAxis]; column++ {
		for row := first[rowAxis]; row <= last[rowAxis]; row++ {
			for tone := first[toneAxis]; tone <= last[toneAxis]; tone++ {
				var at slopes
				for axis, n := range [3]int{column, row, tone} {
					at[axis] = float64(n) / float64(a.oversampling*a.lengths[axis])
				}
				if energy := a.energy(paths, scanned, at); energy > most {
					best, most = at, energy
				}
			}
		}
	}
	return best
}

// searchRange returns the grid indices around the cluster, within half a turn of its first sub-path.
func (a *Aligner) searchRange(paths, axis int) (first, last int) {
	if a.lengths[axis] == 1 {
		return 0, 0
	}
	origin, low, high := a.points[0][axis], 0.0, 0.0
	for _, point := range a.points[1:paths] {
		offset := wave.Wrap(point[axis] - origin)
		low, high = min(low, offset), max(high, offset)
	}
	reach := peakReachCells / float64(a.lengths[axis])
	if paths == 1 { // the nearest grid point wins
		reach = 1 / float64(a.oversampling*a.lengths[axis])
	}
	grid := float64(a.oversampling * a.lengths[axis])
	return int(math.Ceil((origin + max(low-reach, -0.5)) * grid)), int(math.Floor((origin + min(high+reach, 0.5)) * grid))
}

func (a *Aligner) couple(paths int, scanned [3]bool) {
	for i := range paths {
		for j := range i + 1 {
			product := real(a.gains[i][0]*cmplx.Conj(a.gains[j][0]) + a.gains[i][1]*cmplx.Conj(a.gains[j][1]))
			for axis := range scanned {
				if !scanned[axis] {
					product *= wave.PeriodicSinc(a.points[i][axis]-a.points[j][axis], a.lengths[axis])
				}
			}
			if j < i { // the lower triangle stands for both
				product *= 2
			}
			a.coupling[i*paths+j] = product
		}
	}
}

func (a *Aligner) energy(paths int, scanned [3]bool, at slopes) float64 {
	energy := 0.0
	for i := range paths {
		a.beam[i] = 1
		for axis := range scanned {
			if scanned[axis] {
				a.beam[i] *= wave.PeriodicSinc(a.points[i][axis]-at[axis], a.lengths[axis])
			}
		}
		for j := range i + 1 {
			energy += a.coupling[i*paths+j] * a.beam[i] * a.beam[j]
		}
	}
	return energy
}
