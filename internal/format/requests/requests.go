// Package requests reads and writes the CSV file that says, for each frame of an array, what a host
// would say in its request: whose frame it is, when it was sounded and on which tones.
package requests

import (
	"errors"
	"fmt"
	"math"
	"strconv"

	"extrap/dsp"
	"extrap/internal/format/trace"
)

// column is one field of a frame, as text.
type column struct {
	name   string
	parse  func(dst *trace.Frame, number string) error
	format func(*trace.Frame) string
}

var columns = []column{
	whole("user_id", math.MaxUint32, func(f *trace.Frame) *uint32 { return &f.UserID }),
	whole("time_ns", math.MaxInt64, func(f *trace.Frame) *int64 { return &f.TimeNs }),
	whole("first_tone", dsp.MaxTones, func(f *trace.Frame) *int { return &f.FirstTone }),
	whole("tones", dsp.MaxTones, func(f *trace.Frame) *int { return &f.Tones }),
	{"comb_offset", parseCombOffset, formatCombOffset},
	{"noise_power", parseNoisePower, func(f *trace.Frame) string { return strconv.FormatFloat(f.NoisePower, 'g', -1, 64) }},
	whole("ue_ports", dsp.MaxUEPorts, func(f *trace.Frame) *int { return &f.UEPorts }),
}

func columnNames() []string {
	names := make([]string, len(columns))
	for i, c := range columns {
		names[i] = c.name
	}
	return names
}

func whole[T int | int64 | uint32](name string, most int64, field func(*trace.Frame) *T) column {
	parse := func(dst *trace.Frame, number string) error {
		value, err := parseWhole(number, most)
		*field(dst) = T(value)
		return err
	}
	return column{name, parse, func(f *trace.Frame) string { return fmt.Sprint(*field(f)) }}
}

func parseCombOffset(dst *trace.Frame, number string) error {
	offset, err := parseWhole(number, dsp.MaxTones)
	dst.CombOffset, dst.HasCombOffset = int(offset), true
	return err
}

func formatCombOffset(f *trace.Frame) string {
	if !f.HasCombOffset {
		return ""
	}
	return strconv.Itoa(f.CombOffset)
}

func parseNoisePower(dst *trace.Frame, number string) (err error) {
	if dst.NoisePower, err = strconv.ParseFloat(number, 64); err != nil || dst.NoisePower < 0 {
		return errors.New("expected a finite power of 0 or more, not in dB")
	}
	return nil
}
