// Package calibration applies what is known of a radio's array: the responses of its receive and transmit
// chains, and the coupling between its elements. A port measures its chain's response times the sum of its
// own element's signal and what its neighbours leak into it.
package calibration

import (
	"fmt"
	"slices"

	"extrap/dsp"
)

// Calibration holds the array's faults in the form that frames need. It never changes, so workers may share it.
// The zero value is a perfect array. Its methods take one UE port's [port][tone] frame, and allocate nothing.
type Calibration struct {
	uplinkTones, downlinkTones int
	inverseReceive, transmit   []complex64 // [port][tone], nil for none
	uplink, downlink           mixer
	noiseGain                  float64
}

// Load reads the two response files; an empty path means perfect chains. The coupling belongs to the antennas,
// whichever way the signal goes: the receive file's is taken out of the uplink and put back into the downlink.
func Load(g dsp.Geometry, receivePath, transmitPath string) (*Calibration, error) {
	var receive, transmit []complex64
	var coupling []Coupling
	var err error
	if receivePath != "" {
		if receive, coupling, err = loadFile(receivePath, g, g.Uplink.Tones, 0, g.DeadPorts, g.MissingTones); err != nil {
			return nil, fmt.Errorf("calibration.receive: %w", err)
		}
	}
	if transmitPath != "" {
		if transmit, _, err = loadFile(transmitPath, g, g.Downlink.Tones, g.Uplink.Tones, nil, nil); err != nil {
			return nil, fmt.Errorf("calibration.transmit: %w", err)
		}
	}
	c, err := New(g, receive, transmit, coupling)
	if err != nil {
		return nil, fmt.Errorf("calibration.receive: %s: %w", receivePath, err)
	}
	return c, nil
}

// New takes [port][tone] responses and each port's coupling from memory; nil means none.
// A receive response of 0 marks a masked sample.
func New(g dsp.Geometry, receive, transmit []complex64, coupling []Coupling) (*Calibration, error) {
	c := &Calibration{uplinkTones: g.Uplink.Tones, downlinkTones: g.Downlink.Tones, noiseGain: 1}
	var err error
	// A dead port's samples mean nothing, so what its element leaks into the others stays in them.
	if c.uplink, err = newMixer(g.Array, coupling, g.DeadPorts); err != nil {
		return nil, err
	}
	if c.downlink, err = newMixer(g.Array, coupling, nil); err != nil {
		return nil, err
	}
	c.transmit = c.downlink.scale(transmit, g.Downlink.Tones)
	if c.inverseReceive = c.uplink.scale(receive, g.Uplink.Tones); c.inverseReceive == nil {
		return c, nil
	}
	sum := 0.0
	for i, value := range c.inverseReceive {
		if value != 0 {
			c.inverseReceive[i] = 1 / value
			sum += 1 / power(complex128(value))
		}
	}
	c.noiseGain = c.uplink.noiseGain() * sum / float64((g.Array.Ports()-len(g.DeadPorts))*(g.Uplink.Tones-len(g.MissingTones)))
	return c, nil
}

// CorrectUplink takes the array's faults out of a whole frame, in place.
func (c *Calibration) CorrectUplink(frame []complex64) { c.CorrectUplinkTones(frame, 0, 0) }

// CorrectUplinkTones corrects count tones from first on, or with a count of 0 all up to the band's end, and touches no others.
// No tone affects another, and a dead port affects no other port, so those may hold anything.
func (c *Calibration) CorrectUplinkTones(frame []complex64, first, count int) {
	if count == 0 {
		count = c.uplinkTones - first
	}
	for at := first; at < len(c.inverseReceive); at += c.uplinkTones {
		multiply(frame[at:], c.inverseReceive[at:][:count])
	}
	c.uplink.separate(frame[first:], c.uplinkTones, count)
}

// ApplyDownlink gives a predicted frame the array's coupling and the transmit response, in place.
func (c *Calibration) ApplyDownlink(frame []complex64) {
	c.downlink.mix(frame, c.downlinkTones)
	multiply(frame, c.transmit)
}

// CorrectDownlink undoes ApplyDownlink, for a measured downlink that is to be compared with paths.
func (c *Calibration) CorrectDownlink(frame []complex64) {
	for i, response := range c.transmit {
		frame[i] /= response
	}
	c.downlink.separate(frame, c.downlinkTones, c.downlinkTones)
}

// NoiseGain is the factor by which CorrectUplink changes a sample's mean noise power.
// A host's noise hint must be multiplied by it.
func (c *Calibration) NoiseGain() float64 { return c.noiseGain }

// multiply spells out the product, because Go would take a complex64 one through float64.
func multiply(frame, factors []complex64) {
	frame = frame[:len(factors)]
	for i, b := range factors {
		a := frame[i]
		frame[i] = complex(real(a)*real(b)-imag(a)*imag(b), real(a)*imag(b)+imag(a)*real(b))
	}
}

// unmasked returns the indices below count that are not masked.
func unmasked(count int, masked []int) []int {
	var indices []int
	for index := range count {
		if !slices.Contains(masked, index) {
			indices = append(indices, index)
		}
	}
	return indices
}

func power(z complex128) float64 { return real(z)*real(z) + imag(z)*imag(z) }
