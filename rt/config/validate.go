package config

import (
	"cmp"
	"fmt"
	"net"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"extrap/dsp"
)

// Limits on the [runtime] table, well above real use.
const (
	MaxWorkers   = 256
	MaxChannels  = 64
	MaxRingSlots = 4096
	maxCPUIndex  = 1023 // the last bit of a cpu_set_t
	// The lowest carrier that is believed: anything less was written in kHz, MHz or GHz.
	minCarrierHz    = 1e6
	maxCarrierHz    = 1e13 // infrared
	maxFIFOPriority = 99   // Linux's
	maxDeviceID     = 255
)

var segmentNamePattern = regexp.MustCompile(`^[A-Za-z0-9_][A-Za-z0-9_.-]{0,63}$`)

// Validate returns an error that names the first impossible value by its key. It opens no file.
func (c Config) Validate() error {
	if err := c.validateGeometry(); err != nil {
		return err
	}
	if err := c.InputLayout().Validate(); err != nil {
		return fmt.Errorf("input.%w", err)
	}
	if err := c.OutputLayout().Validate(); err != nil {
		return fmt.Errorf("output.%w", err)
	}
	return cmp.Or(
		checkChoice("extraction.method", c.Extraction.Method, MethodJoint, MethodTextbook),
		c.Options().Validate(),
		checkRange("tracking.users", c.Tracking.Users, 0, dsp.MaxTrackedUsers),
		checkChoice("model.provider", c.Model.Provider, "cpu", "cuda", "tensorrt"),
		checkRange("model.device_id", c.Model.DeviceID, 0, maxDeviceID),
		c.Runtime.validate(),
		c.Sidecar.validate(),
	)
}

func (c Config) validateGeometry() error {
	err := cmp.Or(
		checkCarrier("uplink.start_hz", c.Uplink.StartHz),
		checkCarrier("downlink.start_hz", c.Downlink.StartHz),
		checkCarrier("array.reference_hz", c.Array.ReferenceHz),
		c.SoundingGeometry().Validate(),
		checkSpacing("uplink.spacing_hz", c.Uplink.BandConfig),
		checkSpacing("downlink.spacing_hz", c.Downlink),
		checkChoice("array.response", c.Array.Response, ResponseNarrowband, ResponseWideband),
		checkRange("uplink.ue_ports", cmp.Or(c.Uplink.UEPorts, 1), 1, dsp.MaxUEPorts),
		checkRange("uplink.comb", c.Uplink.Comb, 1, c.Uplink.Tones),
		checkRange("uplink.comb_offset", c.Uplink.CombOffset, 0, c.Uplink.Comb-1),
	)
	if err != nil {
		return err
	}
	if left := c.Uplink.Tones - len(c.Uplink.ignoredTones()); left < dsp.MinTones {
		return fmt.Errorf("uplink.comb is %d and leaves %d of %d tones, expected at least %d",
			c.Uplink.Comb, left, c.Uplink.Tones, dsp.MinTones)
	}
	return c.Geometry().Validate()
}

func (r RuntimeConfig) validate() error {
	for i, cpu := range r.CPUs {
		if cpu < 0 || cpu > maxCPUIndex {
			return fmt.Errorf("runtime.cpus holds %d, expected 0 to %d", cpu, maxCPUIndex)
		}
		if slices.Contains(r.CPUs[:i], cpu) {
			return fmt.Errorf("runtime.cpus holds %d twice", cpu)
		}
	}
	if len(r.CPUs) > 0 && len(r.CPUs) < r.Workers {
		return fmt.Errorf("runtime.cpus is %v, expected a CPU for each of %d workers", r.CPUs, r.Workers)
	}
	if r.RingSlots < 2 || r.RingSlots > MaxRingSlots || r.RingSlots&(r.RingSlots-1) != 0 {
		return fmt.Errorf("runtime.ring_slots is %d, expected a power of two from 2 to %d", r.RingSlots, MaxRingSlots)
	}
	return cmp.Or(
		checkRange("runtime.workers", r.Workers, 1, MaxWorkers),
		checkRange("runtime.fifo_priority", r.FIFOPriority, 0, maxFIFOPriority),
		checkChoice("runtime.wait", r.Wait, WaitFutex, WaitSpin),
		checkRange("runtime.channels", r.Channels, 1, MaxChannels),
	)
}

func (s SidecarConfig) validate() error {
	if !segmentNamePattern.MatchString(s.Name) {
		return fmt.Errorf("sidecar.name is %q, expected 1 to 64 letters, digits, '_', '.' or '-'", s.Name)
	}
	if s.MetricsListen == "" {
		return nil
	}
	_, port, splitErr := net.SplitHostPort(s.MetricsListen)
	if _, portErr := strconv.ParseUint(port, 10, 16); splitErr != nil || portErr != nil {
		return fmt.Errorf(`sidecar.metrics_listen is %q, expected [host]:port such as ":9464"`, s.MetricsListen)
	}
	return nil
}

func checkCarrier(key string, hz float64) error {
	if !(hz >= minCarrierHz && hz <= maxCarrierHz) {
		return fmt.Errorf("%s is %g, expected a radio frequency in Hz such as 3.4e9", key, hz)
	}
	return nil
}

func checkSpacing(key string, band BandConfig) error {
	const minSpacingHz = 100
	if !(band.SpacingHz >= minSpacingHz && band.SpacingHz <= band.StartHz) {
		return fmt.Errorf("%s is %g, expected %d Hz up to start_hz, such as 2.5e6", key, band.SpacingHz, minSpacingHz)
	}
	return nil
}

func checkRange(key string, value, low, high int) error {
	if value < low || value > high {
		return fmt.Errorf("%s is %d, expected %d to %d", key, value, low, high)
	}
	return nil
}

func checkChoice(key, value string, choices ...string) error {
	if slices.Contains(choices, value) {
		return nil
	}
	last := len(choices) - 1
	return fmt.Errorf("%s is %q, expected %s or %s", key, value, strings.Join(choices[:last], ", "), choices[last])
}
