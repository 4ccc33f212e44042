package cell

import (
	"errors"
	"math"
	"math/rand/v2"

	"extrap/internal/format/scene"
	"extrap/internal/sim/cdl"
	"extrap/internal/sim/raytrace"
	"extrap/internal/sim/render"
)

// Each purpose has its own random stream, so that a seed gives the same users under all conditions.
const (
	userStream = 0x63656c6c + iota
	scatterStream
	interfererSeed
)

// firstTimeNs is when the first moving user is sounded. It is not 0, which means no time.
const firstTimeNs = 1e9

// Traffic is an endless source of soundings. It is not safe for concurrent use.
type Traffic struct {
	conditions   Conditions
	wavelengthM  float64
	nextTrack    func() *track
	users, tails *rand.Rand
	lastID       uint32
	seats        []seat // the users who take turns
	turn         int
	others       *Traffic // nil without interferers
}

// seat holds one user after the other.
type seat struct {
	track   *track
	startNs int64
}

// NewTraffic returns the traffic of the conditions' preset. The same conditions give the same traffic.
func NewTraffic(c Conditions, referenceHz float64) (*Traffic, error) {
	t, err := newTraffic(c, referenceHz)
	if err != nil {
		return nil, err
	}
	if cdl.Is(c.Preset) {
		model, err := cdl.Parse(c.Preset)
		if err != nil {
			return nil, err
		}
		t.nextTrack = func() *track { return t.clusteredTrack(model) }
	} else {
		simulator, err := raytrace.New(c.tracing(referenceHz))
		if err != nil {
			return nil, err
		}
		t.nextTrack = func() *track { return t.tracedTrack(simulator.NextTrack()) }
	}
	if c.Interferers > 0 {
		t.others, err = NewTraffic(c.ofOtherCells(), referenceHz)
	}
	return t, err
}

// NewSceneTraffic returns the traffic of a scene's users, in the order that next gives them. Interferers are any of its users.
func NewSceneTraffic(c Conditions, referenceHz float64, s *scene.Scene, next func() scene.User) (*Traffic, error) {
	if c.Soundings > 1 && s.Users[0].ID != 0 {
		return nil, errors.New("the scene's users move already, expected no number of soundings")
	}
	t, err := newTraffic(c, referenceHz)
	if err != nil {
		return nil, err
	}
	moving := map[uint32]*track{}
	t.nextTrack = func() *track { return t.sceneTrack(next(), moving) }
	if c.Interferers > 0 {
		t.others, err = NewSceneTraffic(c.ofOtherCells(), referenceHz, s, func() scene.User {
			user := s.Users[t.others.users.IntN(len(s.Users))]
			user.ID = 0
			return user
		})
	}
	return t, err
}

func newTraffic(c Conditions, referenceHz float64) (*Traffic, error) {
	if err := c.validate(); err != nil {
		return nil, err
	}
	return &Traffic{
		conditions: c, wavelengthM: scene.SpeedOfLight / referenceHz, seats: make([]seat, max(c.UsersAtOnce, 1)),
		users: rand.New(rand.NewPCG(c.Seed, userStream)), tails: rand.New(rand.NewPCG(c.Seed, scatterStream)),
	}, nil
}

// ofOtherCells returns the conditions of interferers: other users of the same kind, new in each sounding.
func (c Conditions) ofOtherCells() Conditions {
	c.Seed ^= interfererSeed << 32
	c.Interferers, c.Soundings, c.UsersAtOnce, c.IntervalS, c.SpeedMps = 0, 0, 0, 0, 0
	return c
}

// Next returns the next sounding. The caller may keep it, but not change it.
func (t *Traffic) Next() render.Link {
	s := &t.seats[t.turn]
	t.turn = (t.turn + 1) % len(t.seats)
	if s.track == nil || s.track.given == s.track.soundings {
		if s.track != nil {
			s.startNs += nanoseconds(float64(s.track.soundings) * s.track.intervalS)
		}
		s.track = t.nextTrack()
	}
	link := s.track.next()
	if link.ID != 0 {
		link.TimeNs = firstTimeNs + s.startNs + nanoseconds(link.TimeS)
	}
	for range t.conditions.Interferers {
		link.Interferers = append(link.Interferers, t.others.Next())
	}
	return link
}

func nanoseconds(seconds float64) int64 { return int64(math.Round(seconds * 1e9)) }
