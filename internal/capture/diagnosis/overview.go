package diagnosis

import "gonum.org/v1/gonum/floats"

// Overview is the usable frames' mean power along each axis, for pictures. Every frame has the same weight.
type Overview struct {
	// ByPortAndTone is relative to the mean sample, after calibration. It is 0 where nothing was sounded.
	ByPortAndTone [][]float64
	// ByDelay is relative to each frame's strongest delay, at the delays DelaysNs: of the mean and of the median frame.
	DelaysNs, ByDelay, MedianByDelay []float64
	// ByDirection is [across the columns][up the rows], over phase slopes from -1/2 to 1/2 turn an element. It holds each frame's strongest delay.
	ByDirection [][]float64
	// PlaneWaveShare is how much of its strongest delay one plane wave explains, in the median frame.
	PlaneWaveShare float64
}

// Overview needs at least one usable frame.
func (d *Diagnosis) Overview() Overview {
	configured, profiles := wiring{array: d.config.Geometry().Array}, d.delays.profiles
	o := Overview{ByPortAndTone: d.byPortAndTone(), ByDirection: configured.byDirection(profiles), PlaneWaveShare: median(configured.fits(profiles))}
	levels := make([]float64, len(profiles))
	for bin := range d.delays.bins {
		for i, p := range profiles {
			levels[i] = p.power[bin] / p.power[p.peak]
		}
		o.DelaysNs = append(o.DelaysNs, d.delays.nanoseconds(bin))
		o.ByDelay, o.MedianByDelay = append(o.ByDelay, floats.Sum(levels)/float64(len(levels))), append(o.MedianByDelay, median(levels))
	}
	return o
}

func (d *Diagnosis) byPortAndTone() [][]float64 {
	ports, tones := d.views[0].ports, d.views[0].tones
	power, soundings := grid(ports, tones), make([]float64, tones)
	for _, v := range d.views {
		var sum, sounded float64
		for tone := range tones {
			if v.sounded[tone] {
				soundings[tone], sounded = soundings[tone]+1, sounded+float64(ports)
			}
		}
		for _, z := range v.unmasked {
			sum += abs2(complex128(z))
		}
		for i, z := range v.unmasked {
			power[i/tones][i%tones] += abs2(complex128(z)) * sounded / sum
		}
	}
	for _, byTone := range power {
		for tone := range byTone {
			byTone[tone] /= max(soundings[tone], 1)
		}
	}
	return power
}

func (w wiring) byDirection(profiles []*profile) (mean [][]float64) {
	const minPixels = 64 // on the array's shorter axis
	perCell := max(minPixels/max(min(w.array.Columns, w.array.Rows), 4), beamsPerCell)
	for _, p := range profiles {
		power, across, up := w.beams(p.strongest, perCell)
		if mean == nil {
			mean = grid(across, up)
		}
		scale := floats.Max(power) * float64(len(profiles))
		for i := range power {
			mean[(i/up+across/2)%across][(i%up+up/2)%up] += power[i] / scale
		}
	}
	return mean
}

func grid(rows, columns int) [][]float64 {
	cells := make([][]float64, rows)
	for i := range cells {
		cells[i] = make([]float64, columns)
	}
	return cells
}
