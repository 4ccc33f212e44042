package cell

import (
	"cmp"
	"math"
	"math/cmplx"
	"slices"

	"extrap/dsp"
	"extrap/internal/format/scene"
	"extrap/internal/sim/cdl"
	"extrap/internal/sim/raytrace"
	"extrap/internal/sim/render"
)

// ray is a path with what is known of its far end. Its arrival counts from the direction in which the user moves.
type ray struct {
	dsp.Path
	scene.Origin
	arrivalRad float64
}

// track is one user's soundings. Their rays are traced anew for each, or stay and turn with their Doppler shifts, or both.
type track struct {
	id               uint32
	soundings, given int
	intervalS        float64
	traced           []raytrace.Sounding // those still to come
	staying          []ray
	maxDopplerHz     float64
	xprDB            float64
	lineOfSight      bool
}

// newTrack returns a user who moves as the conditions say, and has no rays yet.
func (t *Traffic) newTrack() *track {
	k := &track{soundings: max(t.conditions.Soundings, 1), xprDB: t.conditions.XPRdB}
	intervalS, speedMps := t.conditions.tracing(0).DrawMotion(t.users)
	if k.soundings > 1 {
		t.lastID = t.lastID%math.MaxUint32 + 1
		k.id, k.intervalS, k.maxDopplerHz = t.lastID, intervalS, speedMps/t.wavelengthM
	}
	return k
}

func (t *Traffic) tracedTrack(traced raytrace.Track) *track {
	first := traced.Soundings[0]
	return &track{
		id: first.ID, soundings: len(traced.Soundings), intervalS: traced.IntervalS, traced: traced.Soundings,
		staying: t.drawTail(raysOf(first)), maxDopplerHz: traced.SpeedMps / t.wavelengthM, xprDB: t.conditions.XPRdB, lineOfSight: true,
	}
}

func (t *Traffic) clusteredTrack(model cdl.Model) *track {
	// A model has no distances. This one makes its waves plane, unless the radio scales their radii.
	const radiusM = 1e4
	k := t.newTrack()
	k.xprDB = cmp.Or(k.xprDB, model.XPRdB())
	for i, drawn := range model.Draw(t.users) {
		k.staying = append(k.staying, ray{drawn.Path, scene.Origin{Key: uint64(i), RadiusM: radiusM}, drawn.ArrivalRad})
		k.lineOfSight = k.lineOfSight || drawn.Direct
	}
	k.staying = append(k.staying, t.drawTail(k.staying)...)
	return k
}

// sceneTrack sets a user who stands still in motion, if asked. A row of a user who moves already continues their track in moving.
func (t *Traffic) sceneTrack(user scene.User, moving map[uint32]*track) *track {
	sounding := raytrace.Sounding{User: user, ArrivalsRad: t.drawArrivals(user.Paths)}
	if user.ID == 0 {
		k := t.newTrack()
		k.staying = raysOf(sounding)
		k.staying = append(k.staying, t.drawTail(k.staying)...)
		return k
	}
	k := moving[user.ID]
	if k == nil {
		k = &track{id: user.ID, staying: t.drawTail(raysOf(sounding)), xprDB: t.conditions.XPRdB}
		moving[user.ID] = k
	}
	sounding.ArrivalsRad = nil // the renderer draws ones that last
	k.soundings, k.traced = k.soundings+1, []raytrace.Sounding{sounding}
	return k
}

// drawArrivals gives paths that leave at one azimuth, such as a ray and its ground bounce, one arrival.
func (t *Traffic) drawArrivals(paths []dsp.Path) []float64 {
	const alikeRad = math.Pi / 180
	azimuthsRad, arrivalsRad := make([]float64, len(paths)), make([]float64, len(paths))
	for i, path := range paths {
		azimuthsRad[i], arrivalsRad[i] = path.AzimuthRad(), 2*math.Pi*t.users.Float64()
		if first := slices.IndexFunc(azimuthsRad[:i], func(other float64) bool { return math.Abs(other-azimuthsRad[i]) < alikeRad }); first >= 0 {
			arrivalsRad[i] = arrivalsRad[first]
		}
	}
	return arrivalsRad
}

// raysOf takes a path's place for its key, and its length for its radius, where the source does not tell.
func raysOf(s raytrace.Sounding) []ray {
	rays := make([]ray, len(s.Paths))
	for i, path := range s.Paths {
		rays[i] = ray{Path: path, Origin: scene.Origin{Key: uint64(i), RadiusM: path.DelayS * scene.SpeedOfLight}}
		if s.Origins != nil {
			rays[i].Origin = s.Origins[i]
		}
		if s.ArrivalsRad != nil {
			rays[i].arrivalRad = s.ArrivalsRad[i]
		}
	}
	return rays
}

func (k *track) next() render.Link {
	link := render.Link{User: scene.User{ID: k.id, TimeS: float64(k.given) * k.intervalS}, Number: k.given, XPRdB: k.xprDB, LineOfSight: k.lineOfSight}
	var rays []ray
	hasArrivals := true
	if k.given++; len(k.traced) > 0 {
		rays, link.TimeS, hasArrivals = raysOf(k.traced[0]), k.traced[0].TimeS, k.traced[0].ArrivalsRad != nil
		k.traced = k.traced[1:]
	}
	for _, r := range k.staying {
		if turns := k.maxDopplerHz * link.TimeS; turns != 0 {
			turn := cmplx.Rect(1, 2*math.Pi*turns*math.Cos(r.arrivalRad))
			r.Gain = [2]complex128{turn * r.Gain[0], turn * r.Gain[1]}
		}
		rays = append(rays, r)
	}
	link.Paths, link.Origins, link.ArrivalsRad = make([]dsp.Path, len(rays)), make([]scene.Origin, len(rays)), make([]float64, len(rays))
	for i, from := range strongestFirst(rays) {
		link.Paths[i], link.Origins[i], link.ArrivalsRad[i] = rays[from].Path, rays[from].Origin, rays[from].arrivalRad
	}
	if !hasArrivals {
		link.ArrivalsRad = nil
	}
	return link
}

// strongestFirst returns the rays' order. Powers that are equal as float32 keep theirs, as they do in a scene.
func strongestFirst(rays []ray) []int {
	order, powers := make([]int, len(rays)), make([]float32, len(rays))
	for i := range rays {
		order[i], powers[i] = i, float32(rays[i].Power())
	}
	slices.SortFunc(order, func(a, b int) int { return cmp.Or(cmp.Compare(powers[b], powers[a]), a-b) })
	return order
}
