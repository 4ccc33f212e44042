package scene

import (
	"archive/zip"
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"slices"

	"extrap/dsp"
	"extrap/internal/format/npy"
)

// pathListVersion is written into path lists. One with no version is taken to have this one.
const pathListVersion = 1

func isPathList(path string) bool {
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
		return false // looking into a pipe would drain it
	}
	found := false
	err := withTable(path, func(t *table) { found = find(t.variables, "gain") != nil && find(t.variables, "delay") != nil })
	return err == nil && found
}

func (s *Scene) readPathList(path string, options Options) error {
	var err error
	tableErr := withTable(path, func(t *table) { err = s.decodePathList(t, options) })
	if errors.Is(tableErr, errNoTable) {
		return errors.New("not a scene: expected " + knownFormats)
	}
	return cmp.Or(tableErr, err)
}

func (s *Scene) decodePathList(t *table, options Options) error {
	if version := t.scalar("version", pathListVersion); version != pathListVersion {
		return fmt.Errorf("the path list's version is %g, expected %d", version, pathListVersion)
	}
	gain, users, width := t.gains()
	if len(gain) == 0 {
		return t.err
	}
	delay, azimuth, zenith := t.floats("delay", users, width), t.floats("az", users, width), t.floats("zen", users, width)
	id, timeS := t.optional("user_id", users), t.optional("time_s", users)
	stations := slices.Repeat([]int{1}, users)
	for user, station := range t.optional("bs", users) {
		stations[user] = int(station)
	}
	s.CarrierHz = t.scalar("fc", 0)
	if err := cmp.Or(t.err, options.check(slices.Sorted(slices.Values(stations)))); err != nil {
		return err
	}
	rays := make([]ray, width)
	for user, station := range stations {
		if !options.wants(station) {
			continue
		}
		for i := range rays {
			at := user*width + i
			rays[i] = ray{gain[at], delay[at], azimuth[at], zenith[at]}
		}
		added := len(s.Users)
		if err := s.add(rays); err != nil {
			return err
		}
		if len(s.Users) > added && id != nil && timeS != nil {
			s.Users[added].ID, s.Users[added].TimeS = uint32(id[user]), timeS[user]
		}
	}
	return nil
}

// Encode writes the scene as a .npz path list. A planar array cannot tell front from back, so
// azimuths are written between −90° and 90°.
func (s *Scene) Encode(w io.Writer) error {
	users, width := len(s.Users), 0
	for _, user := range s.Users {
		width = max(width, len(user.Paths))
	}
	gain, id, timeS := make([]complex128, users*width), make([]int64, users), make([]float64, users)
	for u, user := range s.Users {
		id[u], timeS[u] = int64(user.ID), user.TimeS
		for i, path := range user.Paths {
			gain[u*width+i] = path.Gain[0]
		}
	}
	archive := zip.NewWriter(w)
	addColumn := func(name string, value func(dsp.Path) float64) error {
		column := make([]float64, users*width)
		for u, user := range s.Users {
			for i, path := range user.Paths {
				column[u*width+i] = value(path)
			}
		}
		return npy.AddToArchive(archive, name, column, users, width)
	}
	for _, err := range []error{
		npy.AddToArchive(archive, "version", []int64{pathListVersion}),
		npy.AddToArchive(archive, "fc", []float64{s.CarrierHz}),
		npy.AddToArchive(archive, "gain", gain, users, width),
		addColumn("delay", func(p dsp.Path) float64 { return p.DelayS }),
		addColumn("az", func(p dsp.Path) float64 { return p.AzimuthRad() * 180 / math.Pi }),
		addColumn("zen", func(p dsp.Path) float64 { return p.ZenithRad() * 180 / math.Pi }),
		npy.AddToArchive(archive, "user_id", id, users),
		npy.AddToArchive(archive, "time_s", timeS, users),
		archive.Close(),
	} {
		if err != nil {
			return err
		}
	}
	return nil
}
