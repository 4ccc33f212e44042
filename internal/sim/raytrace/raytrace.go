// Package raytrace draws random sites and traces the rays between a base station and its users.
//
// A site is flat ground with box-shaped buildings. Reflections come from the image method with Fresnel
// coefficients, diffraction from the uniform theory at corners and roof edges, and diffuse clusters from
// point scatterers. Every ray is also tried with a bounce off the ground. Lengths are in metres.
package raytrace

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"

	"extrap/internal/format/scene"
)

// Options chooses what is simulated. The zero value is the mix, with users who are sounded once.
type Options struct {
	// Preset is one of Presets. "mix", the default, draws every property of each site from a wide range.
	// Each of the others is one fixed site, in which the seed picks the users.
	Preset string
	Seed   uint64
	// UsersPerSite draws a new site, of the preset's kind, after this many users. 0 is 8 for the mix, and never for the others.
	UsersPerSite int
	// CarrierHz sets the paths' phases. With 0, moving users and the fixed sites get NominalHz,
	// and each other site of the mix draws its own, so that no network can learn one carrier's phases.
	CarrierHz float64
	// NominalHz is the radio's reference frequency. 0 is DefaultCarrierHz.
	NominalHz float64
	// Soundings above 1 makes users move: each gets an id, and this many soundings in a row.
	Soundings int
	// IntervalS and SpeedMps describe a moving user. With 0, each user draws 2 to 40 ms, and 0.5 to 30 m/s.
	IntervalS, SpeedMps float64
}

// DefaultCarrierHz is the reference geometry's.
const DefaultCarrierHz = 3.4e9

const (
	mixUsersPerSite = 8
	// triesPerSite is how many users in a row may be out of reach before a site is given up.
	triesPerSite = 256
	maxSoundings = 1 << 16
)

// Validate names the first impossible option.
func (o Options) Validate() error {
	switch {
	case o.Preset != "" && !slices.Contains(Presets, o.Preset):
		return fmt.Errorf("the preset is %q, expected one of %s, or a model such as CDL-C-300", o.Preset, strings.Join(Presets, ", "))
	case o.UsersPerSite < 0:
		return fmt.Errorf("the number of users to a site is %d, expected 0 or more", o.UsersPerSite)
	case o.CarrierHz != 0 && !(o.CarrierHz >= 1e8 && o.CarrierHz <= 1e12):
		return fmt.Errorf("the carrier is %g Hz, expected 1e8 to 1e12", o.CarrierHz)
	case o.Soundings < 0 || o.Soundings > maxSoundings:
		return fmt.Errorf("the number of soundings is %d, expected 1 to %d", o.Soundings, maxSoundings)
	case !(o.IntervalS >= 0 && o.IntervalS <= 10):
		return fmt.Errorf("the interval between soundings is %g s, expected 0 to 10", o.IntervalS)
	case !(o.SpeedMps >= 0 && o.SpeedMps <= 150):
		return fmt.Errorf("the speed is %g m/s, expected 0 to 150", o.SpeedMps)
	case o.Soundings <= 1 && o.IntervalS+o.SpeedMps > 0:
		return errors.New("a speed and an interval need more than one sounding of each user")
	}
	return nil
}

// Simulator is an endless source of users. It is not safe for concurrent use: give each goroutine one with its own seed.
type Simulator struct {
	options   Options
	random    random
	site      *site
	usersLeft int
	lastID    uint32
	pending   []Sounding // a moving user's soundings still to come
	tracer    tracer
}

// New returns a simulator. The same options give the same users.
func New(options Options) (*Simulator, error) {
	options.Preset = cmp.Or(options.Preset, mixPreset)
	if err := options.Validate(); err != nil {
		return nil, err
	}
	if options.Preset == mixPreset {
		options.UsersPerSite = cmp.Or(options.UsersPerSite, mixUsersPerSite)
	}
	if options.Preset != mixPreset || options.Soundings > 1 {
		options.CarrierHz = cmp.Or(options.CarrierHz, options.NominalHz, DefaultCarrierHz)
	}
	return &Simulator{options: options, random: newRandom(options.Seed, 0)}, nil
}

