package scene

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"strings"

	"extrap/internal/format/mat"
	"extrap/ndarray"
)

// In all versions of DeepMIMO the base station is the transmitter, so its angles are those of
// departure, and the angle called elevation or theta is from zenith. Powers are in dB, phases in degrees.

// readDeepMIMO4 reads the [users, paths] matrices beside a power file. NaN pads them.
func (s *Scene) readDeepMIMO4(powerPath string) error {
	folder, suffix := filepath.Dir(powerPath), strings.TrimPrefix(filepath.Base(powerPath), "power")
	var users, width int
	var columns [5][]float64
	for i, name := range [...]string{"power", "phase", "delay", "aod_az", "aod_el"} {
		err := withTable(filepath.Join(folder, name+suffix), func(t *table) {
			if i == 0 {
				users, width = t.matrix(name)
			}
			columns[i] = t.floats(name, users, width)
		})
		if err != nil {
			return fmt.Errorf("its %s file: %w", name, err)
		}
	}
	var rays []ray
	for user := range users {
		rays = rays[:0]
		for at := user * width; at < (user+1)*width; at++ {
			if !math.IsNaN(columns[0][at]) {
				rays = append(rays, ray{polarGain(columns[0][at], columns[1][at]), columns[2][at], columns[3][at], columns[4][at]})
			}
		}
		if err := s.add(rays); err != nil {
			return err
		}
	}
	return s.readJSONParameters(filepath.Join(folder, "params.json"))
}

func (s *Scene) readJSONParameters(path string) error {
	const maxBytes = 64 << 20
	file, err := ndarray.Open(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	var parameters struct {
		RayTracer struct{ Frequency float64 } `json:"rt_params"`
	}
	if err == nil {
		defer file.Close()
		err = json.NewDecoder(io.LimitReader(file, maxBytes)).Decode(&parameters)
	}
	// Python writes NaN and Infinity, which are no JSON. The carrier is only a label, so it is left unknown.
	if syntax := (*json.SyntaxError)(nil); err != nil && !errors.As(err, &syntax) {
		return fmt.Errorf("params.json: %w", err)
	}
	s.CarrierHz = parameters.RayTracer.Frequency
	return nil
}

// readMatParameters takes the carrier from a v2 or v3 parameter file, if there is one, and returns the transmit power.
func (s *Scene) readMatParameters(path string) (transmitDBm float64, err error) {
	if _, err := os.Stat(path); errors.Is(err, fs.ErrNotExist) {
		return 0, nil
	}
	err = withTable(path, func(t *table) { s.CarrierHz, transmitDBm = t.scalar("carrier_freq", 0), t.scalar("transmit_power", 0) })
	if err != nil {
		return 0, fmt.Errorf("%s: %w", filepath.Base(path), err)
	}
	return transmitDBm, nil
}

// Rows of a v3 user's matrix, which has a column for each path.
const (
	v3PhaseDeg = iota
	v3DelayS
	v3PowerDBm
	_ // arrival phi
	_ // arrival theta
	v3DeparturePhi
	v3DepartureTheta
	v3MinRows
	v3MaxRows = 64
)

// readDeepMIMO3 reads a cell array with a struct for each user. Of four polarization pairs it reads VV.
func (s *Scene) readDeepMIMO3(path string) error {
	transmitDBm, err := s.readMatParameters(filepath.Join(filepath.Dir(path), "params.mat"))
	if err != nil {
		return err
	}
	file, err := ndarray.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	channels, err := mat.Find(file, "channels", "channels_VV")
	if err != nil {
		return err
	}
	return channels.EachCell(func(user mat.Matrix) error {
		rays, err := deepMIMO3Rays(user, transmitDBm)
		if err != nil {
			return fmt.Errorf("user %d: %w", len(s.Users)+s.Unreached, err)
		}
		return s.add(rays)
	})
}

func deepMIMO3Rays(user mat.Matrix, transmitDBm float64) ([]ray, error) {
	if user.Len() == 0 {
		return nil, nil
	}
	p, err := user.Field("p")
	if err != nil || p.Len() == 0 {
		return nil, err
	}
	if len(p.Shape) != 2 || p.Shape[0] < v3MinRows || p.Shape[0] > v3MaxRows || p.Shape[1] > MaxPathsPerUser {
		return nil, fmt.Errorf("the paths are %s, expected %d to %d rows and at most %d columns", p.Header, v3MinRows, v3MaxRows, MaxPathsPerUser)
	}
	array, err := p.Array()
	if err != nil {
		return nil, err
	}
	values, err := array.Floats()
	if err != nil {
		return nil, err
	}
	rays := make([]ray, p.Shape[1])
	for i := range rays {
		row := func(r int) float64 { return values[r*len(rays)+i] }
		rays[i] = ray{polarGain(row(v3PowerDBm)-transmitDBm, row(v3PhaseDeg)), row(v3DelayS), row(v3DeparturePhi), row(v3DepartureTheta)}
	}
	return rays, nil
}

var v2Suffix = regexp.MustCompile(`\.\d+\.CIR\.mat$`)

// readDeepMIMO2 reads two flat lists side by side. Each holds the number of users, then for each user a
// number and a count of paths, then four values a path: number, phase, delay, power in the CIR
// file, and number, phi, theta, power in the DoD file.
func (s *Scene) readDeepMIMO2(cirPath string) error {
	transmitDBm, err := s.readMatParameters(v2Suffix.ReplaceAllString(cirPath, ".params.mat"))
	if err != nil {
		return err
	}
	var lists [2]*ndarray.Stream
	for i, kind := range [...]string{"CIR", "DoD"} {
		file, err := ndarray.Open(strings.TrimSuffix(cirPath, "CIR.mat") + kind + ".mat")
		if err == nil {
			defer file.Close()
			lists[i], err = streamVariable(file, kind+"_array_full")
		}
		if err != nil {
			return fmt.Errorf("its %s file: %w", kind, err)
		}
	}
	return s.readDeepMIMO2Lists(lists[0], lists[1], transmitDBm)
}

func streamVariable(file *ndarray.File, name string) (*ndarray.Stream, error) {
	matrix, err := mat.Find(file, name)
	if err != nil {
		return nil, err
	}
	array, err := matrix.Array()
	if err != nil {
		return nil, err
	}
	return array.Stream()
}

func (s *Scene) readDeepMIMO2Lists(cir, dod *ndarray.Stream, transmitDBm float64) error {
	var c, d [4]float64
	read := func(count int) error { return cmp.Or(cir.Read(c[:count]), dod.Read(d[:count])) }
	// readCount reads values of which the last is a count that both files must agree on.
	readCount := func(values, most int, what string) (int, error) {
		if err := read(values); err != nil {
			return 0, err
		}
		if c[values-1] != d[values-1] {
			return 0, fmt.Errorf("the CIR file has %g %s where the DoD file has %g", c[values-1], what, d[values-1])
		}
		return checkCount(c[values-1], most, what)
	}
	users, err := readCount(1, MaxUsers, "users")
	if err != nil {
		return err
	}
	var rays []ray
	for range users {
		paths, err := readCount(2, MaxPathsPerUser, "paths")
		for rays = rays[:0]; err == nil && len(rays) < paths; {
			err = read(4)
			rays = append(rays, ray{polarGain(c[3]-transmitDBm, c[1]), c[2], d[1], d[2]})
		}
		if err == nil {
			err = s.add(rays)
		}
		if err != nil {
			return err
		}
	}
	return nil
}
