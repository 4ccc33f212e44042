// Package selfcal estimates a radio's chains and its elements' coupling from ordinary traffic. Package calibration applies them.
package selfcal

import (
	"slices"

	"extrap/dsp"
)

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

// soundedTones returns the usable uplink tones of a sounding, in rising order.
func soundedTones(g dsp.Geometry, s dsp.Sounding) []int {
	return slices.DeleteFunc(unmasked(g.Uplink.Tones, g.MissingTones), func(tone int) bool {
		return tone < s.FirstTone || s.Tones > 0 && tone >= s.FirstTone+s.Tones || tone%max(s.Comb, 1) != s.CombOffset
	})
}

func power(z complex128) float64 { return real(z)*real(z) + imag(z)*imag(z) }
