package raytrace

import (
	"math"
	"math/cmplx"
	"testing"

	"gonum.org/v1/gonum/integrate/quad"

	"extrap/internal/format/scene"
)

const testWavelength = 0.1

var (
	concrete = material{permittivity: complex(5.3, -0.5)}
	metal    = material{permittivity: complex(1, -1e14)}
	vacuum   = material{permittivity: 1} // as the ground, it reflects nothing
)

func box(x, y, length, width, height float64, m material) building {
	return building{vec{x: x, y: y}, vec{x: 1}, length / 2, width / 2, height, m}
}

func handBuilt(st style, mast vec, ground material, buildings ...building) *site {
	st.wavelength, st.layout.buildings, st.maxPaths, st.maxLossDB = testWavelength, buildings, 1000, 200
	s := &site{style: st, ground: ground, mast: mast}
	s.buildWalls()
	s.illuminate()
	return s
}

func raysTo(s *site, at vec) []ray { return new(tracer).trace(s, &user{at: at, slantRad: s.slantRad}) }

func sumGains(rays []ray) (sum complex128) {
	for _, r := range rays {
		sum += r.gain
	}
	return sum
}

func freeSpace(lengthM float64) complex128 {
	return cmplx.Rect(testWavelength/(4*math.Pi*lengthM), -2*math.Pi*lengthM/testWavelength)
}

func wantClose(t *testing.T, what string, got, want complex128, tolerance float64) {
	t.Helper()
	if !(cmplx.Abs(got-want) <= tolerance*cmplx.Abs(want)) {
		t.Errorf("%s is %.5g, expected %.5g", what, got, want)
	}
}

func TestOpenGroundIsTheTwoRayModel(t *testing.T) {
	const mastM, userM, distanceM = 20, 1.5, 60
	ground := material{permittivity: complex(15, -1)}
	grazing := math.Atan2(mastM+userM, distanceM)
	sin, root := complex(math.Sin(grazing), 0), cmplx.Sqrt(ground.permittivity-complex(math.Pow(math.Cos(grazing), 2), 0))
	for slant, coefficient := range map[float64]complex128{
		0:           (ground.permittivity*sin - root) / (ground.permittivity*sin + root),
		math.Pi / 2: (sin - root) / (sin + root),
	} {
		rays := raysTo(handBuilt(style{slantRad: slant}, vec{z: mastM}, ground), vec{distanceM, 0, userM})
		if len(rays) != 2 {
			t.Fatalf("got %d rays, expected 2", len(rays))
		}
		wantClose(t, "the direct ray", rays[0].gain, freeSpace(math.Hypot(distanceM, mastM-userM)), 1e-9)
		wantClose(t, "the ground bounce", rays[1].gain, coefficient*freeSpace(math.Hypot(distanceM, mastM+userM)), 1e-9)
	}
}

// Between metal walls on metal ground, image theory gives every ray of a vertical antenna exactly.
func TestMetalCanyonMatchesImageTheory(t *testing.T) {
	mast, at := vec{0, 3, 10}, vec{80, -4, 2}
	rays := raysTo(handBuilt(style{reflections: 4}, mast, metal, box(0, 20, 1000, 20, 50, metal), box(0, -20, 1000, 20, 50, metal)), at)
	var want complex128
	for bounces := -4; bounces <= 4; bounces++ {
		sign := math.Pow(-1, float64(bounces))
		image := vec{0, 20*float64(bounces) + sign*mast.y, mast.z}
		want += complex(sign, 0) * (freeSpace(image.sub(at).length()) + freeSpace(image.sub(at.atHeight(-at.z)).length()))
	}
	if len(rays) != 18 {
		t.Errorf("got %d rays, expected 9 and their 9 ground twins", len(rays))
	}
	wantClose(t, "the field", sumGains(rays), want, 1e-4)
}

func TestALowWallReflectsOnlyBelowItsTop(t *testing.T) {
	// The bounce is halfway: at 11 m, and at 9 m for the ground twin.
	for heightM, want := range map[float64]int{12: 4, 10: 3, 8: 2} {
		s := handBuilt(style{reflections: 1}, vec{z: 20}, concrete, box(50, 20, 200, 10, heightM, concrete))
		if got := len(raysTo(s, vec{100, 0, 2})); got != want {
			t.Errorf("a wall of %g m gives %d rays, expected %d", heightM, got, want)
		}
	}
}

