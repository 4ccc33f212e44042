package load

import (
	"extrap/dsp/internal/kernel"
	"extrap/dsp/internal/layout"
)

// undoLags takes each port's own tone slope out of the band's rows, which are not yet folded.
func (l *Loader) undoLags(turns []float64) {
	f := &l.frame
	p, count := f.Panel, f.Tones.Count
	slopes, grid := l.places[:count], kernel.Grid{X: l.lags[:p.Width/2], Turns: l.lags[p.Width/2:], Weight: l.factors}
	for pol := range p.Pols {
		for slot, element := range p.Element {
			grid.X[pol*p.Slots+slot], grid.Weight[pol*p.Slots+slot] = float32(turns[pol*p.Elements+max(element, 0)]), 1
		}
	}
	for k := range slopes {
		slopes[k][0] = layout.Centred(k, count)
	}
	phasors := p.Planes(kernel.Shape(l.staging, count, p.Width))
	kernel.Waves(phasors.Re, phasors.Im, slopes, &grid) // a cosine and its slope make exp(−jφ)
	for u := range f.UEPorts {
		kernel.MultiplyPlanes(p.Planes(f.Of(u)), p.Planes(f.Of(u)), phasors)
	}
}
