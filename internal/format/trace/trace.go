// Package trace reads and writes recordings of frames, as a stream of msgpack values: the string
// "extrap-trace", a header map, then one map for each frame. There is no index and no trailer, so a
// file is valid after every frame. docs/formats.md lists the keys.
package trace

import (
	"fmt"

	"extrap/dsp"
)

// Magic starts every trace: it is the format's name as a msgpack string.
const Magic = "\xacextrap-trace"

const (
	// Version 2 added the sounding. A reader of version 1 would pass over its keys, and misread the frame.
	oldestVersion, version = 1, 2
	// MaxConfigBytes bounds the configuration's text.
	MaxConfigBytes = 1 << 20
	bytesPerSample = 8
)

// Header describes all of a trace's frames.
type Header struct {
	// Config is the configuration in force when the trace was made, as TOML. It may be empty.
	Config                            string
	Ports, UplinkTones, DownlinkTones int
	// UEPorts is the most that a frame holds. 0 is 1.
	UEPorts int
}

// NewHeader returns the header for frames of a geometry, with one UE port.
func NewHeader(config string, g dsp.Geometry) Header {
	return Header{Config: config, Ports: g.Array.Ports(), UplinkTones: g.Uplink.Tones, DownlinkTones: g.Downlink.Tones}
}

func (h Header) validate() error {
	if len(h.Config) > MaxConfigBytes {
		return fmt.Errorf("the trace's configuration has %d bytes, expected at most %d", len(h.Config), MaxConfigBytes)
	}
	if h.Ports < 1 || h.Ports > dsp.MaxPorts {
		return fmt.Errorf("the trace has %d ports, expected 1 to %d", h.Ports, dsp.MaxPorts)
	}
	if h.UEPorts < 0 || h.UEPorts > dsp.MaxUEPorts {
		return fmt.Errorf("the trace has %d UE ports, expected 1 to %d", h.UEPorts, dsp.MaxUEPorts)
	}
	for _, tones := range []int{h.UplinkTones, h.DownlinkTones} {
		if tones < 1 || tones > dsp.MaxTones {
			return fmt.Errorf("the trace has %d tones, expected 1 to %d", tones, dsp.MaxTones)
		}
		if h.Ports*tones > dsp.MaxSamples {
			return fmt.Errorf("the trace has %d samples a frame, expected at most %d", h.Ports*tones, dsp.MaxSamples)
		}
	}
	return nil
}

// check holds a frame's sizes against the header. Whether its range can be served is for the engine to say.
func (h Header) check(frame *Frame) error {
	uePorts := max(frame.UEPorts, 1)
	if frame.UEPorts < 0 || uePorts > max(h.UEPorts, 1) {
		return fmt.Errorf("it has %d UE ports, expected 1 to %d", frame.UEPorts, max(h.UEPorts, 1))
	}
	if want := uePorts * h.Ports * h.UplinkTones; len(frame.Uplink) != want {
		return fmt.Errorf("the uplink has %d samples, expected %d", len(frame.Uplink), want)
	}
	if want := uePorts * h.Ports * h.DownlinkTones; len(frame.Downlink) != want && len(frame.Downlink) > 0 {
		return fmt.Errorf("the downlink has %d samples, expected %d", len(frame.Downlink), want)
	}
	return nil
}

// Frame is one sounding. Samples are in [UE port][port][tone] order, over the whole band whatever was sounded.
type Frame struct {
	// ArrivalNs is on any monotonic clock: only differences mean anything.
	ArrivalNs  int64
	Tag        uint64
	UserID     uint32  // 0 is no user
	NoisePower float64 // the host's hint; 0 is none
	// TimeNs is when the frame was sounded, on any clock that a user's frames share. 0 is unknown.
	TimeNs  int64
	UEPorts int // 0 is 1
	// The range of uplink tones that was sounded. With Tones 0 it runs to the band's end.
	FirstTone, Tones int
	// CombOffset replaces the configured offset if HasCombOffset is set.
	CombOffset    int
	HasCombOffset bool

	Uplink []complex64
	// Downlink is the true downlink, or empty where that is unknown.
	Downlink []complex64
}

// Sounding says which samples the frame holds, under the configured comb.
func (f *Frame) Sounding(comb, combOffset int) dsp.Sounding {
	if f.HasCombOffset {
		combOffset = f.CombOffset
	}
	return dsp.Sounding{UEPorts: f.UEPorts, FirstTone: f.FirstTone, Tones: f.Tones, Comb: comb, CombOffset: combOffset}
}
