package scene

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// folderFormat is a ray tracer's way of spreading a scene over files.
type folderFormat struct {
	// pattern matches one file for each base station and group of users. Its groups are numbers: station,
	// or else set and point, name the base station; receivers names a set of users, and first their first.
	pattern *regexp.Regexp
	read    func(s *Scene, path string) error
}

var folderFormats = []folderFormat{
	{regexp.MustCompile(`^power_t(?P<set>\d+)_tx(?P<point>\d+)_r(?P<receivers>\d+)\.(?:mat|npz)$`), (*Scene).readDeepMIMO4},
	{regexp.MustCompile(`^BS(?P<station>\d+)_UE_(?P<first>\d+)-\d+\.mat$`), (*Scene).readDeepMIMO3},
	{regexp.MustCompile(`^[^.].*\.(?P<station>\d+)\.CIR\.mat$`), (*Scene).readDeepMIMO2},
	{regexp.MustCompile(`^[^.].*\.paths\.t(?P<point>\d+)_(?P<set>\d+)\.r(?P<receivers>\d+)\.p2m$`), (*Scene).readInSiteFile},
}

// part is one file that a format's pattern matched. A number that its name lacks is −1.
type part struct {
	name                                  string
	station, set, point, receivers, first int
}

func (s *Scene) readFolder(folder string, options Options) error {
	format, parts, err := findParts(folder)
	if err != nil {
		return err
	}
	if len(parts) == 0 {
		return fmt.Errorf("not a scene: expected %s%s", knownFormats, hintInside(folder))
	}
	var stations []int
	for _, p := range parts {
		stations = append(stations, p.station)
	}
	if err := options.check(stations); err != nil {
		return err
	}
	for _, p := range parts {
		if options.wants(p.station) {
			if err := format.read(s, filepath.Join(folder, p.name)); err != nil {
				return fmt.Errorf("%s: %w", p.name, err)
			}
		}
	}
	return nil
}

// findParts returns the files of the first format that the folder holds, in the order of their numbers.
func findParts(folder string) (folderFormat, []part, error) {
	entries, err := os.ReadDir(folder)
	for _, format := range folderFormats {
		var parts []part
		for _, entry := range entries {
			if match := format.pattern.FindStringSubmatch(entry.Name()); match != nil {
				number := func(group string) int {
					if at := format.pattern.SubexpIndex(group); at >= 0 {
						value, _ := strconv.Atoi(match[at]) // digits; too many give the largest int
						return value
					}
					return -1
				}
				parts = append(parts, part{entry.Name(), number("station"), number("set"), number("point"), number("receivers"), number("first")})
			}
		}
		if len(parts) > 0 {
			return format, numberStations(withoutBackhaul(parts)), err
		}
	}
	return folderFormat{}, nil, err
}

// withoutBackhaul leaves out the paths between base stations, unless there are no others.
func withoutBackhaul(parts []part) []part {
	toUsers := slices.DeleteFunc(slices.Clone(parts), func(p part) bool {
		return p.receivers >= 0 && slices.ContainsFunc(parts, func(other part) bool { return other.set == p.receivers })
	})
	if len(toUsers) == 0 {
		return parts
	}
	return toUsers
}

// numberStations sorts the parts, and counts the base stations that have a set and a point in place of a number.
func numberStations(parts []part) []part {
	order := func(p part) []int { return []int{p.station, p.set, p.point, p.receivers, p.first} }
	slices.SortStableFunc(parts, func(a, b part) int { return slices.Compare(order(a), order(b)) })
	count := 0
	for i, p := range parts {
		if i == 0 || p.set != parts[i-1].set || p.point != parts[i-1].point {
			count++
		}
		if p.station < 0 {
			parts[i].station = count
		}
	}
	return parts
}

// hintInside names a few scenes one level down, for somebody who gave their parent.
func hintInside(folder string) string {
	const most = 4
	var names []string
	entries, _ := os.ReadDir(folder) // it was just read
	for _, entry := range entries {
		path := filepath.Join(folder, entry.Name())
		if len(names) == most {
			break
		}
		if _, parts, _ := findParts(path); len(parts) > 0 || isPathList(path) {
			names = append(names, path)
		}
	}
	if names == nil {
		return ""
	}
	return "; scenes inside it include " + strings.Join(names, ", ")
}