// Diffraction must make up for the ray that ends at each boundary: a wrong sign, phase or spreading shows as a jump.
func TestFieldIsContinuousAtShadowAndReflectionBoundaries(t *testing.T) {
	const step = 1e-5
	tower, slab := box(100, -100, 200, 200, 500, concrete), box(-100, 0, 200, 2000, 10, concrete)
	for _, c := range []struct {
		name           string
		building       building
		mast, boundary vec
		across         vec
	}{
		{"corner shadow", tower, vec{-30, -20, 12}, vec{45, 30, 2}, vec{y: step}},
		// On a dielectric the reflection term is exact only for level rays.
		{"corner reflection", tower, vec{-30, -20, 2}, vec{-45, 30, 2}, vec{y: step}},
		{"skew reflection", box(100, -100, 200, 200, 500, metal), vec{-30, -20, 12}, vec{-45, 30, 2}, vec{y: step}},
		{"roof shadow", slab, vec{-60, 0, 30}, vec{24, 15, 2}, vec{x: step}},
	} {
		for _, slant := range []float64{0, 90 * degree, 20 * degree} {
			s := handBuilt(style{reflections: 1, diffraction: true, slantRad: slant}, c.mast, vacuum, c.building)
			one, other := raysTo(s, c.boundary.add(c.across)), raysTo(s, c.boundary.sub(c.across))
			s.diffraction = false
			rayThatEnds := cmplx.Abs(sumGains(raysTo(s, c.boundary.add(c.across))) - sumGains(raysTo(s, c.boundary.sub(c.across))))
			if rayThatEnds < 1e-6 {
				t.Fatalf("%s: no ray ends here", c.name)
			}
			if jump := cmplx.Abs(sumGains(one) - sumGains(other)); !(jump < 0.03*rayThatEnds) {
				t.Errorf("%s, slant %.2f: the field jumps by %.2f of the ray that ends", c.name, slant, jump/rayThatEnds)
			}
		}
	}
}

func TestTransitionFunctionMatchesItsIntegral(t *testing.T) {
	for _, x := range []float64{0.001, 0.1, 1, 3, 5.4, 5.6, 30} {
		part := func(f func(float64) float64) float64 {
			return quad.Fixed(func(u float64) float64 { return f(u * u) }, 0, math.Sqrt(x), 100, nil, 0)
		}
		tail := cmplx.Rect(math.Sqrt(math.Pi)/2, -math.Pi/4) - complex(part(math.Cos), -part(math.Sin))
		wantClose(t, "F", transition(x), 2i*cmplx.Rect(math.Sqrt(x), x)*tail, 0.02)
	}
}

func TestKnifeEdgeLoss(t *testing.T) {
	wantClose(t, "a grazing edge", knifeEdge(0, testWavelength), 0.5, 1e-9)
	// At ν = 2.4 the loss is 20.6 dB.
	if lossDB := -10 * math.Log10(power(knifeEdge(2.4*2.4*testWavelength/4, testWavelength))); math.Abs(lossDB-20.6) > 0.2 {
		t.Errorf("the loss is %.2f dB, expected 20.6", lossDB)
	}
}

func TestAUserBehindALongBuildingIsReachedOverItsRoof(t *testing.T) {
	s := handBuilt(style{reflections: 2, diffraction: true}, vec{z: 5}, concrete, box(50, 0, 20, 1e4, 15, concrete))
	rays := raysTo(s, vec{100, 0, 2})
	if len(rays) != 2 {
		t.Fatalf("got %d rays, expected one and its ground twin", len(rays))
	}
	wantClose(t, "the length", complex(rays[0].lengthM, 0), complex(math.Hypot(40, 10)+20+math.Hypot(40, 13), 0), 1e-9)
	wantClose(t, "the wavefront's radius", complex(rays[0].radiusM, 0), complex(math.Hypot(40, 10), 0), skinM)
}

