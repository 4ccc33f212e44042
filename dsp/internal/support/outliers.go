package support

import (
	"extrap/dsp/internal/kernel"
	"extrap/dsp/internal/order"
)

const (
	// A tone is disturbed if it leaves outlierRatio times the median tone's energy. An interferer whose
	// symbols are Gaussian gets there on one tone in 30,000.
	outlierRatio = 15
	// The projection spreads a disturbed tone over its neighbours, which stay under spreadShare of it.
	spreadShare = 0.25
	// leastLeft is the least share of a tone's own energy that the projection is taken to leave.
	leastLeft = 0.05
)

// Outlier is a disturbed uplink tone, with the factor on its weight that brings it down to the others.
type Outlier struct {
	Tone   int
	Factor float32
}

// Outliers returns the tones that hold a spur or a narrowband interferer. It follows Find, and the next call overwrites them.
func (f *Finder) Outliers() []Outlier {
	t, s := f.frame.Tones, &f.spectrum
	f.outliers = f.outliers[:0]
	if 4*f.basis.rows.Rows > 3*t.Live {
		return nil
	}
	taken, energies := f.row[:t.Padded], f.along[:t.Count]
	clear(taken)
	clear(energies)
	kernel.AddColumnDots(taken, f.basis.rows, f.basis.rows)
	tones := s.rows.Slice(0, t.Count)
	for u := range f.frame.UEPorts {
		t.Unfold(f.frame.Panel, tones, f.frame.Of(u), s.flat)
		kernel.RowDots(s.energies, tones, tones)
		for k := range energies {
			energies[k] += float64(s.energies[k] / max(1-(taken[k]+taken[t.Count-1-k])/2, leastLeft))
		}
	}
	live, top := f.sorted[:0], 0.0
	for k, energy := range energies {
		if t.Weight[k] > 0 {
			live, top = append(live, energy), max(top, energy)
		}
	}
	// At the band's edges the user's own leakage is a good part of all that the basis leaves.
	const leakMargin = 10
	median := order.Quantile(live, 0.5)
	least := max(outlierRatio*median, spreadShare*top, leakMargin*f.leastEnergy)
	for k, energy := range energies {
		if energy > least && t.Weight[k] > 0 {
			f.outliers = append(f.outliers, Outlier{t.First + k*t.Step, float32(max(median/energy, 1e-12))})
		}
	}
	return f.outliers
}
