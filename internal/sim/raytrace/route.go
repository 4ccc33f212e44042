package raytrace

import (
	"math"
	"math/bits"
	"math/cmplx"
)

// Parts of a ray's key.
const (
	groundKey = 1 + iota
	cornerKey
	roofEdgeKey
	overRoofsKey
	scattererKey
	firstWallKey
)

// mixKey hashes one more part into a key. The direct ray's key is 0.
func mixKey(key, part uint64) uint64 {
	key = (bits.RotateLeft64(key, 23) + part + 0x632be59bd9b4e019) * 0x9e3779b97f4a7c15
	return key ^ key>>32
}

// stop is where a ray changes direction. With no wall, edge or ground it is a scatterer or a knife edge.
type stop struct {
	at     vec
	wall   *wall
	edge   *edge
	ground bool
	// reducedM is an edge's distance parameter.
	reducedM float64
}

// ray is a traced path. The channel is reciprocal: rays are followed from the mast.
type ray struct {
	gain             complex128
	lengthM, radiusM float64
	atMast, atUser   vec // unit vectors, each from that end along the ray
	key              uint64
}

// follow adds the ray through t.stops to target, unless it is blocked or misses a wall. Where the
// target is the user's image below the ground, the ray is folded up, which gives it its ground bounce.
// spreading is its amplitude apart from reflection and edge coefficients: 1/length in free space.
func (t *tracer) follow(key uint64, target vec, spreading complex128) {
	if !t.fold(target) || !t.clear() {
		return
	}
	if target.z < 0 {
		key = mixKey(key, groundKey)
	}
	s := t.site
	leg := t.folded[0].at.sub(s.mast)
	r := ray{lengthM: leg.length(), atMast: leg.unit(), key: key}
	in, f := r.atMast, field{re: polarization(r.atMast, s.slantRad)}
	for i, here := range t.folded[:len(t.folded)-1] {
		leg = t.folded[i+1].at.sub(here.at)
		out := leg.unit()
		switch {
		case here.ground:
			f = f.reflect(in, out, up, s.ground)
		case here.wall != nil:
			f = f.reflect(in, out, here.wall.normal, here.wall.building.material)
		case here.edge != nil:
			f = f.diffract(in, out, here.edge, here.reducedM, s.wavelength)
		default:
			f = f.redirect(in, out)
		}
		if r.radiusM == 0 && !here.ground && here.wall == nil {
			r.radiusM = r.lengthM // the wave starts anew here
		}
		r.lengthM += leg.length()
		in = out
	}
	if r.radiusM == 0 {
		r.radiusM = r.lengthM
	}
	r.atUser = in.scale(-1)
	r.gain = f.along(polarization(in, t.user.slantRad)) * spreading * cmplx.Rect(s.wavelength/(4*math.Pi), -2*math.Pi*r.lengthM/s.wavelength)
	if power(r.gain) > 0 { // also drops the NaN of a leg with no length
		t.rays = append(t.rays, r)
	}
}

// fold fills t.folded with the stops and the target, all above the ground. It fails if a bounce is above its wall.
func (t *tracer) fold(target vec) bool {
	t.folded = t.folded[:0]
	last := t.site.mast
	for i := range len(t.stops) + 1 {
		next := stop{at: target}
		if i < len(t.stops) {
			next = t.stops[i]
		}
		if last.z > 0 && next.at.z <= 0 {
			t.folded = append(t.folded, stop{at: last.towards(next.at, last.z/(last.z-next.at.z)).atHeight(0), ground: true})
		}
		last = next.at
		next.at.z = math.Abs(next.at.z)
		if next.wall != nil && next.at.z > next.wall.building.height {
			return false
		}
		t.folded = append(t.folded, next)
	}
	return true
}

// clear checks the legs from the user's end, which is the likelier to be blocked. The last leg may enter the user's own building.
func (t *tracer) clear() bool {
	except := t.user.indoors
	for i := len(t.folded) - 1; i > 0; i-- {
		if t.site.blocked(t.folded[i].at, t.folded[i-1].at, except) {
			return false
		}
		except = nil
	}
	return !t.site.blocked(t.folded[0].at, t.site.mast, except)
}

func power(z complex128) float64 { return real(z)*real(z) + imag(z)*imag(z) }
