package diagnosis

import (
	"fmt"
	"math"
	"math/bits"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/cmplxs"
	"gonum.org/v1/gonum/dsp/fourier"
	"gonum.org/v1/gonum/floats"

	"extrap/dsp"
	"extrap/internal/format/frames"
	"extrap/rt/config"
)

const (
	// beamsPerCell keeps the loss between two beams under 5% on each axis.
	beamsPerCell = 4
	// Another wiring wins a frame if one plane wave then explains this many times more of its strongest delay.
	minFitGain = 1.1
	// It must win this share of the frames that are decided, and by more than chance does among ten wirings.
	minWinShare, minWinDeviations = 0.85, 2.8
	// The winner's fit must also lie this far on the way from that of random phases to a perfect one.
	minFitOverChance = 0.25
	// maxWiringFrames bounds the time, since each frame is tried in some ten wirings.
	maxWiringFrames = 32
)

// wiring is one way in which a file's ports may lie on a panel.
type wiring struct {
	array   dsp.Array
	order   string // as --port-order takes it; empty is the configured one
	portMap []int
}

// otherWirings lists the other orders of the array's axes, and the other shapes with as many elements.
func otherWirings(array dsp.Array) (wirings []wiring) {
	for _, order := range []string{
		"polarizations,columns,rows", "polarizations,rows,columns", "columns,rows,polarizations",
		"rows,columns,polarizations", "columns,polarizations,rows", "rows,polarizations,columns",
	} {
		portMap, _ := frames.PortMap(order, array) // these orders are valid
		if !slices.IsSorted(portMap) && !slices.ContainsFunc(wirings, func(w wiring) bool { return slices.Equal(w.portMap, portMap) }) {
			wirings = append(wirings, wiring{array, order, portMap})
		}
	}
	elements := array.Columns * array.Rows
	for rows := 2; rows < elements; rows++ {
		if other := array; elements%rows == 0 && rows != array.Rows && rows != array.Columns {
			other.Columns, other.Rows = elements/rows, rows
			wirings = append(wirings, wiring{array: other})
		}
	}
	return wirings
}

// beams returns the power of values over a grid of phase slopes, [across the columns][up the rows], summed over the polarizations.
func (w wiring) beams(values []complex128, perCell int) (power []float64, across, up int) {
	size := func(elements int) int {
		if elements == 1 {
			return 1
		}
		return 1 << bits.Len(uint(perCell*elements-1))
	}
	across, up = size(w.array.Columns), size(w.array.Rows)
	power = make([]float64, across*up)
	byColumn, line := make([]complex128, w.array.Columns*up), make([]complex128, across)
	for polarization := range w.array.Polarizations {
		clear(byColumn)
		for column := range w.array.Columns {
			for row := range w.array.Rows {
				port := (polarization*w.array.Columns+column)*w.array.Rows + row
				if w.portMap != nil {
					port = w.portMap[port]
				}
				byColumn[column*up+row] = values[port]
			}
			fourier.CoefficientsRadix2(byColumn[column*up:][:up])
		}
		for v := range up {
			clear(line)
			for column := range w.array.Columns {
				line[column] = byColumn[column*up+v]
			}
			for h, z := range fourier.CoefficientsRadix2(line) {
				power[h*up+v] += abs2(z)
			}
		}
	}
	return power, across, up
}

// fit returns the share of the values' power that one plane wave explains, and that wave on one polarization's ports.
func (w wiring) fit(values []complex128) (share float64, wave []complex128) {
	power, across, up := w.beams(values, beamsPerCell)
	best := slices.Index(power, slices.Max(power))
	for column := range w.array.Columns {
		for row := range w.array.Rows {
			wave = append(wave, cmplx.Rect(1, 2*math.Pi*(float64(best/up*column)/float64(across)+float64(best%up*row)/float64(up))))
		}
	}
	return power[best] / (float64(len(wave)) * energy(values)), wave
}

func (w wiring) fits(profiles []*profile) []float64 {
	shares := make([]float64, len(profiles))
	for i, p := range profiles {
		shares[i], _ = w.fit(p.strongest)
	}
	return shares
}

// overChance places a fit between that of random phases, at 0, and a perfect one, at 1.
func overChance(fit float64, array dsp.Array) float64 {
	elements := float64(array.Columns * array.Rows)
	chance := min((math.Log(elements)+1.5)/elements, 0.9)
	return (fit - chance) / (1 - chance)
}

