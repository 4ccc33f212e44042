package rt

import (
	"sync/atomic"

	"extrap/dsp"
)

const (
	// distrustWindow is a count of frames. Stats covers the last full window and the present one, so a port that is
	// mended leaves the list within two of them.
	distrustWindow = 256
	// leastDistrust is the share of frames from which a port or tone is listed. Faults of the radio show in most
	// frames; one that shows in few is a passing interferer, or chance.
	leastDistrust = 0.2
)

// Distrusted is a port or an uplink tone that the estimator has given little weight.
type Distrusted struct {
	Index int     `json:"index"`
	Share float64 `json:"share"` // of the recent frames that sounded it
}

// distrust counts, for all threads, how often recent frames distrusted each port and tone.
type distrust struct {
	frames  atomic.Uint64
	windows [3]distrustCounts // the last, the present, and the next, which is cleared meanwhile
}

type distrustCounts struct {
	frames       atomic.Int32
	ports, tones []atomic.Int32
	// rangeEdges is 1 more where a sounded range starts, and 1 less after its end.
	rangeEdges []atomic.Int32
}

func newDistrust(ports, tones int) *distrust {
	d := new(distrust)
	for i := range d.windows {
		d.windows[i] = distrustCounts{ports: make([]atomic.Int32, ports), tones: make([]atomic.Int32, tones), rangeEdges: make([]atomic.Int32, tones+1)}
	}
	return d
}

func (d *distrust) window(frame uint64) *distrustCounts {
	return &d.windows[frame/distrustWindow%uint64(len(d.windows))]
}

func (d *distrust) count(s dsp.Sounding, e *dsp.Estimate) {
	frame := d.frames.Add(1) - 1
	if frame%distrustWindow == 0 {
		d.window(frame + distrustWindow).clear()
	}
	w := d.window(frame)
	w.rangeEdges[s.FirstTone].Add(1)
	w.rangeEdges[s.FirstTone+s.Tones].Add(-1)
	w.frames.Add(1)
	for _, port := range e.DistrustedPorts {
		w.ports[port].Add(1)
	}
	for _, tone := range e.DistrustedTones {
		w.tones[tone].Add(1)
	}
}

func (c *distrustCounts) clear() {
	c.frames.Store(0)
	for _, counts := range [...][]atomic.Int32{c.ports, c.tones, c.rangeEdges} {
		for i := range counts {
			if counts[i].Load() != 0 { // most are 0, and a load is much the cheaper
				counts[i].Store(0)
			}
		}
	}
}

// recent returns what is distrusted now, in rising order.
func (d *distrust) recent() (ports, tones []Distrusted) {
	latest := max(d.frames.Load(), 1) - 1
	present, last := d.window(latest), d.window(latest+uint64(len(d.windows)-1)*distrustWindow)
	list := func(found []Distrusted, index int, count, of int32) []Distrusted {
		if share := float64(count) / float64(max(of, count, 1)); share >= leastDistrust {
			return append(found, Distrusted{index, share})
		}
		return found
	}
	ports, tones = []Distrusted{}, []Distrusted{}
	for port := range present.ports {
		ports = list(ports, port, present.ports[port].Load()+last.ports[port].Load(), present.frames.Load()+last.frames.Load())
	}
	var sounded int32
	for tone := range present.tones {
		sounded += present.rangeEdges[tone].Load() + last.rangeEdges[tone].Load()
		tones = list(tones, tone, present.tones[tone].Load()+last.tones[tone].Load(), sounded)
	}
	return ports, tones
}
