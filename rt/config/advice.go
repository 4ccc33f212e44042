package config

import (
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/runenames"
)

const (
	// lowestSpacingHz is under the 15 kHz subcarrier of LTE and NR, and above any usual spacing written in kHz.
	lowestSpacingHz = 7500
	// lowestCarrierHz is under every cellular band, and above any carrier written in kHz.
	lowestCarrierHz = 100e6
	// No array's elements are closer, in wavelengths. A spacing in metres, such as 0.043, is.
	closestElements = 0.15
	// Nor are subarrays further apart. A spacing in millimetres is.
	furthestElements = 10
	// shortestDelayNs is far below any radio's resolution. A delay in seconds is below it too.
	shortestDelayNs = 1e-3
)

// Warnings returns a line for each value that is possible but probably written in another unit, or has no effect.
// Each starts with its key.
func (c Config) Warnings() (warnings []string) {
	warn := func(suspect bool, key string, value float64, format string, values ...any) {
		if suspect {
			warnings = append(warnings, fmt.Sprintf("%s is %g, ", key, value)+fmt.Sprintf(format, values...))
		}
	}
	carrier := func(key string, hz float64) {
		warn(hz < lowestCarrierHz, key, hz, "which looks like kHz: the unit is Hz, so %g kHz is %ge3", hz, hz)
	}
	band := func(table string, b BandConfig) {
		carrier(table+".start_hz", b.StartHz)
		warn(b.SpacingHz < lowestSpacingHz, table+".spacing_hz", b.SpacingHz,
			"which looks like kHz: the unit is Hz, so %g kHz is %ge3", b.SpacingHz, b.SpacingHz)
	}
	elements := func(key string, count int, spacing float64) {
		warn(count > 1 && (spacing < closestElements || spacing > furthestElements), key, spacing,
			"which looks like a length: the unit is wavelengths at reference_hz, usually 0.5 to 1")
	}
	delay := func(key string, ns float64) {
		warn(ns != 0 && math.Abs(ns) < shortestDelayNs, key, ns, "which looks like seconds: the unit is ns, so write %.6g", ns*1e9)
	}
	band("uplink", c.Uplink.BandConfig)
	band("downlink", c.Downlink)
	if c.Array.ReferenceHz != c.Uplink.StartHz {
		carrier("array.reference_hz", c.Array.ReferenceHz)
	}
	elements("array.spacing_h", c.Array.Columns, c.Array.SpacingH)
	elements("array.spacing_v", c.Array.Rows, c.Array.SpacingV)
	delay("delay.min_ns", c.Delay.MinNs)
	delay("delay.max_ns", c.Delay.MaxNs)
	windowEndNs := c.Delay.MinNs + 1e9/(c.Uplink.SpacingHz*float64(c.Uplink.Comb))
	warn(c.Delay.MaxNs != 0 && c.Delay.MaxNs >= windowEndNs, "delay.max_ns", c.Delay.MaxNs,
		"which leaves nothing out: the delay window ends at %.0f ns", windowEndNs)
	return warnings
}

var (
	quotedText    = regexp.MustCompile(`"(?:[^"\\]|\\.)*"|'[^']*'`)
	numberAndUnit = regexp.MustCompile(`^([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(\pL+)$`)
	// unitExponents gives, by the ending of a key's name, the power of ten from a unit to the key's own.
	unitExponents = map[string]map[string]int{
		"_hz": {"hz": 0, "k": 3, "khz": 3, "m": 6, "mhz": 6, "g": 9, "ghz": 9, "thz": 12},
		"_ns": {"ps": -3, "ns": 0, "us": 3, "µs": 3, "μs": 3, "ms": 6, "s": 9},
	}
)

// explainLine names the cause in a line that is not TOML, where the parser's own message would mislead. Otherwise it returns "".
func explainLine(line string) string {
	code, _, _ := strings.Cut(quotedText.ReplaceAllString(line, `""`), "#")
	key, value, _ := strings.Cut(code, "=")
	key, value = strings.TrimSpace(key), strings.TrimSpace(value)
	if expected := withoutUnit(key, value); expected != "" {
		return fmt.Sprintf("%.64q is %.60s, expected %s", key, value, expected)
	}
	// Text copied from a web page or a PDF brings characters that look like the plain ones.
	for _, r := range code {
		if plain := plainForm(r); plain != "" {
			return fmt.Sprintf("%.60q holds a %s (%U), expected %s", line, strings.ToLower(runenames.Name(r)), r, plain)
		}
	}
	return ""
}

// plainForm says what to write instead of a character that looks like TOML and is not.
func plainForm(r rune) string {
	switch {
	case r <= unicode.MaxASCII:
		return ""
	case unicode.IsSpace(r):
		return "an ordinary space"
	case unicode.Is(unicode.Cf, r):
		return "none: it is invisible, so type the line again"
	case r == '−' || unicode.Is(unicode.Pd, r):
		return "the plain minus, -"
	case unicode.Is(unicode.Quotation_Mark, r):
		return `the plain quote, "`
	}
	return ""
}

// withoutUnit says how to write a number that came with a unit, or returns "" if the value is something else.
func withoutUnit(key, value string) string {
	match := numberAndUnit.FindStringSubmatch(strings.Join(strings.Fields(value), " "))
	if match == nil {
		return ""
	}
	number, err := strconv.ParseFloat(match[1], 64)
	for ending, exponents := range unitExponents {
		if exponent, known := exponents[strings.ToLower(match[2])]; known && err == nil && strings.HasSuffix(key, ending) {
			if exponent == 0 {
				return "the bare number " + formatValue(number)
			}
			return fmt.Sprintf("a number with no unit: write %se%d", strconv.FormatFloat(number, 'f', -1, 64), exponent)
		}
	}
	return "a number with no unit"
}