// findPortOrder looks for a wiring under which the strongest delay of most frames is more like a plane wave.
func findPortOrder(profiles []*profile, c config.Config) []Finding {
	profiles = profiles[:min(len(profiles), maxWiringFrames)]
	array := c.Geometry().Array
	configured := wiring{array: array}.fits(profiles)
	var best wiring
	bestFit := 0.0
	for _, other := range otherWirings(array) {
		fits, votes := other.fits(profiles), []float64{}
		for i, fit := range fits {
			if fit > minFitGain*configured[i] {
				votes = append(votes, 1)
			} else if configured[i] > minFitGain*fit {
				votes = append(votes, -1)
			}
		}
		const surelyOverChance = 0.8 // a fit that needs no second frame
		fit := median(fits)
		isSure := floats.Sum(votes) == float64(len(fits)) && overChance(fit, array) > surelyOverChance && overChance(median(configured), array) < surelyOverChance/2
		if (agree(votes, minWinShare, minWinDeviations) || isSure) && fit > bestFit && overChance(fit, array) > minFitOverChance {
			best, bestFit = other, fit
		}
	}
	if bestFit == 0 {
		return nil
	}
	finding := Finding{Kind: PortOrder, PortMap: best.portMap}
	finding.Cause = fmt.Sprintf("%s, since a plane wave then explains %.0f%% of the strongest delay and now %.0f%%", best.describe(), 100*bestFit, 100*median(configured))
	finding.Mend = "give --port-order " + best.order
	if best.portMap == nil {
		finding.Mend = fmt.Sprintf("set array.columns = %d and array.rows = %d", best.array.Columns, best.array.Rows)
	}
	return []Finding{finding}
}

func (w wiring) describe() string {
	switch w.order {
	case "":
		return "the array seems to have another shape"
	case "polarizations,rows,columns":
		return "the port order seems to have rows and columns swapped"
	case "columns,rows,polarizations":
		return "the port order seems to have the polarization fastest"
	case "rows,columns,polarizations":
		return "the port order seems to have the polarization fastest, and rows and columns swapped"
	}
	return "the port order seems to have the polarization between the columns and the rows"
}

const (
	// Ports whose phases err by less than this, rms, cost less than most channels' own scatter.
	minPhaseErrorDeg = 12
	// The errors seen in two halves of the frames must correlate this well to be the panel's and not the channels'.
	minErrorCorrelation = 0.7
	// Each half needs its own channels. One alone may be diffuse, or in the near field.
	minDistinctForCalibration = 2 * minDistinct
)

// findUncalibrated looks for phase errors that the ports keep from one user to the next.
func findUncalibrated(distinct []*profile, c config.Config) []Finding {
	configured := wiring{array: c.Geometry().Array}
	finding := Finding{Kind: Uncalibrated, Mend: `run "extrap calibrate" and set calibration.receive, or check input.port_map`}
	var strong []*profile
	for _, p := range distinct {
		const minPeakOverFloor = 10
		if p.power[p.peak] > minPeakOverFloor*p.floor {
			strong = append(strong, p)
		}
	}
	if len(strong) < minDistinctForCalibration {
		return nil
	}
	first, second := configured.phaseErrors(strong[:len(strong)/2]), configured.phaseErrors(strong[len(strong)/2:])
	shared, own := floats.Dot(first, second), (floats.Dot(first, first)+floats.Dot(second, second))/2
	errorDeg := degrees(math.Sqrt(max(shared, 0) / float64(len(first))))
	// Large errors hide the direction against which they would be measured. On a small array that cannot be told from luck.
	const minElements, maxFitOverChance = 8, 0.15
	switch fit := quantile(configured.fits(strong), 0.75); {
	case configured.array.Columns*configured.array.Rows >= minElements && overChance(fit, configured.array) < maxFitOverChance:
		finding.Cause = fmt.Sprintf("the ports look uncalibrated or shuffled, since a plane wave explains only %.0f%% of the strongest delay", 100*fit)
	case errorDeg > minPhaseErrorDeg && shared > minErrorCorrelation*own:
		finding.Cause = fmt.Sprintf("the ports look uncalibrated, with phase errors of about %.0f° rms that last from frame to frame", errorDeg)
	default:
		return nil
	}
	return []Finding{finding}
}

// phaseErrors returns each port's mean phase against the plane wave that fits each frame.
func (w wiring) phaseErrors(profiles []*profile) []float64 {
	sums := make([]complex128, w.array.Ports())
	for _, p := range profiles {
		_, wave := w.fit(p.strongest)
		for first := 0; first < len(sums); first += len(wave) {
			values := p.strongest[first:][:len(wave)]
			gain := cmplx.Conj(cmplxs.Dot(wave, values)) / complex(energy(p.strongest), 0)
			for i, z := range values {
				sums[first+i] += z * cmplx.Conj(wave[i]) * gain
			}
		}
	}
	phases := make([]float64, len(sums))
	for port, sum := range sums {
		phases[port] = cmplx.Phase(sum)
	}
	return phases
}
