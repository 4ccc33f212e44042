package dsp

import (
	"fmt"
	"math"
)

// Limits on a geometry, well above any deployed radio.
const (
	MaxPorts   = 4096
	MaxTones   = 8192
	MaxSamples = 1 << 22 // ports × tones of one band
	// MinTones is the fewest usable uplink tones from which a delay and the noise can be told apart.
	MinTones = 4
)

// Array is a uniform planar array. A line array has one row or one column.
type Array struct {
	Columns, Rows      int
	Polarizations      int     // 1 or 2
	SpacingH, SpacingV float64 // wavelengths at ReferenceHz
	ReferenceHz        float64
	Wideband           bool // phase slopes grow with frequency (beam squint)
}

// Ports returns the number of antenna ports.
func (a Array) Ports() int { return a.Polarizations * a.Columns * a.Rows }

// Squint returns the factor on the array's phase slopes at a frequency.
func (a Array) Squint(hz float64) float64 {
	if a.Wideband {
		return hz / a.ReferenceHz
	}
	return 1
}

// Band is a set of evenly spaced tones.
type Band struct {
	StartHz, SpacingHz float64
	Tones              int
}

// ToneHz returns the frequency of a tone.
func (b Band) ToneHz(tone int) float64 { return b.StartHz + b.SpacingHz*float64(tone) }

// CentreHz returns the frequency halfway between the first and the last tone.
func (b Band) CentreHz() float64 { return b.StartHz + b.SpacingHz*float64(b.Tones-1)/2 }

// Geometry describes the array and the two bands.
type Geometry struct {
	Array            Array
	Uplink, Downlink Band
	// MinDelayS starts the delay window, which is one over the spacing of the usable uplink tones long.
	MinDelayS float64
	// MaxDelayS, unless it is 0, ends the user's delays. Later paths, such as those of another cyclic shift,
	// are fitted and left out of the answer.
	MaxDelayS float64
	// MissingTones and DeadPorts list uplink samples that are ignored, whatever they hold.
	// The downlink is predicted for every port and tone.
	MissingTones, DeadPorts []int
}

// UplinkSamples returns the length of an uplink frame.
func (g Geometry) UplinkSamples() int { return g.Array.Ports() * g.Uplink.Tones }

// DownlinkSamples returns the length of a downlink frame.
func (g Geometry) DownlinkSamples() int { return g.Array.Ports() * g.Downlink.Tones }

// Validate returns an error that names the first impossible value by its configuration key.
func (g Geometry) Validate() error {
	if err := g.Array.validate(); err != nil {
		return err
	}
	if err := g.Uplink.validate("uplink", MinTones, g.Array.Ports()); err != nil {
		return err
	}
	if err := g.Downlink.validate("downlink", 1, g.Array.Ports()); err != nil {
		return err
	}
	if !(math.Abs(g.MinDelayS) <= 1e-3) {
		return fmt.Errorf("delay.min_ns is %g, expected -1e6 to 1e6", g.MinDelayS*1e9)
	}
	if g.MaxDelayS != 0 && !(g.MaxDelayS > g.MinDelayS && g.MaxDelayS <= 1) {
		return fmt.Errorf("delay.max_ns is %g, expected 0 (none) or a value above delay.min_ns, %g", g.MaxDelayS*1e9, g.MinDelayS*1e9)
	}
	if err := validateMask("uplink.missing_tones", g.MissingTones, g.Uplink.Tones, MinTones); err != nil {
		return err
	}
	return validateMask("array.dead_ports", g.DeadPorts, g.Array.Ports(), (g.Array.Ports()+1)/2)
}

func (a Array) validate() error {
	switch {
	case a.Columns < 1 || a.Columns > MaxPorts:
		return fmt.Errorf("array.columns is %d, expected 1 to %d", a.Columns, MaxPorts)
	case a.Rows < 1 || a.Rows > MaxPorts:
		return fmt.Errorf("array.rows is %d, expected 1 to %d", a.Rows, MaxPorts)
	case a.Polarizations != 1 && a.Polarizations != 2:
		return fmt.Errorf("array.polarizations is %d, expected 1 or 2", a.Polarizations)
	case a.Ports() > MaxPorts:
		return fmt.Errorf("the array has %d ports, expected at most %d", a.Ports(), MaxPorts)
	}
	if err := validatePositive("array.spacing_h", a.SpacingH); err != nil {
		return err
	}
	if err := validatePositive("array.spacing_v", a.SpacingV); err != nil {
		return err
	}
	return validatePositive("array.reference_hz", a.ReferenceHz)
}

func (b Band) validate(name string, minTones, ports int) error {
	if b.Tones < minTones || b.Tones > MaxTones {
		return fmt.Errorf("%s.tones is %d, expected %d to %d", name, b.Tones, minTones, MaxTones)
	}
	if b.Tones*ports > MaxSamples {
		return fmt.Errorf("a %s frame has %d samples, expected at most %d", name, b.Tones*ports, MaxSamples)
	}
	if err := validatePositive(name+".start_hz", b.StartHz); err != nil {
		return err
	}
	return validatePositive(name+".spacing_hz", b.SpacingHz)
}

func validatePositive(key string, value float64) error {
	if !(value > 0) || math.IsInf(value, 0) {
		return fmt.Errorf("%s is %g, expected a finite value above 0", key, value)
	}
	return nil
}

func validateMask(key string, masked []int, size, minLeft int) error {
	seen := make([]bool, size)
	for _, index := range masked {
		if index < 0 || index >= size {
			return fmt.Errorf("%s holds %d, expected 0 to %d", key, index, size-1)
		}
		if seen[index] {
			return fmt.Errorf("%s holds %d twice", key, index)
		}
		seen[index] = true
	}
	if left := size - len(masked); left < minLeft {
		return fmt.Errorf("%s leaves %d of %d, expected at least %d", key, left, size, minLeft)
	}
	return nil
}

// ReferenceGeometry returns the paper's set-up: 16×8 ports, 80 MHz measured at 3.4 GHz, 80 MHz predicted at 3.5 GHz.
func ReferenceGeometry() Geometry {
	return Geometry{
		Array:     Array{Columns: 16, Rows: 8, Polarizations: 1, SpacingH: 0.5, SpacingV: 0.5, ReferenceHz: 3.4e9},
		Uplink:    Band{StartHz: 3.4e9, SpacingHz: 2.5e6, Tones: 32},
		Downlink:  Band{StartHz: 3.5e9, SpacingHz: 2.5e6, Tones: 32},
		MinDelayS: -50e-9,
	}
}
