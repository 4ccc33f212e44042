package raytrace

import (
	"cmp"
	"math"
	"slices"

	"extrap/dsp"
	"extrap/internal/format/scene"
)

// dynamicRange is the weakest path kept, relative to the strongest: 50 dB.
const dynamicRange = 1e-5

// observe turns rays into the paths that the array sees, and sorts them into the paths' order. It fails if the user is out of reach.
func (s *site) observe(rays []ray, u *user) (scene.User, bool) {
	boresight := heading(s.bearingRad).scale(math.Cos(s.downtiltRad)).atHeight(-math.Sin(s.downtiltRad))
	horizontal := heading(s.bearingRad).left()
	vertical := boresight.cross(horizontal)
	for i := range rays {
		r, amplitude := &rays[i], 1.0
		for _, b := range u.blockers {
			if r.atUser.atHeight(0).unit().dot(b.direction) > b.cosHalfWidth {
				amplitude *= b.amplitude
			}
		}
		if s.sector {
			amplitude *= sectorAmplitude(vec{r.atMast.dot(boresight), r.atMast.dot(horizontal), r.atMast.dot(vertical)})
		}
		r.gain *= complex(amplitude, 0)
	}
	if s.lossDB(rays, u) > s.maxLossDB {
		return scene.User{}, false
	}
	slices.SortFunc(rays, func(a, b ray) int { return cmp.Compare(power(b.gain), power(a.gain)) })
	count := min(len(rays), s.maxPaths)
	for power(rays[count-1].gain) < dynamicRange*power(rays[0].gain) {
		count--
	}
	seen := scene.User{Paths: make([]dsp.Path, count), Origins: make([]scene.Origin, count)}
	for i, r := range rays[:count] {
		seen.Paths[i] = dsp.Path{Gain: [2]complex128{r.gain}, DelayS: r.lengthM / scene.SpeedOfLight, DirH: r.atMast.dot(horizontal), DirV: r.atMast.dot(vertical)}
		seen.Origins[i] = scene.Origin{Key: r.key, RadiusM: r.radiusM}
	}
	return seen, true
}

// sectorAmplitude is an element with beams 65° wide and a back lobe 30 dB down, for a direction in the array's axes.
func sectorAmplitude(direction vec) float64 {
	const beamwidth = 65 * degree
	azimuth, elevation := math.Atan2(direction.y, direction.x), math.Atan2(direction.z, direction.atHeight(0).length())
	return math.Pow(10, -min(12*(azimuth*azimuth+elevation*elevation)/(beamwidth*beamwidth), 30)/20)
}

// lossDB returns how far the rays' total power is below free space: +Inf with no ray.
func (s *site) lossDB(rays []ray, u *user) float64 {
	total := 0.0
	for _, r := range rays {
		total += power(r.gain)
	}
	free := s.wavelength / (4 * math.Pi * u.at.sub(s.mast).length())
	return 10 * math.Log10(free*free/total)
}
