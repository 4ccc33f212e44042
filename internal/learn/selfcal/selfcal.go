// Package selfcal estimates the responses of a radio's chains from ordinary traffic. Package calibration applies them.
package selfcal

import "slices"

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
