package frames

import (
	"fmt"
	"slices"
	"strings"

	"extrap/dsp"
	"extrap/ndarray"
)

// axis is the meaning of one axis of an array. The constants are in the order of a clean file.
type axis int

const (
	frameAxis axis = iota
	uePortAxis
	polarizationAxis
	portAxis // beside a polarization axis, the ports of one polarization
	columnAxis
	rowAxis
	toneAxis
	iqAxis   // real and imaginary
	unitAxis // of size 1, with no meaning
)

var axisNames = []string{"frames", "ue_ports", "polarizations", "ports", "columns", "rows", "tones", "iq", "1"}

func formatAxes(axes []axis) string {
	names := make([]string, len(axes))
	for i, meaning := range axes {
		names[i] = axisNames[meaning]
	}
	return strings.Join(names, ",")
}

func splitNames(text string) []string {
	return strings.FieldsFunc(strings.ToLower(text), func(r rune) bool { return strings.ContainsRune(", []", r) })
}

// findAxis returns -1 for an unknown name. Any start of a name that fits only one will do, and "p" is ports.
func findAxis(word string) axis {
	switch word {
	case "p", "po":
		return portAxis
	case "ue-ports", "ueports":
		return uePortAxis
	case "cols":
		return columnAxis
	case "pols":
		return polarizationAxis
	}
	return axis(slices.IndexFunc(axisNames, func(name string) bool { return strings.HasPrefix(name, word) }))
}

// parseAxes reads --axes.
func parseAxes(text string) ([]axis, error) {
	var axes []axis
	for _, word := range splitNames(text) {
		meaning := findAxis(word)
		if meaning < 0 {
			return nil, fmt.Errorf("--axes holds %q, expected names from %s", word, strings.Join(axisNames, ", "))
		}
		if meaning != unitAxis && meaning != frameAxis && slices.Contains(axes, meaning) {
			return nil, fmt.Errorf("--axes names %s twice", axisNames[meaning])
		}
		axes = append(axes, meaning)
	}
	if slices.Contains(axes, portAxis) && (slices.Contains(axes, columnAxis) || slices.Contains(axes, rowAxis)) {
		return nil, fmt.Errorf("--axes is %q, expected either ports, or columns and rows", text)
	}
	return axes, nil
}

// size returns the length that one of the axes must have. The frame axis may have any.
func (s Shape) size(meaning axis, axes []axis) int {
	if meaning == portAxis && slices.Contains(axes, polarizationAxis) {
		return s.Columns * s.Rows
	}
	return [...]int{0, max(s.UEPorts, 1), s.Polarizations, s.Ports(), s.Columns, s.Rows, s.Tones, 2, 1}[meaning]
}

// checkAxes checks the axes that the user named.
func checkAxes(header ndarray.Header, axes []axis, want Shape) error {
	if len(axes) != len(header.Shape) {
		return fmt.Errorf("--axes names %d axes, expected %d for %s", len(axes), len(header.Shape), header)
	}
	if isComplex := header.Type.Kind == ndarray.Complex; isComplex == slices.Contains(axes, iqAxis) {
		return fmt.Errorf("the array is %s and --axes is %s, expected either complex numbers or an iq axis", header, formatAxes(axes))
	}
	samples := 1
	for i, meaning := range axes {
		if meaning == frameAxis {
			continue
		}
		if size := want.size(meaning, axes); header.Shape[i] != size {
			origin := "the configuration"
			if meaning == uePortAxis {
				origin = "--ue-ports or the uplink"
			}
			return fmt.Errorf("the array is %s: its %s axis has size %d, expected %d from %s", header, axisNames[meaning], header.Shape[i], size, origin)
		}
		if meaning != iqAxis {
			samples *= header.Shape[i]
		}
	}
	if samples != want.Samples() {
		return fmt.Errorf("--axes %s gives frames of %d samples, expected %s", formatAxes(axes), samples, want.describe(" × "))
	}
	return nil
}

// inferAxes finds the axes from their sizes. The order of a clean file wins wherever it fits,
// so that 32 frames of 32 tones need no flag; any other order must be the only one that fits.
func inferAxes(header ndarray.Header, want Shape) ([]axis, error) {
	var readings [][]axis
	for _, needed := range neededAxes(header, want) {
		readings = append(readings, assignAxes(header.Shape, nil, needed, want)...)
	}
	if at := slices.IndexFunc(readings, inCleanOrder); at >= 0 {
		return readings[at], nil
	}
	switch {
	case len(readings) == 1:
		return readings[0], nil
	case len(readings) > 1:
		names := make([]string, len(readings))
		for i, reading := range readings {
			names[i] = formatAxes(reading)
		}
		return nil, fmt.Errorf("the array is %s, which can be read as %s: choose one with --axes", header, strings.Join(names, " or "))
	case header.Type.Kind != ndarray.Complex:
		return nil, fmt.Errorf("the array is %s, expected complex [frames, %s], or real with an axis of 2 for the real and imaginary parts%s", header, want.describe(", "), suggestAxes(header, want))
	}
	return nil, fmt.Errorf("the array is %s, expected [frames, %s] from the configuration, in any order%s", header, want.describe(", "), suggestAxes(header, want))
}

