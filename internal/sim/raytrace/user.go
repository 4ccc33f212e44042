package raytrace

import "math"

const (
	minDistanceM = 10
	maxDistanceM = 500
)

// user is a receiver, with the things around it that stay where they are while it moves.
type user struct {
	at         vec
	indoors    *building
	slantRad   float64
	scatterers []scatterer
	blockers   []blocker
}

// scatterer is a point that sends what hits it in all directions.
type scatterer struct {
	at         vec
	amplitudeM complex128 // its magnitude is √(radar cross-section / 4π)
}

// blocker is a body, a vehicle or a tree: it weakens the rays that reach the user from one sector.
type blocker struct {
	direction               vec
	cosHalfWidth, amplitude float64
}

// drawUser fails if the place drawn is inside a building, out of range or passed over.
func (s *site) drawUser(r random, moving bool) (user, bool) {
	u := user{slantRad: s.slantRad}
	if s.handheld {
		u.slantRad = r.angle()
	}
	if !moving && len(s.walls) > 0 && r.chance(s.upperFloors) {
		w := &s.walls[r.IntN(len(s.walls))]
		u.indoors = w.building
		u.at = w.start.towards(w.end, r.Float64()).sub(w.normal.scale(r.uniform(0.3, 3))).atHeight(r.uniform(4, max(min(w.building.height-1, maxIndoorUser), 4)))
	} else {
		// Most are spread evenly over the site, and the rest crowd towards the mast.
		u.at = s.layout.drawPoint(r).towards(s.mast, r.sometimes(0.3, r.Float64())).atHeight(r.uniform(1, maxOutdoorUser))
	}
	toMast := s.mast.sub(u.at).atHeight(0)
	if distance := toMast.length(); distance < minDistanceM || distance > maxDistanceM || s.buildingAt(u.at) != u.indoors {
		return u, false
	}
	if r.chance(s.avoidSight) && !s.blocked(s.mast, u.at, u.indoors) {
		return u, false
	}
	if r.chance(s.blockage) {
		for i := range r.between(1, 3) {
			direction := heading(r.angle())
			if i == 0 && r.chance(0.6) {
				direction = toMast.unit()
			}
			u.blockers = append(u.blockers, blocker{direction, math.Cos(r.logUniform(4, 60) * degree), math.Pow(10, -r.uniform(4, 30)/20)})
		}
	}
	for range r.between(min(s.clusters, 1), s.clusters) {
		s.addCluster(r, &u)
	}
	return u, true
}

// addCluster adds the scatterers of a rough patch of wall, or of something that stands free, such as a tree or a car.
func (s *site) addCluster(r random, u *user) {
	size, crossSection := r.logUniform(0.5, 8), r.logUniform(1, 300)
	var draw func() vec
	if w, centre := s.drawPatch(r, u); w != nil && r.chance(0.65) {
		along := w.end.sub(w.start)
		draw = func() vec {
			p := centre.add(along.unit().scale(size * r.NormFloat64()))
			return w.start.towards(w.end, bounce(p.sub(w.start).dot(along)/along.dot(along), 1)).atHeight(bounce(centre.z+size*r.NormFloat64(), w.building.height))
		}
	} else {
		centre, height := u.at.towards(s.mast, r.sometimes(0.4, r.Float64())).add(heading(r.angle()).scale(r.logUniform(4, 60))), r.logUniform(1.5, 12)
		// Close by, a large cross-section would give more than the power that hits it.
		nearest := min(centre.sub(u.at).length(), centre.sub(s.mast).length())
		crossSection = min(crossSection, nearest*nearest)
		draw = func() vec {
			return centre.add(vec{x: r.NormFloat64(), y: r.NormFloat64()}.scale(size / 2)).atHeight(r.uniform(0.3, height))
		}
	}
	points := r.between(3, 12)
	deviation := math.Sqrt(crossSection / (4 * math.Pi) / float64(2*points))
	for range points {
		// The point model holds only well away from both ends.
		if at := draw(); min(at.sub(u.at).length(), at.sub(s.mast).length()) > 4*deviation+1 {
			u.scatterers = append(u.scatterers, scatterer{at, complex(deviation*r.NormFloat64(), deviation*r.NormFloat64())})
		}
	}
}

// drawPatch picks a point on a wall that both ends see, often the one that mirrors them. It returns nil if it finds none.
func (s *site) drawPatch(r random, u *user) (*wall, vec) {
	for _, i := range r.Perm(len(s.walls)) {
		w := &s.walls[i]
		mirrored, lit := (&beam{image: s.mast}).reflect(w)
		if !lit || w.distance(u.at) <= 0 {
			continue
		}
		at := w.start.towards(w.end, r.Float64()).atHeight(r.uniform(0, min(w.building.height, 30)))
		if mirrored.contains(u.at) && r.chance(0.7) {
			at = mirrored.exit(u.at)
		}
		if at.z < w.building.height && !s.blocked(at, u.at, u.indoors) && !s.blocked(at, s.mast, nil) {
			return w, at
		}
	}
	return nil, vec{}
}

// bounce folds a value into 0 to limit, as between two mirrors.
func bounce(value, limit float64) float64 { return math.Abs(math.Remainder(value, 2*limit)) }
