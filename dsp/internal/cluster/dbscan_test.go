package cluster

import (
	"slices"
	"testing"

	"extrap/dsp/internal/wave"
)

func TestChainsJoinTheShortWayRound(t *testing.T) {
	s, got := New(5), make([]int, 5)
	copy(s.Points, [][3]float64{{0.48, 0, 0}, {0, 0, 0.3}, {-0.38, 0, 0}, {-0.45, 0, 0}, {0, 0, 0.33}})
	if count := s.Group(got, &wave.Lengths{10, 1, 32}, 0.8); count != 3 || !slices.Equal(got, []int{0, 1, 0, 0, 2}) {
		t.Errorf("%d clusters: %v", count, got)
	}
}
