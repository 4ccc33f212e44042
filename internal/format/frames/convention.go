package frames

import (
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/pflag"

	"extrap/dsp"
	"extrap/rt/config"
	"extrap/rt/samples"
)

// Convention is how a user's files differ from the clean form in ways that their shape does not show. It holds
// for the uplink, the true downlink and a predicted one alike, so that they can be compared with each other.
type Convention struct {
	// These mean what the keys of [input] do.
	FFTOrder, ReverseTones, Conjugate bool
	// PortOrder names the array's axes within a file's one axis of ports, the slowest first.
	PortOrder string
	// ApplyInput takes the uplink as [input] describes it, and the downlink as [output] does but with no gaps.
	ApplyInput bool
}

func (c *Convention) addFlags(flags *pflag.FlagSet) {
	flags.BoolVar(&c.FFTOrder, "fft-order", false, "the files start with the centre tone, as an FFT leaves it")
	flags.BoolVar(&c.ReverseTones, "reverse-tones", false, "the files start with the highest tone")
	flags.BoolVar(&c.Conjugate, "conjugate", false, "the files hold the conjugate of the channel")
	flags.StringVar(&c.PortOrder, "port-order", "", "the `order` of the files' ports, slowest first (default: polarizations,columns,rows)")
	flags.BoolVar(&c.ApplyInput, "apply-input", false, "read each frame as a host's buffer, with the strides, port_map and tone order of [input]")
}

// PortMap returns where each port lies if the array's axes are in an order such as "columns,rows,polarizations".
func PortMap(order string, array dsp.Array) ([]int, error) {
	sizes := map[axis]int{polarizationAxis: array.Polarizations, columnAxis: array.Columns, rowAxis: array.Rows}
	refusal := fmt.Errorf("--port-order is %q, expected polarizations, columns and rows in any order", order)
	strides, stride := map[axis]int{}, 1
	for _, word := range slices.Backward(splitNames(order)) {
		meaning := findAxis(word)
		if strings.HasPrefix("polarizations", word) {
			meaning = polarizationAxis
		}
		if sizes[meaning] == 0 || strides[meaning] != 0 {
			return nil, refusal
		}
		strides[meaning], stride = stride, stride*sizes[meaning]
	}
	if stride != array.Ports() {
		return nil, refusal
	}
	portMap := []int{0}
	for _, meaning := range []axis{polarizationAxis, columnAxis, rowAxis} {
		portMap = (&span{size: sizes[meaning], blockStride: strides[meaning]}).spread(portMap)
	}
	return portMap, nil
}

// layout returns how complex64 frames of one band lie in the user's files.
func (c Convention) layout(configured samples.Layout, array dsp.Array) (l samples.Layout, err error) {
	if l = samples.Plain(configured.Ports, configured.Tones); c.ApplyInput {
		l = configured
	}
	l.Format = samples.Float32
	l.FFTOrder, l.ReverseTones, l.Conjugate = l.FFTOrder || c.FFTOrder, l.ReverseTones || c.ReverseTones, l.Conjugate || c.Conjugate
	if c.PortOrder != "" && len(l.PortMap) > 0 {
		return l, fmt.Errorf("--port-order is %q and --apply-input brings a port_map, expected one of them", c.PortOrder)
	}
	if c.PortOrder != "" {
		l.PortMap, err = PortMap(c.PortOrder, array)
	}
	return l, err
}

// flagsOf names the flags that give a layout's order of tones and ports.
func flagsOf(l samples.Layout) (flags []string) {
	for flag, isSet := range map[string]bool{
		"--fft-order": l.FFTOrder, "--reverse-tones": l.ReverseTones, "--conjugate": l.Conjugate, "--port-order": !slices.IsSorted(l.PortMap),
	} {
		if isSet {
			flags = append(flags, flag)
		}
	}
	slices.Sort(flags)
	return flags
}

func withoutStrides(l samples.Layout) samples.Layout {
	l.PortStride, l.ToneStride, l.UEPortStride = 0, 0, 0
	return l
}

// hasStrides reports whether a layout's strides differ from the packed ones.
func hasStrides(l samples.Layout) bool {
	port, tone := l.Strides()
	return port != l.Tones || tone != 1 || l.UEPortBytes() != withoutStrides(l).UEPortBytes()
}

// unapplied lists the keys of [input] that are set, and that no flag stands in for.
func (c Convention) unapplied(cfg config.Config) (keys []string) {
	in, strided := cfg.Input, hasStrides(cfg.InputLayout())
	for _, key := range []struct {
		name  string
		isSet bool
	}{
		{"port_stride", strided && in.PortStride != 0},
		{"tone_stride", strided && in.ToneStride != 0},
		{"ue_port_stride", strided && in.UEPortStride != 0},
		{"port_map", !slices.IsSorted(in.PortMap) && c.PortOrder == ""},
		{"fft_order", in.FFTOrder && !c.FFTOrder},
		{"reverse_tones", in.ReverseTones && !c.ReverseTones},
		{"conjugate", in.Conjugate && !c.Conjugate},
	} {
		if key.isSet && !c.ApplyInput {
			keys = append(keys, "input."+key.name)
		}
	}
	return keys
}

// mender moves frames between a user's convention and the clean form. A nil one leaves them as they are.
type mender struct {
	converter *samples.Converter
	scratch   []complex64
}

func newMender(l samples.Layout, uePorts int) (*mender, error) {
	if !hasStrides(l) && len(l.PortMap) == 0 && !l.FFTOrder && !l.ReverseTones && !l.Conjugate {
		return nil, nil
	}
	l.UEPorts = uePorts
	converter, err := samples.NewConverter(l)
	return &mender{converter: converter}, err
}

// mend returns the clean frame of a length that a stored one holds, in the stored one's memory.
func (m *mender) mend(stored []complex64, length int) []complex64 {
	if m == nil || length == 0 {
		return stored
	}
	m.scratch = append(m.scratch[:0], stored...)
	return m.converter.Decode(stored[:length], samples.AsBytes(m.scratch))
}

// unmend returns a clean frame in the user's convention, which must have no gaps. The result is valid until the next call.
func (m *mender) unmend(clean []complex64) []complex64 {
	if m == nil {
		return clean
	}
	m.scratch = append(m.scratch[:0], clean...)
	m.converter.Encode(samples.AsBytes(m.scratch), clean)
	return m.scratch
}
