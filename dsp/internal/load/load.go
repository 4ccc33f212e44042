// Package load takes a caller's frame to the folded layout, and finds which of its tones hold a sounding.
package load

import (
	"unsafe"

	"extrap/dsp/internal/kernel"
	"extrap/dsp/internal/layout"
)

// The range of a frame's largest sample within which float32 holds everything derived from it.
const (
	leastPeak = 0x1p-126
	mostPeak  = 1e34
)

// Outcome says whether a frame can be used.
type Outcome int

// The outcomes.
const (
	Loaded Outcome = iota
	NonFinite
	Silent
)

// Frame is a loaded frame. It lives in the loader's scratch until the next Load.
type Frame struct {
	Panel   *layout.Panel
	Tones   *layout.Tones
	UEPorts int
	Loudest int // the UE port with the largest sample
	// Samples is folded and weighted, with a row for each UE port and tone. Its largest part before the fold was 1.
	Samples kernel.M32
	Scale   float64 // takes Samples to the caller's units
}

// Of returns one UE port's rows.
func (f *Frame) Of(uePort int) kernel.M32 {
	return f.Samples.Slice(uePort*f.Tones.Count, f.Tones.Count)
}

// Loader loads frames of one array and uplink.
type Loader struct {
	frame                          Frame
	uplinkTones                    int
	missing, dead                  []bool
	sounded                        layout.Band
	weights                        []float32 // by uplink tone
	staging, data, lags            []float32
	places                         [][2]float64
	factors, energies, differences []float32
	products                       []kernel.Neighbours
	sorted                         []float64
}

// New returns a loader that ignores the given tones and ports, whatever they hold.
func New(p *layout.Panel, uplinkTones, uePorts int, missingTones, deadPorts []int) *Loader {
	padded := kernel.RoundUp(uplinkTones, kernel.Lanes/2)
	l := &Loader{
		frame: Frame{Panel: p, Tones: layout.NewTones(uplinkTones)}, uplinkTones: uplinkTones,
		missing: make([]bool, uplinkTones), dead: make([]bool, p.Ports()), weights: make([]float32, uplinkTones),
		lags: kernel.Aligned[float32](p.Width), places: make([][2]float64, uplinkTones),
		staging: kernel.Aligned[float32](padded * p.Width), data: kernel.Aligned[float32](uePorts * padded * p.Width),
		factors: kernel.Aligned[float32](p.Width), energies: make([]float32, 2*uplinkTones), differences: make([]float32, uplinkTones),
		products: make([]kernel.Neighbours, uplinkTones), sorted: make([]float64, uplinkTones),
	}
	for _, tone := range missingTones {
		l.missing[tone] = true
	}
	for _, port := range deadPorts {
		l.dead[port] = true
	}
	return l
}

// AppendDistrusted appends the sounded tones that lost weight in the last Load.
func (l *Loader) AppendDistrusted(tones []int) []int {
	for k := range l.sounded.Count {
		if tone := l.sounded.First + k*l.sounded.Step; !l.missing[tone] && l.weights[tone] < 1 {
			tones = append(tones, tone)
		}
	}
	return tones
}

// Load reads the sounded tones of a [UE port][port][tone] frame. Unless plain is set, it weighs them by what they hold.
// lags is empty, or has a tone slope in turns to take out of each port.
func (l *Loader) Load(uplink []complex64, sounded layout.Band, uePorts int, lags []float64, plain bool) (*Frame, Outcome) {
	f := &l.frame
	l.sounded, f.UEPorts = sounded, uePorts
	clear(l.weights)
	for k := range sounded.Count {
		if tone := sounded.First + k*sounded.Step; !l.missing[tone] {
			l.weights[tone] = 1
		}
	}
	var peak float32
	for u := range f.UEPorts {
		l.transpose(u, uplink)
		own := kernel.Peak(l.rows(u, l.sounded))
		if !(own <= mostPeak) {
			return nil, NonFinite
		}
		if own > peak {
			peak, f.Loudest = own, u
		}
	}
	if peak < leastPeak {
		return nil, Silent
	}
	f.Scale = float64(peak)
	l.normalise(1 / peak)
	if !plain {
		l.maskTones()
	}
	f.Tones.Set(usedBand(l.weights), l.weights)
	f.Samples = kernel.Shape(l.data, f.UEPorts*f.Tones.Count, f.Panel.Width)
	for u := range f.UEPorts {
		// Rows only move towards the front, so none is overwritten before it is read.
		from, to := l.rows(u, f.Tones.Band), f.Of(u)
		if &from.Data()[0] != &to.Data()[0] || from.RowStep != to.RowStep {
			for k := range to.Rows {
				copy(to.Row(k), from.Row(k))
			}
		}
	}
	if len(lags) > 0 {
		l.undoLags(lags)
	}
	for u := range f.UEPorts {
		f.Tones.Fold(f.Panel, f.Of(u))
	}
	f.Panel.Fold(f.Samples)
	return f, Loaded
}

// span returns the number of uplink tones from the first sounded one to the last, and that number padded.
func (l *Loader) span() (tones, padded int) {
	tones = (l.sounded.Count-1)*l.sounded.Step + 1
	return tones, kernel.RoundUp(tones, kernel.Lanes/2)
}

// rows views some of the tones that transpose has written for a UE port.
func (l *Loader) rows(uePort int, b layout.Band) kernel.M32 {
	_, padded := l.span()
	width := l.frame.Panel.Width
	return kernel.Strided(l.data[(uePort*padded+b.First-l.sounded.First)*width:], b.Count, width, b.Step*width)
}

// transpose turns a UE port's [port][tone][real, imaginary] into [tone][real, imaginary][slot], and zeroes what is ignored.
func (l *Loader) transpose(uePort int, uplink []complex64) {
	p := l.frame.Panel
	tones, padded := l.span()
	staging := kernel.Shape(l.staging, p.Width/2, 2*padded)
	for pol := range p.Pols {
		for slot, element := range p.Element {
			row, port := staging.Row(pol*p.Slots+slot), pol*p.Elements+element
			if element < 0 || l.dead[port] {
				clear(row)
				continue
			}
			from := uplink[(uePort*p.Ports()+port)*l.uplinkTones+l.sounded.First:][:tones]
			copy(row, unsafe.Slice((*float32)(unsafe.Pointer(&from[0])), 2*tones))
		}
	}
	kernel.Transpose(kernel.Shape(l.data[uePort*padded*p.Width:], 2*padded, p.Width/2), staging)
	rows := l.rows(uePort, l.sounded)
	for k := range rows.Rows {
		if l.weights[l.sounded.First+k*l.sounded.Step] == 0 {
			clear(rows.Row(k))
		}
	}
}

func (l *Loader) normalise(scale float32) {
	p := l.frame.Panel
	for at := 0; at < p.Width; at += p.Slots {
		copy(l.factors[at:], p.Share)
	}
	for u := range l.frame.UEPorts {
		rows := l.rows(u, l.sounded)
		kernel.Multiply(rows, scale, rows, kernel.Repeat(l.factors, rows.Rows))
	}
}
