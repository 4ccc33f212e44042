package track

import (
	"sync"
	"testing"

	"extrap/dsp/internal/wave"
)

func see(s *Store, ids ...uint32) {
	for _, id := range ids {
		if user, ok := s.Claim(id); ok {
			user.Release()
		}
	}
}

func has(s *Store, id uint32) bool {
	user, ok := s.Find(id)
	if ok {
		user.Release()
	}
	return ok
}

func TestTheLeastRecentlySeenUserGoesFirst(t *testing.T) {
	s := NewStore(3, Sizes{Waves: 1})
	see(s, 1, 2, 3, 1, 4)
	if !has(s, 1) || has(s, 2) || !has(s, 3) || !has(s, 4) || s.Len() != 3 {
		t.Error("expected users 1, 3 and 4")
	}
	s.Forget(4)
	if see(s, 5); has(s, 4) || !has(s, 3) || !has(s, 5) {
		t.Error("a forgotten user's place was not the next to be taken")
	}
}

func TestAUserIsHeldByOneThreadAtATime(t *testing.T) {
	s := NewStore(2, Sizes{Waves: 1})
	var threads sync.WaitGroup
	for thread := range uint32(4) {
		threads.Go(func() {
			for i := range uint32(5000) {
				id := 1 + (i+thread)%3
				if i%97 == 0 {
					s.Forget(id)
				}
				if user, ok := s.Claim(id); ok {
					if user.timeNs != 0 && user.timeNs != int64(id) {
						t.Errorf("user %d was given the state of user %d", id, user.timeNs)
					}
					user.timeNs = int64(id)
					user.Release()
				}
			}
		})
	}
	threads.Wait()
}

func TestPriorsMoveBetweenBandsAndLoosenWithTime(t *testing.T) {
	user, _ := NewStore(1, Sizes{Waves: 2}).Claim(1)
	then := Sounding{TimeNs: 1e9, Turns: [3]float64{0.5, 0.7, 360e3}, Tones: 68}
	waves := []wave.Wave{{Turns: [3]float64{0.1, 0.2, -0.05}}, {Turns: [3]float64{0, 0, -0.3}}}
	user.Remember(waves, [][3]float64{{1e-6, 1e-6, 1e-8}, {1, 1, 1}}, then, false)
	recall := func(timeNs int64) []wave.Wave {
		return user.Recall(make([]wave.Wave, 0, 2), Sounding{TimeNs: timeNs, Turns: [3]float64{1, 0.7, 720e3}})
	}
	soon, later := recall(1.01e9), recall(1.5e9)
	if len(soon) != 1 || soon[0].Turns != [3]float64{0.2, 0.2, -0.1} {
		t.Fatalf("recalled %+v, expected the well-placed wave alone, at its new slopes", soon)
	}
	if !(later[0].Prior.Precision[2] < soon[0].Prior.Precision[2]/10) || len(recall(3e9)) != 0 || recall(0)[0].Prior.Precision != [3]float64{} {
		t.Error("expected a looser prior after 0.5 s, no waves after 2 s, and no prior with no time")
	}
}
