package render

import (
	"math"
	"slices"

	"extrap/dsp"
)

// drawSounding returns the part of the uplink that a user covers in one of their soundings. r.draws must be seeded for the user.
func (r *Renderer) drawSounding(number int) dsp.Sounding {
	o, bandTones := r.options, r.geometry.Uplink.Tones
	s := dsp.Sounding{UEPorts: o.UEPorts}
	if o.Comb > 1 {
		s.Comb, s.CombOffset = o.Comb, r.draws.IntN(o.Comb)
	}
	if o.MaxTones > 0 {
		s.Tones = o.MinTones + r.draws.IntN(o.MaxTones-o.MinTones+1)
		s.FirstTone = r.draws.IntN(bandTones - s.Tones + 1)
	}
	if o.Hops > 1 {
		if s.Tones == 0 {
			s.Tones = bandTones
		}
		hop := hopAt((number+r.draws.IntN(o.Hops))%o.Hops, o.Hops)
		first, end := hop*s.Tones/o.Hops, (hop+1)*s.Tones/o.Hops
		s.FirstTone, s.Tones = s.FirstTone+first, end-first
	}
	return s
}

// hopAt returns which part of the range is sounded at a turn. It walks a tree as TS 38.211 does, with a level for each
// prime factor: the widest level changes fastest, and by half of its branches. Four hops come as 0, 2, 1, 3.
func hopAt(turn, hops int) (hop int) {
	for branches := 2; hops > 1; {
		if hops%branches != 0 {
			branches++
			continue
		}
		hops /= branches
		hop += turn * (branches / 2) % branches * hops
		turn /= branches
	}
	return hop
}

// soundedTones lists the uplink tones that a sounding covers, missing ones included, in dst's storage.
func soundedTones(dst []int, s dsp.Sounding, bandTones int) []int {
	end := bandTones
	if s.Tones > 0 {
		end = s.FirstTone + s.Tones
	}
	dst = dst[:0]
	for tone := s.FirstTone; tone < end; tone++ {
		if tone%max(s.Comb, 1) == s.CombOffset {
			dst = append(dst, tone)
		}
	}
	return dst
}

// mask zeroes the geometry's missing tones and dead ports, and puts NaN where nothing was sounded, so that reading there shows.
func (r *Renderer) mask(uplink []complex64) {
	g, nan := r.geometry, float32(math.NaN())
	for frame := range slices.Chunk(uplink, g.UplinkSamples()) {
		for _, port := range g.DeadPorts {
			clear(frame[port*g.Uplink.Tones:][:g.Uplink.Tones])
		}
	}
	for row := range slices.Chunk(uplink, g.Uplink.Tones) {
		for _, tone := range g.MissingTones {
			row[tone] = 0
		}
		sounded := r.sounded
		for tone := range row {
			if len(sounded) > 0 && sounded[0] == tone {
				sounded = sounded[1:]
			} else {
				row[tone] = complex(nan, nan)
			}
		}
	}
}