// The beams are pruned as seen from the mast, so a ray lost to pruning, or a wrong polarization, breaks reciprocity.
func TestReflectionsAreReciprocal(t *testing.T) {
	r, compared := newRandom(5, 0), 0
	for range 150 {
		st := drawStyle(r, mixPreset, scene.SpeedOfLight/testWavelength)
		st.diffraction, st.upperFloors, st.clusters, st.avoidSight, st.slantRad, st.handheld = false, 0, 0, 0, 0, false
		forward := newSite(r, st)
		u, ok := forward.drawUser(r, false)
		if !ok {
			continue
		}
		backward := &site{style: forward.style, ground: forward.ground, walls: forward.walls, mast: u.at}
		backward.beams = backward.growBeams(math.Inf(1))
		if len(backward.beams) >= maxBeams || len(forward.beams) >= maxBeams {
			continue
		}
		there, back := raysTo(forward, u.at), raysTo(backward, forward.mast)
		if len(there) != len(back) {
			t.Fatalf("%d rays go there and %d come back", len(there), len(back))
		}
		wantClose(t, "the field", sumGains(back), sumGains(there), 1e-6)
		compared += len(there)
	}
	if compared < 200 {
		t.Errorf("only %d rays were compared", compared)
	}
}

func TestArrayAxes(t *testing.T) {
	for _, c := range []struct {
		name              string
		bearing, downtilt float64
		at                vec
		dirH, dirV        float64
	}{
		{"30° to the left", 0, 0, heading(30 * degree).scale(100).atHeight(20), 0.5, 0},
		{"behind", 0, 0, heading(150 * degree).scale(100).atHeight(20), 0.5, 0},
		{"a turned array", 60 * degree, 0, heading(30 * degree).scale(100).atHeight(20), -0.5, 0},
		{"below", 0, 0, vec{24, 0, 2}, 0, -0.6},
		{"on a tilted boresight", 0, math.Asin(0.6), vec{24, 0, 2}, 0, 0},
	} {
		s := handBuilt(style{bearingRad: c.bearing, downtiltRad: c.downtilt}, vec{z: 20}, vacuum)
		seen, _ := s.observe(raysTo(s, c.at), &user{at: c.at})
		path := seen.Paths[0]
		if math.Abs(path.DirH-c.dirH) > 1e-9 || math.Abs(path.DirV-c.dirV) > 1e-9 {
			t.Errorf("%s: the direction is (%g, %g), expected (%g, %g)", c.name, path.DirH, path.DirV, c.dirH, c.dirV)
		}
		wantClose(t, "the delay", complex(path.DelayS*scene.SpeedOfLight, 0), complex(c.at.sub(s.mast).length(), 0), 1e-12)
	}
}

func TestABlockerWeakensOnlyItsSector(t *testing.T) {
	s := handBuilt(style{reflections: 1}, vec{z: 5}, vacuum, box(20, 30, 200, 10, 30, metal))
	u := &user{at: vec{40, 0, 2}, blockers: []blocker{{vec{x: -1}, math.Cos(10 * degree), 0.1}}}
	seen, _ := s.observe(raysTo(s, u.at), u)
	wantClose(t, "the reflection", seen.Paths[0].Gain[0], -freeSpace(vec{40, 50, 3}.length()), 1e-5)
	wantClose(t, "the direct ray", seen.Paths[1].Gain[0], 0.1*freeSpace(vec{40, 0, 3}.length()), 1e-9)
}

func TestAScattererFollowsTheRadarEquation(t *testing.T) {
	const crossSection = 10
	s := handBuilt(style{}, vec{z: 2}, vacuum)
	u := &user{at: vec{30, 40, 2}, scatterers: []scatterer{{vec{30, 0, 2}, complex(math.Sqrt(crossSection/(4*math.Pi)), 0)}}}
	seen, _ := s.observe(new(tracer).trace(s, u), u)
	want := testWavelength * testWavelength * crossSection / (64 * math.Pi * math.Pi * math.Pi * 30 * 30 * 40 * 40)
	wantClose(t, "the power", complex(seen.Paths[1].Power(), 0), complex(want, 0), 1e-9)
}