// inferUEPorts is inferAxes for a configuration that allows several UE ports: if no reading fits without them, the
// clean order is tried with each count.
func inferUEPorts(header ndarray.Header, want *Shape, most int) ([]axis, error) {
	axes, err := inferAxes(header, *want)
	for wider := *want; err != nil && want.UEPorts == 0 && wider.UEPorts < most; {
		wider.UEPorts++
		if axes, err := inferAxes(header, wider); err == nil && inCleanOrder(axes) {
			*want = wider
			return axes, nil
		}
	}
	return axes, err
}

// suggestAxes returns advice for an array that holds the ports and the tones among further axes. Sizes cannot
// tell UE antennas from symbols or users, so the choice is left to the user.
func suggestAxes(header ndarray.Header, want Shape) string {
	axes, needed := make([]axis, len(header.Shape)), []axis{toneAxis, portAxis}
	if header.Type.Kind != ndarray.Complex {
		needed = slices.Insert(needed, 0, iqAxis)
	}
	for _, meaning := range needed {
		at := len(axes) - 1
		for at >= 0 && (axes[at] != frameAxis || header.Shape[at] != want.size(meaning, nil)) {
			at--
		}
		if at < 0 {
			return ""
		}
		axes[at] = meaning
	}
	return fmt.Sprintf("; for further axes give --ue-ports, or --axes %s with ue_ports in place of an axis of UE antennas", formatAxes(axes))
}

// settleUEPorts takes the number of UE ports from the axis of that name, unless it is known.
func (s *Shape) settleUEPorts(header ndarray.Header, axes []axis) error {
	if at := slices.Index(axes, uePortAxis); at >= 0 && at < len(header.Shape) && s.UEPorts == 0 {
		if s.UEPorts = header.Shape[at]; s.UEPorts > dsp.MaxUEPorts {
			return fmt.Errorf("the array is %s: its ue_ports axis has size %d, expected at most %d; name it frames to take each alone", header, s.UEPorts, dsp.MaxUEPorts)
		}
	}
	return nil
}

func inCleanOrder(axes []axis) bool {
	return slices.IsSorted(slices.DeleteFunc(slices.Clone(axes), func(a axis) bool { return a == unitAxis }))
}

// neededAxes lists the distinct sets of axes longer than 1 that make up a frame.
func neededAxes(header ndarray.Header, want Shape) [][]axis {
	var sets [][]axis
	var seenSizes [][]int
	for _, ports := range [][]axis{{portAxis}, {polarizationAxis, portAxis}, {polarizationAxis, columnAxis, rowAxis}} {
		all := slices.Concat([]axis{uePortAxis}, ports, []axis{toneAxis})
		if header.Type.Kind != ndarray.Complex {
			all = append(all, iqAxis)
		}
		var set []axis
		var sizes []int
		for _, meaning := range all {
			if size := want.size(meaning, all); size > 1 {
				set, sizes = append(set, meaning), append(sizes, size)
			}
		}
		if !slices.ContainsFunc(seenSizes, func(seen []int) bool { return slices.Equal(seen, sizes) }) {
			sets, seenSizes = append(sets, set), append(seenSizes, sizes)
		}
	}
	return sets
}

// assignAxes returns every way to go on from the axes chosen so far that uses each needed axis once.
func assignAxes(shape []int, chosen, needed []axis, want Shape) [][]axis {
	if len(chosen) == len(shape) {
		if slices.ContainsFunc(needed, func(a axis) bool { return !slices.Contains(chosen, a) }) {
			return nil
		}
		return [][]axis{slices.Clone(chosen)}
	}
	size := shape[len(chosen)]
	if size == 1 {
		return assignAxes(shape, append(chosen, unitAxis), needed, want)
	}
	var readings [][]axis
	for _, meaning := range append([]axis{frameAxis}, needed...) {
		if !slices.Contains(chosen, meaning) && (meaning == frameAxis || want.size(meaning, needed) == size) {
			readings = append(readings, assignAxes(shape, append(chosen, meaning), needed, want)...)
		}
	}
	return readings
}
