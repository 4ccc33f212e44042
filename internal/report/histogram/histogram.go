// Package histogram counts durations in constant memory, to 0.1% of their value.
package histogram

import (
	"math"
	"time"

	hdr "github.com/HdrHistogram/hdrhistogram-go"
)

const longest = 24 * time.Hour

// Histogram is a distribution of durations. Its mean and maximum are exact, and a quantile errs upwards only.
// All three are 0 while it is empty.
type Histogram struct {
	bins *hdr.Histogram
	sum  float64
	max  time.Duration
}

// New returns an empty histogram.
func New() *Histogram { return &Histogram{bins: hdr.New(1, int64(longest), 3)} }

// Add counts one duration, and does not allocate.
func (h *Histogram) Add(d time.Duration) {
	d = min(max(d, 0), longest)
	_ = h.bins.RecordValue(int64(d)) // fails only outside the range
	h.sum += float64(d)
	h.max = max(h.max, d)
}

// Count returns how many durations were added.
func (h *Histogram) Count() int { return int(h.bins.TotalCount()) }

// Mean returns the mean.
func (h *Histogram) Mean() time.Duration { return time.Duration(h.sum / float64(max(h.Count(), 1))) }

// Max returns the longest duration.
func (h *Histogram) Max() time.Duration { return h.max }

// Quantile returns the least duration that a share q of all do not exceed.
func (h *Histogram) Quantile(q float64) time.Duration {
	if h.Count() == 0 {
		return 0
	}
	// The library rounds the rank to the nearest, which would hide the worst of few values.
	count := float64(h.Count())
	rank := max(math.Ceil(q*count-1e-6), 1)
	return min(time.Duration(h.bins.ValueAtPercentile(100*rank/count)), h.max)
}

// Summary is the usual points of a distribution, in microseconds.
type Summary struct {
	MeanUs  float64 `json:"mean_us"`
	P50Us   float64 `json:"p50_us"`
	P90Us   float64 `json:"p90_us"`
	P99Us   float64 `json:"p99_us"`
	P999Us  float64 `json:"p999_us"`
	P9999Us float64 `json:"p9999_us"`
	MaxUs   float64 `json:"max_us"`
}

// Summary returns the mean, p50 to p99.99 and the worst.
func (h *Histogram) Summary() Summary {
	at := func(q float64) float64 { return Microseconds(h.Quantile(q)) }
	return Summary{Microseconds(h.Mean()), at(0.5), at(0.9), at(0.99), at(0.999), at(0.9999), Microseconds(h.max)}
}

// Microseconds returns a duration in µs, with the fraction.
func Microseconds(d time.Duration) float64 { return float64(d) / 1e3 }
