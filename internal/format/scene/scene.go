// Package scene holds the true paths between a base station and its users, and reads them from
// ray tracers' files: .npz path lists, DeepMIMO v2, v3 and v4 folders, and Wireless InSite .p2m files.
//
// The array lies in the scene's y-z plane: azimuth runs from +x towards +y, and zenith from +z.
package scene

import (
	"cmp"
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"extrap/dsp"
)

// Limits on a scene file, well above real use.
const (
	MaxPathsPerUser = 4096
	// MaxPaths bounds the paths of all users together, because a scene is held in memory.
	MaxPaths = 1 << 25
	// MaxUsers counts those with no path too.
	MaxUsers = 1 << 24
)

// SpeedOfLight is in metres a second.
const SpeedOfLight = 299792458.0

// User is one user's channel at one moment.
type User struct {
	// ID is shared by the soundings of a moving user. It is 0 for a user who is sounded once.
	ID uint32
	// TimeS is the time since a moving user's first sounding.
	TimeS float64
	// Paths are strongest first. Delays are absolute, and Gain[0] is the whole gain, with the carrier's phase.
	Paths []dsp.Path
	// Origins has an entry for each path, or is nil where the source does not tell.
	Origins []Origin
}

// Origin is what is known of a path beyond its plane wave.
type Origin struct {
	// Key stays the same while a user moves.
	Key uint64
	// RadiusM is the wavefront's radius at the array.
	RadiusM float64
}

// Scene is the users that a base station reaches.
type Scene struct {
	CarrierHz float64 // 0 where the file does not tell
	Users     []User  // each has at least one path
	// Unreached counts the file's users that have no path.
	Unreached int

	paths int
}

// ray is a path as ray tracers give it, with angles at the base station.
type ray struct {
	gain                          complex128
	delayS, azimuthDeg, zenithDeg float64
}

// polarGain returns the gain of a power ratio in dB and a phase in degrees.
func polarGain(powerDB, phaseDeg float64) complex128 {
	return cmplx.Rect(math.Pow(10, powerDB/20), phaseDeg*math.Pi/180)
}

// add appends a user. Rays with no gain are padding.
func (s *Scene) add(rays []ray) error {
	index := len(s.Users) + s.Unreached
	if index == MaxUsers {
		return fmt.Errorf("the scene has more than %d users", MaxUsers)
	}
	var paths []dsp.Path
	for _, r := range rays {
		if r.gain == 0 {
			continue
		}
		if sum := cmplx.Abs(r.gain) + r.delayS + r.azimuthDeg + r.zenithDeg; math.IsNaN(sum) || math.IsInf(sum, 0) {
			return fmt.Errorf("user %d has a path with gain %g, delay %g, azimuth %g and zenith %g, expected finite values", index, r.gain, r.delayS, r.azimuthDeg, r.zenithDeg)
		}
		if math.Abs(r.delayS) > 0.5 {
			return fmt.Errorf("user %d has a delay of %g, expected seconds, at most 0.5", index, r.delayS)
		}
		dirH, dirV := dsp.Direction(r.azimuthDeg*math.Pi/180, r.zenithDeg*math.Pi/180)
		paths = append(paths, dsp.Path{Gain: [2]complex128{r.gain}, DelayS: r.delayS, DirH: dirH, DirV: dirV})
	}
	if len(paths) > MaxPathsPerUser {
		return fmt.Errorf("user %d has %d paths, expected at most %d", index, len(paths), MaxPathsPerUser)
	}
	if s.paths += len(paths); s.paths > MaxPaths {
		return fmt.Errorf("the scene has more than %d paths", MaxPaths)
	}
	if len(paths) == 0 {
		s.Unreached++
		return nil
	}
	// Powers that are equal in the file differ in their last bits here: float32 keeps them in the file's order.
	slices.SortStableFunc(paths, func(a, b dsp.Path) int { return cmp.Compare(float32(b.Power()), float32(a.Power())) })
	s.Users = append(s.Users, User{Paths: paths})
	return nil
}
