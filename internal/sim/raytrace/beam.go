package raytrace

// maxBeams bounds a site's set-up time. Lower orders come first, so it is the last bounce that may be incomplete.
const maxBeams = 2500

// beam is the fan of rays that has bounced off one sequence of walls. Walls are upright, so a
// beam is found in plan, and serves for users at any height.
type beam struct {
	image vec // where the rays seem to come from
	// The rays leave wall between first and last. The mast's own beam has no wall, and no bounds.
	wall        *wall
	first, last vec
	parent      *beam
	order       int
	key         uint64
}

// margins returns three values that are all positive inside the beam, and linear in p.
func (b *beam) margins(p vec) (front, pastFirst, beforeLast float64) {
	x, y := p.x-b.image.x, p.y-b.image.y
	return b.wall.distance(p) - skinM,
		(b.first.x-b.image.x)*y - (b.first.y-b.image.y)*x,
		(b.last.y-b.image.y)*x - (b.last.x-b.image.x)*y
}

func (b *beam) contains(p vec) bool {
	if b.wall == nil {
		return true
	}
	front, pastFirst, beforeLast := b.margins(p)
	return front > 0 && pastFirst >= 0 && beforeLast >= 0
}

// exit returns where the ray to p starts its last leg.
func (b *beam) exit(p vec) vec {
	if b.wall == nil {
		return b.image
	}
	return b.wall.meet(b.image, p)
}

// reflect returns the part of the beam that bounces off a wall.
func (b *beam) reflect(w *wall) (beam, bool) {
	if w.distance(b.image) <= skinM {
		return beam{}, false
	}
	lit := span{0, 1}
	if b.wall != nil {
		start0, start1, start2 := b.margins(w.start)
		end0, end1, end2 := b.margins(w.end)
		if !lit.clip(start1, end1) || !lit.clip(start2, end2) || !lit.clip(start0, end0) {
			return beam{}, false
		}
	}
	return beam{
		image: w.mirror(b.image), wall: w, first: w.start.towards(w.end, lit.from), last: w.start.towards(w.end, lit.to),
		parent: b, order: b.order + 1, key: mixKey(b.key, w.key),
	}, true
}

// appendBounces appends the bounces of the ray to target, from the mast on.
func (b *beam) appendBounces(stops []stop, target vec) []stop {
	if b.wall == nil {
		return stops
	}
	at := b.exit(target)
	return append(b.parent.appendBounces(stops, at), stop{at: at, wall: b.wall})
}

// growBeams returns the beams in order of their bounces, without those that no ray below ceiling can follow.
func (s *site) growBeams(ceiling float64) []*beam {
	var tall []*building
	for i := range s.layout.buildings {
		if b := &s.layout.buildings[i]; b.height > ceiling {
			tall = append(tall, b)
		}
	}
	beams := []*beam{{image: s.mast}}
	for next := 0; next < len(beams) && beams[next].order < s.reflections && len(beams) < maxBeams; next++ {
		for i := range s.walls {
			if child, ok := beams[next].reflect(&s.walls[i]); ok && !child.hidden(tall) {
				kept := child // only those that are kept go to the heap
				beams = append(beams, &kept)
			}
		}
	}
	return beams
}

// hidden reports whether one building cuts both sides of the beam's last leg. Being convex, it then cuts all between.
func (b *beam) hidden(tall []*building) bool {
	fromFirst, fromLast := b.parent.exit(b.first), b.parent.exit(b.last)
	for _, other := range tall {
		if other.blocks(fromFirst, b.first) && other.blocks(fromLast, b.last) {
			return true
		}
	}
	return false
}
