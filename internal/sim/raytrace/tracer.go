package raytrace

import (
	"cmp"
	"math"
	"slices"
)

const (
	// nearWalls is how many of the walls that look widest to a user may reflect a diffracted ray.
	nearWalls = 5
	// shadowedDB is how far below free space the reflections must be for rays that both reflect and
	// diffract to be traced. Those are some 40 dB below free space, and the most numerous.
	shadowedDB = 10
)

// tracer lists the routes between the mast and one user. It keeps its slices from one user to the next.
type tracer struct {
	site          *site
	user          *user
	rays          []ray
	stops, folded []stop
	nearWalls     []beam
	profile       []vec
}

// trace returns the user's rays, which are valid until the next call.
func (t *tracer) trace(s *site, u *user) []ray {
	t.site, t.user, t.rays = s, u, t.rays[:0]
	targets := [...]vec{u.at, u.at.atHeight(-u.at.z)}
	for _, b := range s.beams {
		if b.contains(u.at) {
			for _, target := range targets {
				t.stops = b.appendBounces(t.stops[:0], target)
				t.follow(b.key, target, complex(1/target.sub(b.image).length(), 0))
			}
		}
	}
	if s.diffraction {
		shadowed := s.lossDB(t.rays, u) > shadowedDB
		t.findNearWalls(shadowed)
		for _, target := range targets {
			t.aroundEdges(target, shadowed)
			t.overRoofs(target)
		}
	}
	for i, point := range u.scatterers {
		for _, target := range targets {
			t.stops = append(t.stops[:0], stop{at: point.at})
			t.follow(mixKey(scattererKey, uint64(i)), target, point.amplitudeM/complex(point.at.sub(s.mast).length()*point.at.sub(target).length(), 0))
		}
	}
	return t.rays
}

func (t *tracer) findNearWalls(wanted bool) {
	t.nearWalls = t.nearWalls[:0]
	if !wanted {
		return
	}
	fromUser := &beam{image: t.user.at}
	for i := range t.site.walls {
		if b, ok := fromUser.reflect(&t.site.walls[i]); ok {
			t.nearWalls = append(t.nearWalls, b)
		}
	}
	cosWidth := func(b beam) float64 { return b.first.sub(b.image).unit().dot(b.last.sub(b.image).unit()) }
	slices.SortFunc(t.nearWalls, func(a, b beam) int { return cmp.Compare(cosWidth(a), cosWidth(b)) })
	t.nearWalls = t.nearWalls[:min(len(t.nearWalls), nearWalls)]
}

// aroundEdges follows the rays with one diffraction and, for a shadowed user, one reflection before or after it.
func (t *tracer) aroundEdges(target vec, shadowed bool) {
	for i := range t.site.litEdges {
		lit := &t.site.litEdges[i]
		if shadowed || lit.beam.order == 0 {
			t.aroundEdge(lit, nil, target)
		}
		if lit.beam.order == 0 {
			for j := range t.nearWalls {
				t.aroundEdge(lit, &t.nearWalls[j], target)
			}
		}
	}
}

// aroundEdge follows the ray that bends at an edge and then, if after is not nil, bounces off its wall.
func (t *tracer) aroundEdge(lit *litEdge, after *beam, target vec) {
	source, sink, key := lit.beam.image, target, mixKey(lit.beam.key, lit.key)
	if after != nil {
		sink, key = after.image.atHeight(target.z), mixKey(key, after.key)
	}
	if !lit.faces(sink) {
		return
	}
	along := lit.shortestWay(source, sink)
	// A corner goes on below the ground as its own image.
	if !(math.Abs(along) < lit.length) || along < 0 && lit.direction != up {
		return
	}
	at := lit.start.add(lit.direction.scale(along))
	if after != nil && !after.contains(at) {
		return
	}
	before, behind := at.sub(source).length(), at.sub(sink).length()
	t.stops = append(lit.beam.appendBounces(t.stops[:0], at), stop{at: at, edge: &lit.edge, reducedM: before * behind / (before + behind)})
	if after != nil {
		t.stops = append(t.stops, stop{at: after.wall.meet(sink, at), wall: after.wall})
	}
	t.follow(key, target, complex(1/math.Sqrt(before*behind*(before+behind)), 0))
}

// overRoofs follows a string stretched over the buildings between the mast and the user, where it bends
// at several roof edges, each taken as a knife edge (Epstein and Peterson).
func (t *tracer) overRoofs(target vec) {
	mast := t.site.mast
	t.profile = t.profile[:0] // x is the fraction of the way
	for i := range t.site.layout.buildings {
		b := &t.site.layout.buildings[i]
		if enter, leave, crosses := b.crossing(mast.atHeight(0), target.atHeight(0)); crosses && b != t.user.indoors {
			t.profile = append(t.profile, vec{x: enter, z: b.height}, vec{x: leave, z: b.height})
		}
	}
	t.profile = append(t.profile, vec{x: 1, z: target.z})
	t.stops = t.stops[:0]
	for last := (vec{z: mast.z}); last.x < 1; {
		next, steepest := last, math.Inf(-1)
		for _, p := range t.profile {
			if slope := (p.z - last.z) / (p.x - last.x); p.x > last.x && slope > steepest {
				next, steepest = p, slope
			}
		}
		last = next
		t.stops = append(t.stops, stop{at: mast.towards(target, last.x).atHeight(last.z)})
	}
	edges := len(t.stops) - 1 // the last stop is the target
	if edges < 2 {
		return
	}
	loss, lengthM, last := complex128(1), t.stops[0].at.sub(mast).length(), mast
	for i, here := range t.stops[:edges] {
		next := t.stops[i+1].at
		leg := next.sub(here.at).length()
		loss *= knifeEdge(here.at.sub(last).length()+leg-next.sub(last).length(), t.site.wavelength)
		lengthM, last = lengthM+leg, here.at
	}
	t.stops = t.stops[:edges]
	t.follow(overRoofsKey, target, loss/complex(lengthM, 0))
}