// Sounding is a user at one moment.
type Sounding struct {
	scene.User
	// ArrivalsRad holds each path's azimuth at the user, from the direction in which the user moves.
	ArrivalsRad []float64
}

// Track is one user's soundings: at least one, each with at least one path.
type Track struct {
	Soundings           []Sounding
	IntervalS, SpeedMps float64
}

// Next returns the next sounding, which has at least one path. The caller may keep it.
func (s *Simulator) Next() scene.User {
	if len(s.pending) == 0 {
		s.pending = s.NextTrack().Soundings
	}
	user := s.pending[0].User
	s.pending = s.pending[1:]
	return user
}

// NextTrack returns all of the next user's soundings. The caller may keep them.
func (s *Simulator) NextTrack() (track Track) {
	for tries := 1; len(track.Soundings) == 0; tries++ {
		if s.site == nil || s.options.UsersPerSite > 0 && (s.usersLeft == 0 || tries%triesPerSite == 0) {
			s.newSite()
		}
		if u, ok := s.site.drawUser(s.random, s.options.Soundings > 1); ok {
			track = s.follow(u)
		}
	}
	return track
}

// DrawMotion returns a user's time between soundings and speed: those of the options, or random ones.
func (o Options) DrawMotion(source *rand.Rand) (intervalS, speedMps float64) {
	r := random{source}
	return cmp.Or(o.IntervalS, r.logUniform(2e-3, 40e-3)), cmp.Or(o.SpeedMps, r.logUniform(0.5, 30))
}

func (s *Simulator) newSite() {
	r := s.random
	if s.options.UsersPerSite == 0 {
		r = newRandom(fixedSiteSeed, 1)
	}
	s.site, s.usersLeft = newSite(r, drawStyle(r, s.options.Preset, s.options.CarrierHz)), s.options.UsersPerSite
}

// follow traces a user's soundings. A track ends early where it meets a wall or loses the signal.
func (s *Simulator) follow(u user) (track Track) {
	track.IntervalS, track.SpeedMps = s.options.DrawMotion(s.random.Rand)
	headingRad := s.random.angle()
	step := heading(headingRad).scale(track.SpeedMps * track.IntervalS)
	id := uint32(0)
	if s.options.Soundings > 1 {
		id = s.lastID%math.MaxUint32 + 1
	}
	for sounding := range max(s.options.Soundings, 1) {
		rays := s.tracer.trace(s.site, &u)
		seen, ok := s.site.observe(rays, &u)
		if !ok {
			break
		}
		seen.ID, seen.TimeS = id, float64(sounding)*track.IntervalS
		arrivalsRad := make([]float64, len(seen.Paths))
		for i := range arrivalsRad {
			arrivalsRad[i] = math.Atan2(rays[i].atUser.y, rays[i].atUser.x) - headingRad
		}
		track.Soundings = append(track.Soundings, Sounding{seen, arrivalsRad})
		if s.site.blocked(u.at, u.at.add(step), nil) {
			break
		}
		u.at = u.at.add(step)
	}
	if len(track.Soundings) > 0 {
		s.lastID = id
		s.usersLeft--
	}
	return track
}

// random adds the distributions that the simulator draws from.
type random struct{ *rand.Rand }

func newRandom(seed, stream uint64) random { return random{rand.New(rand.NewPCG(seed, stream))} }

func (r random) uniform(low, high float64) float64 { return low + (high-low)*r.Float64() }

func (r random) logUniform(low, high float64) float64 { return low * math.Pow(high/low, r.Float64()) }

// between includes both ends.
func (r random) between(low, high int) int { return low + r.IntN(high-low+1) }

func (r random) chance(probability float64) bool { return r.Float64() < probability }

func (r random) angle() float64 { return r.uniform(-math.Pi, math.Pi) }

// sometimes returns value with the given probability, and otherwise 0.
func (r random) sometimes(probability, value float64) float64 {
	if r.chance(probability) {
		return value
	}
	return 0
}
