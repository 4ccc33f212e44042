package export

import (
	"slices"
	"testing"

	"extrap/internal/format/scene"
)

func TestPick(t *testing.T) {
	pick := func(id uint32, count int, seed uint64) (places []float64) {
		s := &scene.Scene{}
		for place := range 5 {
			s.Users = append(s.Users, scene.User{ID: id, TimeS: float64(place)})
		}
		next := Pick(s, count, seed)
		for range count {
			places = append(places, next().TimeS)
		}
		return places
	}
	if got := pick(0, 7, 1); !slices.Equal(got, []float64{0, 1, 2, 3, 4, 0, 1}) {
		t.Errorf("more than all are %v", got)
	}
	if got := pick(1, 3, 1); !slices.Equal(got, []float64{0, 1, 2}) {
		t.Errorf("a track's soundings are %v", got)
	}
	var taken [5]int
	for seed := range uint64(1000) {
		got := pick(0, 2, seed)
		if got[0] >= got[1] {
			t.Fatalf("seed %d gives %v", seed, got)
		}
		taken[int(got[0])]++
		taken[int(got[1])]++
	}
	if slices.Min(taken[:]) < 350 || slices.Max(taken[:]) > 450 {
		t.Errorf("the users were taken %v times, expected about 400 each", taken)
	}
}
