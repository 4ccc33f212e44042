// Package samples converts between a host's sample buffers and [UE port][port][tone] []complex64 frames.
//
// A buffer holds little-endian real/imaginary pairs. Once a Converter is made it allocates nothing,
// keeps no state, and may be used by several goroutines at once.
package samples

import (
	"cmp"
	"fmt"
	"math"
)

// Format is the number type of a pair's two halves, by its name in the configuration.
type Format string

// The formats that host stacks use.
const (
	Float32  Format = "float32"
	Float16  Format = "fp16"
	BFloat16 Format = "bfloat16"
	Int16    Format = "int16"
	Int8     Format = "int8"
)

// PairBytes returns the size of one complex sample, or 0 for an unknown format.
func (f Format) PairBytes() int {
	switch f {
	case Float32:
		return 8
	case Float16, BFloat16, Int16:
		return 4
	case Int8:
		return 2
	}
	return 0
}

// MaxPairs bounds the span of a buffer, gaps included.
const MaxPairs = 1 << 24

// Layout says where a frame lies in a buffer: sample (UE port, port, tone) is pair number
// UE port·UEPortStride + PortMap[port]·PortStride + tone·ToneStride, unless the tones are in another order.
type Layout struct {
	Format       Format
	Ports, Tones int
	// Strides count pairs. 0 packs that axis: tones adjacent and ports after each other,
	// or, with PortStride 1, ports adjacent and tones after each other.
	PortStride, ToneStride int
	// PortMap is a permutation of the ports, or empty for none.
	PortMap []int
	// MinScale is the smallest scale that Encode gives integer output.
	MinScale float64
	// UEPorts is the most that a buffer holds; 0 is 1. A UEPortStride of 0 puts them after each other.
	UEPorts, UEPortStride int
	// FFTOrder says that the buffer starts with the centre tone, number Tones/2, and wraps around, as numpy's
	// ifftshift leaves it. ReverseTones says that frequency falls along the buffer, once FFTOrder is undone.
	FFTOrder, ReverseTones bool
	// Conjugate says that the buffer holds the conjugate of the channel.
	Conjugate bool
}

// Plain returns the layout of a []complex64 frame.
func Plain(ports, tones int) Layout { return Layout{Format: Float32, Ports: ports, Tones: tones} }

// Strides returns the strides with the packed ones worked out.
func (l Layout) Strides() (port, tone int) {
	port, tone = l.PortStride, l.ToneStride
	if tone == 0 {
		tone = 1
		if port == 1 {
			tone = l.Ports
		}
	}
	if port == 0 {
		port = l.Tones * tone
	}
	return port, tone
}

// UEPortBytes returns the distance from one UE port to the next.
func (l Layout) UEPortBytes() int { return l.uePortStride() * l.Format.PairBytes() }

func (l Layout) uePortStride() int {
	if l.UEPortStride != 0 {
		return l.UEPortStride
	}
	port, tone := l.Strides()
	return max(l.Ports*port, l.Tones*tone, l.pairs())
}

// Bytes returns the buffer's length, from its first sample to the end of its last.
func (l Layout) Bytes() int { return l.allPairs() * l.Format.PairBytes() }

// pairs returns the span of one UE port.
func (l Layout) pairs() int {
	port, tone := l.Strides()
	return (l.Ports-1)*port + (l.Tones-1)*tone + 1
}

func (l Layout) allPairs() int { return l.pairs() + (max(l.UEPorts, 1)-1)*l.uePortStride() }

// Validate returns an error that starts with the configuration key of the first impossible value.
func (l Layout) Validate() error {
	switch {
	case l.Format.PairBytes() == 0:
		return fmt.Errorf("format is %q, expected float32, fp16, bfloat16, int16 or int8", l.Format)
	case l.Ports < 1 || l.Tones < 1 || l.Ports > MaxPairs/l.Tones:
		return fmt.Errorf("frame has %d ports and %d tones, expected 1 to %d samples", l.Ports, l.Tones, MaxPairs)
	case l.PortStride < 0 || l.PortStride > MaxPairs:
		return fmt.Errorf("port_stride is %d, expected 0 to %d", l.PortStride, MaxPairs)
	case l.ToneStride < 0 || l.ToneStride > MaxPairs:
		return fmt.Errorf("tone_stride is %d, expected 0 to %d", l.ToneStride, MaxPairs)
	case l.UEPortStride < 0 || l.UEPortStride > MaxPairs:
		return fmt.Errorf("ue_port_stride is %d, expected 0 to %d", l.UEPortStride, MaxPairs)
	case l.UEPorts < 0 || l.UEPorts > MaxPairs/(l.Ports*l.Tones):
		return fmt.Errorf("frame has %d UE ports of %d samples, expected 1 to %d samples in all", l.UEPorts, l.Ports*l.Tones, MaxPairs)
	case !(l.MinScale >= 0 && l.MinScale <= math.MaxFloat32):
		return fmt.Errorf("min_scale is %g, expected 0 to %.2g", l.MinScale, math.MaxFloat32)
	}
	port, tone := l.Strides()
	if l.pairs() > MaxPairs {
		return fmt.Errorf("port_stride %d and tone_stride %d span %d samples, expected at most %d", port, tone, l.pairs(), MaxPairs)
	}
	// The nearest two samples at one offset are this many ports and tones apart.
	divisor := gcd(port, tone)
	if portsApart, tonesApart := tone/divisor, port/divisor; portsApart < l.Ports && tonesApart < l.Tones {
		return fmt.Errorf("port_stride %d and tone_stride %d put port %d on tone %d of port 0, expected no overlap among %d ports of %d tones",
			port, tone, portsApart, tonesApart, l.Ports, l.Tones)
	}
	return cmp.Or(l.validateUEPorts(), l.validatePortMap())
}

func (l Layout) validateUEPorts() error {
	stride := l.uePortStride()
	if l.allPairs() > MaxPairs {
		return fmt.Errorf("ue_port_stride %d makes %d UE ports span %d samples, expected at most %d", stride, l.UEPorts, l.allPairs(), MaxPairs)
	}
	// Interleaved UE ports collide if their distance is also that of two samples of one.
	port, tone := l.Strides()
	for uePort := 1; uePort < l.UEPorts && uePort*stride < l.pairs(); uePort++ {
		for ports := 1 - l.Ports; ports < l.Ports; ports++ {
			if rest := uePort*stride - ports*port; rest%tone == 0 && max(rest, -rest)/tone < l.Tones {
				return fmt.Errorf("ue_port_stride %d puts UE port %d on samples of UE port 0, expected no overlap", stride, uePort)
			}
		}
	}
	return nil
}

func (l Layout) validatePortMap() error {
	if len(l.PortMap) != 0 && len(l.PortMap) != l.Ports {
		return fmt.Errorf("port_map has %d entries, expected one for each of %d ports", len(l.PortMap), l.Ports)
	}
	seen := make([]bool, len(l.PortMap))
	for _, position := range l.PortMap {
		if position < 0 || position >= l.Ports {
			return fmt.Errorf("port_map holds %d, expected a permutation of 0 to %d", position, l.Ports-1)
		}
		if seen[position] {
			return fmt.Errorf("port_map holds %d twice, expected a permutation of 0 to %d", position, l.Ports-1)
		}
		seen[position] = true
	}
	return nil
}

func gcd(a, b int) int {
	for b != 0 {
		a, b = b, a%b
	}
	return a
}
