package raytrace

import (
	"cmp"
	"math"

	"extrap/internal/format/scene"
)

const (
	mixPreset     = "mix"
	fixedSiteSeed = 1
)

// Presets lists the values of Options.Preset.
var Presets = []string{mixPreset, "sparse", "medium", "dense"}

// style is all that is chosen for a site as a whole.
type style struct {
	layout     layout
	wavelength float64
	mastM      float64
	mount      mount

	reflections int // the most wall bounces of a ray
	diffraction bool
	clusters    int     // the most diffuse clusters of a user
	blockage    float64 // the share of users with something in the way
	avoidSight  float64 // the chance that a place in sight of the mast is passed over
	upperFloors float64 // the share of users who are indoors, above the ground floor

	maxPaths int
	// maxLossDB is how far below free space a user is still served.
	maxLossDB float64

	// slantRad is the antennas' polarization, from vertical. With handheld, each user has their own.
	slantRad float64
	handheld bool
	// sector gives the elements a pattern; otherwise they are isotropic, and hear rays from behind as well.
	sector                  bool
	bearingRad, downtiltRad float64
}

func drawStyle(r random, preset string, carrierHz float64) style {
	s := style{wavelength: scene.SpeedOfLight / cmp.Or(carrierHz, drawCarrierHz(r)), bearingRad: r.angle(), maxLossDB: 35}
	switch preset {
	case "sparse":
		s.layout, s.mastM, s.reflections, s.maxPaths = openLand(r, 4, 200), 25, 1, 10
	case "medium":
		s.layout, s.mastM, s.reflections, s.maxPaths = blocks(r, 45, 22, 18), 12, 2, 15
		s.diffraction = true
	case "dense":
		s.layout, s.mastM, s.reflections, s.maxPaths = canyon(r, 20, 300, 35), 8, 4, 40
		s.diffraction, s.clusters, s.blockage = true, 4, 0.3
	default:
		s.drawMix(r)
	}
	return s
}

func drawCarrierHz(r random) float64 {
	if r.chance(0.2) {
		return r.logUniform(6e9, 100e9)
	}
	return r.logUniform(1.5e9, 6e9)
}

func (s *style) drawMix(r random) {
	s.reflections = r.between(2, 4)
	switch kind := r.Float64(); {
	case kind < 0.12:
		s.layout, s.reflections = openLand(r, r.between(0, 6), r.logUniform(60, 500)), r.between(1, 2)
	case kind < 0.27:
		s.layout, s.reflections = suburb(r), r.between(1, 3)
	case kind < 0.67:
		s.layout = blocks(r, r.logUniform(20, 100), r.logUniform(8, 45), r.logUniform(8, 60))
	default:
		s.layout = canyon(r, r.logUniform(8, 60), r.logUniform(100, 700), r.logUniform(12, 70))
	}
	s.mastM = r.logUniform(3, 45)
	s.mount = [...]mount{onPole, onPole, onPole, onPole, onWall, onRoof}[r.IntN(6)]
	s.diffraction = r.chance(0.65)
	s.clusters = int(r.sometimes(0.4, float64(r.between(1, 6))))
	s.blockage = r.sometimes(0.35, r.uniform(0.1, 0.7))
	s.upperFloors = r.sometimes(0.15, r.uniform(0.2, 0.7))
	s.avoidSight = r.sometimes(0.55, r.uniform(0.6, 0.97))
	s.maxPaths = int(r.logUniform(5, 61))
	s.maxLossDB = r.uniform(20, 60)

	if r.chance(0.35) {
		s.slantRad = [...]float64{90, 90, 45, -45}[r.IntN(4)] * degree
	}
	s.handheld = r.chance(0.15)
	s.sector = r.chance(0.2)
	if r.chance(0.25) { // along or across the streets
		s.bearingRad = float64(r.IntN(4)) * math.Pi / 2
	}
	s.downtiltRad = r.sometimes(0.25, r.uniform(0, 12)*degree)
}
