package raytrace

// skinM shrinks a building for visibility tests, so that a ray may start on a wall or an edge.
const skinM = 1e-6

// building is a box that stands on the ground.
type building struct {
	centre, axis                  vec // axis is level, along the length
	halfLength, halfWidth, height float64
	material                      material
}

// local returns a point in the building's own axes.
func (b *building) local(p vec) vec {
	x, y := p.x-b.centre.x, p.y-b.centre.y
	return vec{x*b.axis.x + y*b.axis.y, y*b.axis.x - x*b.axis.y, p.z}
}

func (b *building) contains(p vec) bool {
	_, _, inside := b.crossing(p, p)
	return inside
}

// crossing returns the fractions of the way from p to q at which the segment enters and leaves the building.
func (b *building) crossing(p, q vec) (enter, leave float64, crosses bool) {
	p, q = b.local(p), b.local(q)
	x, y, z := b.halfLength-skinM, b.halfWidth-skinM, b.height-skinM
	if p.x > x && q.x > x || p.x < -x && q.x < -x || p.y > y && q.y > y || p.y < -y && q.y < -y || p.z > z && q.z > z {
		return 0, 0, false
	}
	s := span{0, 1}
	crosses = s.clip(x-p.x, x-q.x) && s.clip(x+p.x, x+q.x) && s.clip(y-p.y, y-q.y) && s.clip(y+p.y, y+q.y) && s.clip(z-p.z, z-q.z)
	return s.from, s.to, crosses
}

func (b *building) blocks(p, q vec) bool {
	_, _, crosses := b.crossing(p, q)
	return crosses
}

// span is a part of a segment, as fractions of its length.
type span struct{ from, to float64 }

// clip keeps the part where a linear function, given at the segment's ends, is not negative. It reports whether any is left.
func (s *span) clip(atStart, atEnd float64) bool {
	switch {
	case atStart < 0 && atEnd < 0:
		return false
	case atStart < 0:
		s.from = max(s.from, atStart/(atStart-atEnd))
	case atEnd < 0:
		s.to = min(s.to, atStart/(atStart-atEnd))
	}
	return s.from < s.to
}

// wall is one side of a building. Seen from above, the building is on the left from start to end.
type wall struct {
	start, end vec // on the ground
	normal     vec // outwards
	building   *building
	key        uint64
}

func (b *building) walls() (walls [4]wall) {
	along, across := b.axis.scale(b.halfLength), b.axis.left().scale(b.halfWidth)
	corners := [...]vec{b.centre.sub(along).sub(across), b.centre.add(along).sub(across), b.centre.add(along).add(across), b.centre.sub(along).add(across)}
	for i, start := range corners {
		end := corners[(i+1)%len(corners)]
		walls[i] = wall{start: start, end: end, normal: start.sub(end).unit().left(), building: b}
	}
	return walls
}

// distance is positive in front of the wall.
func (w *wall) distance(p vec) float64 {
	return (p.x-w.start.x)*w.normal.x + (p.y-w.start.y)*w.normal.y
}

func (w *wall) mirror(p vec) vec { return p.sub(w.normal.scale(2 * w.distance(p))) }

// meet returns where the line through p and q meets the wall's plane.
func (w *wall) meet(p, q vec) vec {
	fromP := w.distance(p)
	return p.towards(q, fromP/(fromP-w.distance(q)))
}

// edge is a right-angled corner or roof edge.
type edge struct {
	start, direction vec
	length           float64
	// Angles about the edge run from face, which points away from it along a wall, through that wall's normal.
	face vec
	wall *wall
	key  uint64
}

func (w *wall) corner() edge {
	return edge{w.start, up, w.building.height, w.end.sub(w.start).unit(), w, mixKey(w.key, cornerKey)}
}

func (w *wall) roofEdge() edge {
	along := w.end.sub(w.start)
	return edge{w.start.atHeight(w.building.height), along.unit(), along.length(), vec{z: -1}, w, mixKey(w.key, roofEdgeKey)}
}

// faces reports whether a point is outside the wedge.
func (e *edge) faces(p vec) bool {
	offset := p.sub(e.start)
	return offset.dot(e.wall.normal) > 0 || offset.dot(e.face) < 0
}

// shortestWay returns how far along the edge's line the shortest way from p to q meets it.
func (e *edge) shortestWay(p, q vec) float64 {
	p, q = p.sub(e.start), q.sub(e.start)
	alongP, alongQ := p.dot(e.direction), q.dot(e.direction)
	offP, offQ := p.cross(e.direction).length(), q.cross(e.direction).length()
	return alongP + (alongQ-alongP)*offP/(offP+offQ)
}
