package scene

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/pflag"
)

const knownFormats = "a .npz path list, a DeepMIMO v2, v3 or v4 folder, or Wireless InSite .paths .p2m files"

// Options chooses what to read from a scene. The zero value reads all.
type Options struct {
	// BaseStation picks one base station, counted from 1. With 0 the users of all are read, one station after the other.
	BaseStation int
}

// AddFlags registers --base-station.
func (o *Options) AddFlags(flags *pflag.FlagSet) {
	flags.IntVar(&o.BaseStation, "base-station", 0, "read one base station of a scene, counted from 1 (default: all, one after the other)")
}

// check fails unless the base station asked for is among those that a scene has, which are sorted.
func (o Options) check(stations []int) error {
	if o.BaseStation != 0 && !slices.Contains(stations, o.BaseStation) {
		return fmt.Errorf("--base-station is %d, expected one of %v", o.BaseStation, slices.Compact(stations))
	}
	return nil
}

func (o Options) wants(station int) bool { return o.BaseStation == 0 || o.BaseStation == station }

// Open reads a scene of any known format. A scene in which no user has a path is an error.
func Open(path string, options Options) (*Scene, error) {
	var err error
	s := &Scene{}
	switch {
	case isFolder(path):
		err = s.readFolder(path, options)
	case isInSite(path):
		if err = options.check([]int{1}); err == nil {
			err = s.readInSiteFile(path)
		}
	default:
		err = s.readPathList(path, options)
	}
	if err == nil && len(s.Users) == 0 {
		err = errors.New("no user has a path")
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return s, nil
}

// Is reports whether path is meant as a scene, as against a file of frames.
func Is(path string) bool { return isFolder(path) || isInSite(path) || isPathList(path) }

func isFolder(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.IsDir()
}

func isInSite(path string) bool { return strings.EqualFold(filepath.Ext(path), ".p2m") }
