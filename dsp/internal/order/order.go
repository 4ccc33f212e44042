// Package order holds order statistics that allocate nothing.
package order

import "math"

// Quantile returns the value below which the given share of values lies. It reorders them.
func Quantile(values []float64, share float64) float64 {
	want := min(int(share*float64(len(values))), len(values)-1)
	for low, high := 0, len(values); ; {
		pivot := values[(low+high)/2]
		if high-low > 2 {
			a, b := values[low], values[high-1]
			pivot = max(min(a, b), min(max(a, b), pivot))
		}
		below := low + partition(values[low:high], pivot)
		if want < below {
			high = below
			continue
		}
		if below > low {
			low = below
			continue
		}
		// The pivot is the least value, and its equals have to go too.
		above := low + partition(values[low:high], math.Nextafter(pivot, math.Inf(1)))
		if want < above || above == low {
			return pivot
		}
		low = above
	}
}

// partition moves the values under limit to the front and counts them. It has no branch on the data, which is mostly noise.
func partition(values []float64, limit float64) (count int) {
	for i, x := range values {
		values[i], values[count] = values[count], x
		count += int(math.Float64bits(x-limit) >> 63)
	}
	return count
}

// NoiseQuantile returns the power, over its mean, that a sum of n complex noise samples has at z
// standard deviations of a normal law (Wilson and Hilferty's cube).
func NoiseQuantile(n, z float64) float64 {
	root := max(1-1/(9*n)+z/(3*math.Sqrt(n)), 0)
	return root * root * root
}

// NoiseEdge returns the largest eigenvalue, over their mean, of white noise's sample covariance (Marchenko and Pastur).
func NoiseEdge(dimensions, snapshots float64) float64 {
	root := 1 + math.Sqrt(dimensions/snapshots)
	return root * root
}
