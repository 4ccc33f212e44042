package raytrace

import "slices"

// mount is what the base station's array is fixed to.
type mount int

const (
	onPole mount = iota
	onWall
	onRoof
)

const (
	maxMastM       = 45
	maxOutdoorUser = 2.5
	maxIndoorUser  = 40
)

// site is a drawn style, with all that does not depend on the user worked out.
type site struct {
	style
	ground material
	walls  []wall
	mast   vec
	// beams[0] is the mast itself.
	beams    []*beam
	litEdges []litEdge
}

// litEdge is an edge that a beam may reach.
type litEdge struct {
	edge
	beam *beam
}

func newSite(r random, st style) *site {
	s := &site{style: st, ground: drawGround(r)}
	common, alike := drawFacade(r), r.chance(0.5)
	for i := range s.layout.buildings {
		if s.layout.buildings[i].material = common; !alike {
			s.layout.buildings[i].material = drawFacade(r)
		}
	}
	s.buildWalls()
	s.placeMast(r)
	s.illuminate()
	return s
}

func (s *site) buildWalls() {
	for i := range s.layout.buildings {
		for _, w := range s.layout.buildings[i].walls() {
			w.key = firstWallKey + uint64(len(s.walls))
			s.walls = append(s.walls, w)
		}
	}
}

// placeMast prefers the middle of the site. Where the mount finds no place, it falls back on a pole.
func (s *site) placeMast(r random) {
	for try := 0; ; try++ {
		s.mast = s.layout.drawPoint(r).scale(0.7 + 0.01*float64(try)).atHeight(s.mastM)
		w := s.nearestWall(s.mast)
		if w == nil {
			return
		}
		foot := w.start.towards(w.end, r.Float64())
		switch {
		case s.mount == onRoof && w.building.height+2 <= maxMastM:
			s.mast = foot.sub(w.normal.scale(r.uniform(0.1, 1))).atHeight(min(w.building.height+r.uniform(2, 8), maxMastM))
		case s.mount == onWall:
			s.mast = foot.add(w.normal.scale(r.logUniform(0.3, 3))).atHeight(s.mastM)
		case s.buildingAt(s.mast.atHeight(0)) != nil:
			continue
		}
		if s.buildingAt(s.mast) == nil {
			return
		}
	}
}

func (s *site) nearestWall(p vec) (nearest *wall) {
	least := 0.0
	for i := range s.walls {
		w := &s.walls[i]
		if distance := w.start.towards(w.end, 0.5).sub(p).length(); nearest == nil || distance < least {
			nearest, least = w, distance
		}
	}
	return nearest
}

// illuminate finds the beams, and the edges that they may reach.
func (s *site) illuminate() {
	// No ray that only reflects, or bends at corners, rises above both of its ends.
	ceiling := max(s.mast.z, maxOutdoorUser)
	if s.upperFloors > 0 {
		ceiling = max(ceiling, maxIndoorUser)
	}
	s.beams = s.growBeams(ceiling)
	if !s.diffraction {
		return
	}
	for i := range s.walls {
		if roof := s.walls[i].roofEdge(); roof.faces(s.mast) {
			s.litEdges = append(s.litEdges, litEdge{roof, s.beams[0]})
		}
		corner := s.walls[i].corner()
		top := corner.start.atHeight(ceiling)
		for _, b := range s.beams {
			if b.order > 1 {
				break
			}
			if b.contains(top) && corner.faces(b.image) && !s.blocked(b.exit(top).atHeight(ceiling), top, nil) {
				s.litEdges = append(s.litEdges, litEdge{corner, b})
			}
		}
	}
}

func (s *site) buildingAt(p vec) *building {
	if at := slices.IndexFunc(s.layout.buildings, func(b building) bool { return b.contains(p) }); at >= 0 {
		return &s.layout.buildings[at]
	}
	return nil
}

// blocked reports whether a building, other than the one excepted, stands between two points.
func (s *site) blocked(p, q vec, except *building) bool {
	for i := range s.layout.buildings {
		if b := &s.layout.buildings[i]; b != except && b.blocks(p, q) {
			return true
		}
	}
	return false
}
