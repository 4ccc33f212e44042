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
	version = 1
	// MaxConfigBytes bounds the configuration's text.
	MaxConfigBytes = 1 << 20
	bytesPerSample = 8
)

// Header describes all of a trace's frames.
type Header struct {
	// Config is the configuration in force when the trace was made, as TOML. It may be empty.
	Config                            string
	Ports, UplinkTones, DownlinkTones int
}

// NewHeader returns the header for frames of a geometry.
func NewHeader(config string, g dsp.Geometry) Header {
	return Header{config, g.Array.Ports(), g.Uplink.Tones, g.Downlink.Tones}
}

func (h Header) validate() error {
	if len(h.Config) > MaxConfigBytes {
		return fmt.Errorf("the trace's configuration has %d bytes, expected at most %d", len(h.Config), MaxConfigBytes)
	}
	if h.Ports < 1 || h.Ports > dsp.MaxPorts {
		return fmt.Errorf("the trace has %d ports, expected 1 to %d", h.Ports, dsp.MaxPorts)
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

// Frame is one sounding. Samples are in [port][tone] order.
type Frame struct {
	// ArrivalNs is on any monotonic clock: only differences mean anything.
	ArrivalNs  int64
	Tag        uint64
	UserID     uint32  // 0 is no user
	NoisePower float64 // the host's hint; 0 is none
	Uplink     []complex64
	// Downlink is the true downlink, or empty where that is unknown.
	Downlink []complex64
}
