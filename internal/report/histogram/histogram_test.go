package histogram

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"
)

func TestQuantilesErrUpwardsOnly(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for _, count := range []int{1, 7, 140, 1000, 20011} {
		h, values := New(), make([]time.Duration, count)
		for i := range values {
			values[i] = time.Duration(rng.ExpFloat64() * 2e5)
			h.Add(values[i])
		}
		slices.Sort(values)
		for _, tenThousandths := range []int{5000, 9000, 9900, 9990, 9999, 10000} {
			want := values[(count*tenThousandths+9999)/10000-1]
			if got := h.Quantile(float64(tenThousandths) / 1e4); got < want || got > want+want/1000 {
				t.Errorf("%d values: quantile %d/10000 is %v, expected %v", count, tenThousandths, got, want)
			}
		}
		if h.Max() != values[count-1] || h.Count() != count {
			t.Errorf("%d values up to %v, expected %d up to %v", h.Count(), h.Max(), count, values[count-1])
		}
	}
}

func TestEmptyAndOutOfRange(t *testing.T) {
	h := New()
	if h.Summary() != (Summary{}) {
		t.Errorf("an empty histogram gives %+v", h.Summary())
	}
	h.Add(-time.Second)
	h.Add(10 * longest)
	if h.Count() != 2 || h.Quantile(0.5) != 0 || h.Mean() != longest/2 {
		t.Errorf("values out of range give %+v", h.Summary())
	}
	if allocations := testing.AllocsPerRun(10, func() { h.Add(time.Millisecond) }); allocations != 0 {
		t.Errorf("Add allocates %g times", allocations)
	}
}
