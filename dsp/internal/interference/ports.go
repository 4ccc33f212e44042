package interference

import (
	"slices"

	"extrap/dsp/internal/kernel"
	"extrap/dsp/internal/layout"
	"extrap/dsp/internal/order"
)

const (
	// leastElements is the smallest array in which a port's neighbours can stand in for it.
	leastElements = 4
	// A port is silent under silentShare of the energy that its polarization's upper quartile has.
	silentShare = 0.02
	// A port has missed the waves if it leaves missedRatio times the median port's residual,
	// and itself holds under missedShare of that.
	missedRatio, missedShare = 5, 0.4
	// A port is noisy if the weights leave it under noisyWeight.
	noisyWeight = 0.3
)

// Ports keeps the list of ports that one frame's fit does without.
type Ports struct {
	// Dead starts with the configured ports.
	Dead []int

	panel                     *layout.Panel
	configured                int
	energies, residues, order []float64
	scratch                   []float32
}

// NewPorts returns a list that always holds the configured ports.
func NewPorts(p *layout.Panel, configured []int) *Ports {
	// Beyond this many, weighing would take longer than the fit.
	const mostFound = 64
	room := max(min(len(configured)+mostFound, 3*p.Ports()/4), len(configured))
	return &Ports{
		Dead: append(make([]int, 0, room), configured...), panel: p, configured: len(configured),
		energies: make([]float64, p.Ports()), residues: make([]float64, p.Ports()), order: make([]float64, p.Ports()),
		scratch: kernel.Aligned[float32](2 * p.Width),
	}
}

// Reset forgets the ports that the last frame showed to be dead.
func (p *Ports) Reset() { p.Dead = p.Dead[:p.configured] }

// FindSilent adds the ports that hold next to nothing at the user's delays.
func (p *Ports) FindSilent(frame kernel.M32) {
	if p.panel.Elements < leastElements {
		return
	}
	p.panel.PortEnergies(p.energies, frame, p.scratch)
	for pol := range p.panel.Pols {
		own := p.energies[pol*p.panel.Elements:][:p.panel.Elements]
		least := silentShare * order.Quantile(append(p.order[:0], own...), 0.75)
		for element, energy := range own {
			if energy < least {
				p.add(pol*p.panel.Elements + element)
			}
		}
	}
}

// FindNoisy adds the ports that the weights all but null, and reports whether there was one.
// Such a port may have lost the user as well, and its neighbours know better than it does.
func (p *Ports) FindNoisy(w *Weights) bool {
	if w.Rank == 0 || p.panel.Elements < leastElements {
		return false
	}
	p.panel.PortEnergies(p.residues, w.Thin, p.scratch)
	// In a small array a few interferers take much of every port.
	before, least := len(p.Dead), noisyWeight*(1-float64(w.Rank)/float64(w.LivePorts))
	for port, twice := range p.residues {
		if 1-twice/2 < least {
			p.add(port)
		}
	}
	return len(p.Dead) > before
}

// FindMissed adds the ports that lack what the waves put there, and reports whether there was one.
// It follows FindSilent, and takes the residual under the weights over the ports.
func (p *Ports) FindMissed(residual kernel.M32) bool {
	if p.panel.Elements < leastElements {
		return false
	}
	p.panel.PortEnergies(p.residues, residual, p.scratch)
	before, least := len(p.Dead), missedRatio*order.Quantile(append(p.order[:0], p.residues...), 0.5)
	for port, residue := range p.residues {
		if residue > least && p.energies[port] < missedShare*residue {
			p.add(port)
		}
	}
	return len(p.Dead) > before
}

func (p *Ports) add(port int) {
	if len(p.Dead) < cap(p.Dead) && !slices.Contains(p.Dead, port) {
		p.Dead = append(p.Dead, port)
	}
}

// AppendFound appends, in rising order, the ports that the frame has shown to be dead or noisy.
func (p *Ports) AppendFound(ports []int) []int {
	ports = append(ports, p.Dead[p.configured:]...)
	slices.Sort(ports)
	return ports
}
