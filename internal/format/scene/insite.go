package scene

import (
	"bufio"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"

	"extrap/ndarray"
)

// Columns of a path's line in a .paths .p2m file. Theta is from zenith.
const (
	inSiteInteractions = 1 + iota
	inSitePowerDBm
	inSitePhaseDeg
	inSiteDelayS
	_ // arrival theta
	_ // arrival phi
	inSiteDepartureTheta
	inSiteDeparturePhi
	inSiteColumns

	maxInteractions = 1000
)

func (s *Scene) readInSiteFile(path string) error {
	file, err := ndarray.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	return s.readInSite(file)
}

// readInSite reads Wireless InSite's paths from one transmitter, which is taken as the base station.
func (s *Scene) readInSite(r io.Reader) error {
	lines := &lineReader{scanner: bufio.NewScanner(r)}
	var rays []ray
	for range lines.count(lines.numbers(1, "the number of receivers")[0], MaxUsers, "receivers") {
		paths := lines.count(lines.numbers(2, "a receiver's number and its count of paths")[1], MaxPathsPerUser, "paths")
		if paths > 0 {
			lines.numbers(3, "a receiver's power, mean delay and delay spread, as in a .paths file")
		}
		rays = rays[:0]
		for range paths {
			v := lines.numbers(inSiteColumns, "a path's number, interactions, power, phase, delay and four angles")
			rays = append(rays, ray{polarGain(v[inSitePowerDBm], v[inSitePhaseDeg]), v[inSiteDelayS], v[inSiteDeparturePhi], v[inSiteDepartureTheta]})
			points := lines.count(v[inSiteInteractions], maxInteractions, "interactions") + 2
			lines.next("a path's interactions, such as Tx-R-Rx")
			for range points {
				lines.numbers(3, "the place of an interaction")
			}
		}
		if lines.err != nil {
			break
		}
		if err := s.add(rays); err != nil {
			return err
		}
	}
	if lines.err == nil && lines.next("") != "" {
		return fmt.Errorf("line %d follows the last receiver, expected the end of the file", lines.number)
	}
	return lines.err
}

// lineReader yields the lines that are neither blank nor comments. After an error it yields zeros.
type lineReader struct {
	scanner *bufio.Scanner
	number  int
	values  [inSiteColumns]float64
	err     error
}

// next returns a line. The end of the file is an error, unless nothing is expected.
func (l *lineReader) next(expected string) string {
	for l.err == nil && l.scanner.Scan() {
		l.number++
		if line := strings.TrimSpace(strings.TrimPrefix(l.scanner.Text(), "\ufeff")); line != "" && line[0] != '#' {
			return line
		}
	}
	switch {
	case l.err != nil:
	case l.scanner.Err() != nil:
		l.err = fmt.Errorf("line %d: %w", l.number+1, l.scanner.Err())
	case expected != "":
		l.err = fmt.Errorf("%w after line %d, expected %s", ndarray.ErrTruncated, l.number, expected)
	}
	return ""
}

// numbers returns a line of count numbers, which are valid until the next call.
func (l *lineReader) numbers(count int, expected string) []float64 {
	line := l.next(expected)
	fields := strings.Fields(line)
	ok := len(fields) == count
	for i := 0; ok && i < count; i++ {
		var err error
		l.values[i], err = strconv.ParseFloat(fields[i], 64)
		ok = err == nil
	}
	if !ok && l.err == nil {
		l.err = fmt.Errorf("line %d is %.80q, expected %s", l.number, line, expected)
	}
	return l.values[:count]
}

func (l *lineReader) count(value float64, most int, what string) int {
	if l.err != nil {
		return 0
	}
	count, err := checkCount(value, most, what)
	if err != nil {
		l.err = fmt.Errorf("line %d: %w", l.number, err)
	}
	return count
}

func checkCount(value float64, most int, what string) (int, error) {
	if !(value >= 0 && value <= float64(most) && value == math.Trunc(value)) {
		return 0, fmt.Errorf("the file claims %g %s, expected a whole number from 0 to %d", value, what, most)
	}
	return int(value), nil
}
