// Package calibration applies the responses of a radio's receive and transmit chains.
package calibration

import (
	"fmt"
	"math/cmplx"
	"slices"

	"extrap/dsp"
	"extrap/ndarray"
)

// MinMagnitude and MaxMagnitude bound a response. One outside them is a dead chain or a damaged file, and would overflow float32 frames.
const MinMagnitude, MaxMagnitude = 1e-12, 1e12

// Calibration holds the responses in the form that frames need. It never changes, so workers may share it.
type Calibration struct {
	inverseReceive, transmit []complex64 // [port][tone], nil for none
	noiseGain                float64
}

// Load reads the two responses from .npy files; an empty path means a perfect chain. A file holds
// [ports, tones] of its band, [ports] for a flat response, or [ports, uplink tones + downlink tones]
// for both bands side by side. Masked samples of the receive response may hold anything.
func Load(g dsp.Geometry, receivePath, transmitPath string) (*Calibration, error) {
	c := &Calibration{noiseGain: 1}
	if receivePath != "" {
		receive, err := loadResponse(receivePath, g, g.Uplink.Tones, 0, g.DeadPorts, g.MissingTones)
		if err != nil {
			return nil, fmt.Errorf("calibration.receive: %w", err)
		}
		c.setReceive(g, receive)
	}
	if transmitPath != "" {
		var err error
		if c.transmit, err = loadResponse(transmitPath, g, g.Downlink.Tones, g.Uplink.Tones, nil, nil); err != nil {
			return nil, fmt.Errorf("calibration.transmit: %w", err)
		}
	}
	return c, nil
}

// New takes [port][tone] responses from memory; nil means a perfect chain. A receive response of 0 marks a masked sample.
func New(g dsp.Geometry, receive, transmit []complex64) *Calibration {
	c := &Calibration{transmit: transmit, noiseGain: 1}
	if receive != nil {
		c.setReceive(g, receive)
	}
	return c
}

// setReceive takes a response that is 0 where it is masked.
func (c *Calibration) setReceive(g dsp.Geometry, receive []complex64) {
	c.inverseReceive, c.noiseGain = make([]complex64, len(receive)), 0
	for i, value := range receive {
		if value != 0 {
			c.inverseReceive[i] = 1 / value
			c.noiseGain += 1 / power(complex128(value))
		}
	}
	c.noiseGain /= float64((g.Array.Ports() - len(g.DeadPorts)) * (g.Uplink.Tones - len(g.MissingTones)))
}

// loadResponse returns one band's [port][tone] response, which starts at firstColumn in a file of both bands.
func loadResponse(path string, g dsp.Geometry, tones, firstColumn int, deadPorts, missingTones []int) ([]complex64, error) {
	values, shape, err := ndarray.LoadNPY(path)
	if err != nil {
		return nil, err
	}
	ports, bothBands, toneStep := g.Array.Ports(), g.Uplink.Tones+g.Downlink.Tones, 1
	switch {
	case slices.Equal(shape, []int{ports, bothBands}):
	case slices.Equal(shape, []int{ports, tones}):
		firstColumn = 0
	case slices.Equal(shape, []int{ports}) || slices.Equal(shape, []int{ports, 1}):
		firstColumn, toneStep = 0, 0
	default:
		return nil, fmt.Errorf("%s has the shape %s, expected %s, %s for both bands, or %s", path, ndarray.FormatShape(shape),
			ndarray.FormatShape([]int{ports, tones}), ndarray.FormatShape([]int{ports, bothBands}), ndarray.FormatShape([]int{ports}))
	}
	response, columns := make([]complex64, ports*tones), len(values)/ports
	usableTones := unmasked(tones, missingTones)
	for _, port := range unmasked(ports, deadPorts) {
		for _, tone := range usableTones {
			value := values[port*columns+firstColumn+tone*toneStep]
			if magnitude := cmplx.Abs(value); !(magnitude >= MinMagnitude && magnitude <= MaxMagnitude) {
				return nil, fmt.Errorf("%s holds %g at port %d, tone %d, expected a magnitude from %g to %g and no zeros",
					path, value, port, tone, MinMagnitude, MaxMagnitude)
			}
			response[port*tones+tone] = complex64(value)
		}
	}
	return response, nil
}

// CorrectUplink divides the receive response out of a frame, in place.
func (c *Calibration) CorrectUplink(frame []complex64) { multiply(frame, c.inverseReceive) }

// ApplyDownlink multiplies a predicted frame by the transmit response, in place.
func (c *Calibration) ApplyDownlink(frame []complex64) { multiply(frame, c.transmit) }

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
