package dsp

import kernel "extrap/dsp/internal/folded"

// quad is four mirrored ports, which the kernels fold together.
type quad struct {
	ports [4]int
	dead  [4]bool
	at    int     // where its parts start in a folded frame
	scale float32 // makes the fold unitary
}

// folder moves frames between the caller's [port][tone] order and a layout.
type folder struct {
	*layout
	quads   []quad
	damaged []quad // the quads with a dead port
	inPlace bool   // every port's tones can be read and written where they are
}

func newFolder(l *layout, deadPorts []int) *folder {
	f := &folder{layout: l, inPlace: len(deadPorts) == 0 && l.liveTones == l.frameTones && l.frameTones%kernel.Lanes == 0}
	inner, outer := &l.axes[innerAxis], &l.axes[outerAxis]
	isDead := make([]bool, l.pols*inner.elements*outer.elements)
	for _, port := range deadPorts {
		isDead[port] = true
	}
	for pol := range l.pols {
		for z := range outer.pairs {
			for x := range inner.pairs {
				q := quad{at: pol*l.Len() + 2*z*l.Inner + 2*x, scale: inner.pairs[x].Weight * outer.pairs[z].Weight / 4}
				for i := range q.ports {
					q.ports[i] = pol*inner.elements*outer.elements + inner.ports(x)[i%2] + outer.ports(z)[i/2]
					q.dead[i] = isDead[q.ports[i]]
				}
				f.quads = append(f.quads, q)
				if q.dead != [4]bool{} {
					f.damaged = append(f.damaged, q)
				}
			}
		}
	}
	return f
}

func (l *layout) isLive(tone int) bool { return l.live[tone/kernel.Lanes][tone%kernel.Lanes] != 0 }

// compact copies the samples that count into dst, [port][Blocks·Lanes], whose other samples stay zero.
func (f *folder) compact(dst, frame []complex64) {
	for i := range f.quads {
		for j, port := range f.quads[i].ports {
			if f.quads[i].dead[j] {
				continue
			}
			to, from := dst[port*f.Blocks*kernel.Lanes:][:f.band.Tones], frame[port*f.frameTones+f.firstTone:]
			if f.toneStep == 1 && f.liveTones == f.band.Tones {
				copy(to, from)
				continue
			}
			for k := range to {
				if f.isLive(k) {
					to[k] = from[k*f.toneStep]
				}
			}
		}
	}
}

// fold writes scale·compacted to dst. compacted is compact's output, or the frame itself if inPlace.
func (f *folder) fold(dst []kernel.CVec, compacted []complex64, scale float32) {
	for i := range f.quads {
		q := &f.quads[i]
		ports := q.tonesIn(compacted, f.Blocks*kernel.Lanes)
		kernel.Fold(dst[q.at:], &ports, scale*q.scale, &f.Shape)
	}
}

func (q *quad) tonesIn(frame []complex64, tones int) (ports kernel.Quad) {
	for i, port := range q.ports {
		ports[i] = frame[port*tones:][:tones]
	}
	return ports
}

// unfold writes scale·src to a [port][tone] frame. The layout must have no missing tones.
func (f *folder) unfold(frame []complex64, src []kernel.CVec, scale float32) {
	for i := range f.quads {
		q := &f.quads[i]
		ports := q.tonesIn(frame, f.frameTones)
		if f.inPlace {
			kernel.Unfold(&ports, src[q.at:], scale/(4*q.scale), &f.Shape)
			continue
		}
		kernel.Unfold((*kernel.Quad)(&f.staging), src[q.at:], scale/(4*q.scale), &f.Shape)
		for j := range ports {
			copy(ports[j], f.staging[j])
		}
	}
}

// silenceDeadPorts zeroes the dead ports of a folded frame.
func (f *folder) silenceDeadPorts(frame []kernel.CVec) {
	ports := (*kernel.Quad)(&f.staging)
	for i := range f.damaged {
		q := &f.damaged[i]
		kernel.Unfold(ports, frame[q.at:], 1/(4*q.scale), &f.Shape)
		for j, dead := range q.dead {
			if dead {
				clear(ports[j])
			}
		}
		kernel.Fold(frame[q.at:], ports, q.scale, &f.Shape)
	}
}
