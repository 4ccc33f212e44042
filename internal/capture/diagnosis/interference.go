package diagnosis

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/cmplxs"
)

// Two interferers with a few paths each take this many directions.
const maxInterferenceRank = 6

// takeOut removes a direction over the ports from every tap, and returns the power that each loses.
func takeOut(taps [][]complex128, direction []complex128) []float64 {
	lost, norm := make([]float64, len(taps)), energy(direction)
	if norm == 0 {
		return lost
	}
	for bin, tap := range taps {
		along := cmplxs.Dot(direction, tap)
		cmplxs.AddScaled(tap, -along/complex(norm, 0), direction)
		lost[bin] = abs2(along) / norm
	}
	return lost
}

// takeOutInterference removes the directions that stand out at the delays far from a peak, where the user is not.
func takeOutInterference(taps [][]complex128, peak int) {
	ports := len(taps[0])
	var far [][]complex128
	for offset := len(taps) / 4; offset < 3*len(taps)/4; offset++ {
		far = append(far, taps[(peak+offset)%len(taps)])
	}
	for range min(maxInterferenceRank, ports/4) {
		direction := slices.MaxFunc(far, func(a, b []complex128) int { return cmp.Compare(energy(a), energy(b)) })
		for range 2 { // steps of the power method
			next, scale := make([]complex128, ports), complex(math.Sqrt(energy(direction)), 0)
			for _, tap := range far {
				cmplxs.AddScaled(next, cmplxs.Dot(tap, direction)/scale, tap)
			}
			direction = next
		}
		// Interference is there at most delays. A late echo is not, nor is any direction of white noise.
		shares := make([]float64, len(far))
		for i, tap := range far {
			shares[i] = abs2(cmplxs.Dot(direction, tap)) / (energy(direction) * energy(tap))
		}
		const overWhite = 3
		if !(median(shares) > overWhite/float64(ports)) {
			return
		}
		takeOut(taps, direction)
	}
}
