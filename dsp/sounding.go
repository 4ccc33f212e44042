package dsp

import (
	"errors"
	"slices"
)

// Sounding is the part of the uplink that one frame holds. The zero value is one UE port on every tone.
// The frame is always [UE port][port][Uplink.Tones]; samples outside the sounding are not read.
type Sounding struct {
	UEPorts int // 0 is 1
	// The range of uplink tones. With Tones 0 it runs to the band's end.
	FirstTone, Tones int
	// Only tones with tone % Comb == CombOffset are sounded. Comb 0 is 1.
	Comb, CombOffset int
}

// The causes for which Sounding.Check refuses a sounding.
var (
	ErrUEPorts    = errors.New("the UE port count is not between 1 and uplink.ue_ports")
	ErrToneRange  = errors.New("the range of tones does not lie within uplink.tones")
	ErrCombOffset = errors.New("the comb offset is not below uplink.comb")
	ErrFewTones   = errors.New("the range holds fewer than 4 usable tones")
)

// Check returns nil if a plan of this geometry and these options can serve the sounding. It does not allocate.
func (s Sounding) Check(g *Geometry, o *Options) error {
	switch {
	case s.UEPorts < 0 || s.UEPorts > max(o.UEPorts, 1):
		return ErrUEPorts
	case s.FirstTone < 0 || s.FirstTone >= g.Uplink.Tones || s.Tones < 0 || s.Tones > g.Uplink.Tones-s.FirstTone:
		return ErrToneRange
	case s.Comb < 0 || s.CombOffset < 0 || s.CombOffset >= max(s.Comb, 1):
		return ErrCombOffset
	}
	usable := 0
	first, end, step := s.tones(g.Uplink.Tones)
	for tone := first; tone < end && usable < MinTones; tone += step {
		if !slices.Contains(g.MissingTones, tone) {
			usable++
		}
	}
	if usable < MinTones {
		return ErrFewTones
	}
	return nil
}

// tones returns the sounded tones as the bounds of a loop.
func (s Sounding) tones(bandTones int) (first, end, step int) {
	if step, end = max(s.Comb, 1), s.FirstTone+s.Tones; s.Tones == 0 {
		end = bandTones
	}
	return s.FirstTone + (s.CombOffset-s.FirstTone%step+step)%step, end, step
}
