package frames

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"extrap/ndarray"
)

// rawTypes holds the configuration's names for sample formats, and those of SigMF and UHD.
var rawTypes = []struct {
	names []string
	part  ndarray.Type
}{
	{[]string{"int8", "ci8", "sc8"}, ndarray.Type{Kind: ndarray.Int, Bytes: 1}},
	{[]string{"int16", "ci16", "sc16"}, ndarray.Type{Kind: ndarray.Int, Bytes: 2}},
	{[]string{"int32", "ci32"}, ndarray.Type{Kind: ndarray.Int, Bytes: 4}},
	{[]string{"fp16", "float16", "cf16"}, ndarray.Type{Kind: ndarray.Float, Bytes: 2}},
	{[]string{"bfloat16", "bf16", "cbf16"}, ndarray.Type{Kind: ndarray.BFloat, Bytes: 2}},
	{[]string{"float32", "cf32", "fc32", "complex64"}, ndarray.Type{Kind: ndarray.Float, Bytes: 4}},
	{[]string{"float64", "cf64", "fc64", "complex128"}, ndarray.Type{Kind: ndarray.Float, Bytes: 8}},
}

func parseRawType(format string) (ndarray.Type, error) {
	name, bigEndian := strings.CutSuffix(strings.TrimSuffix(strings.ToLower(format), "_le"), "_be")
	var known []string
	for _, t := range rawTypes {
		if slices.Contains(t.names, name) {
			t.part.BigEndian = bigEndian
			return t.part, nil
		}
		known = append(known, t.names[0])
	}
	return ndarray.Type{}, fmt.Errorf("--format is %q, expected one of %s, with _be for big-endian", format, strings.Join(known, ", "))
}

// openRaw takes a file's shape from the configuration and its size.
func openRaw(file *ndarray.File, want *Shape, options Options) (source, error) {
	part, err := parseRawType(options.Format)
	if err != nil {
		return nil, err
	}
	if options.buffer != nil {
		*want, options.Axes = options.buffer.rawShape(file.Size()/int64(2*part.Bytes)), ""
	}
	axes, err := parseAxes(cmp.Or(options.Axes, "ports,tones"))
	if err != nil {
		return nil, err
	}
	if want.UEPorts > 1 && !slices.Contains(axes, uePortAxis) {
		axes = slices.Insert(axes, slices.Index(axes, frameAxis)+1, uePortAxis)
	}
	if at := slices.Index(axes, frameAxis); at >= 0 && slices.Contains(axes[at+1:], frameAxis) {
		return nil, errors.New("--axes names frames twice, but a raw file has no sizes to tell them apart")
	}
	if want.UEPorts == 0 && slices.Contains(axes, uePortAxis) {
		return nil, errors.New("--axes names ue_ports, but a raw file does not say how many: give --ue-ports")
	}
	if !slices.Contains(axes, frameAxis) {
		axes = slices.Insert(axes, 0, frameAxis)
	}
	if !slices.Contains(axes, iqAxis) {
		axes = append(axes, iqAxis)
	}
	frameBytes := int64(2 * part.Bytes * want.Samples())
	if file.Size()%frameBytes != 0 {
		return nil, fmt.Errorf("the file has %d bytes, expected a multiple of %d for %s frames of %s", file.Size(), frameBytes, part, want.describe(" × "))
	}
	header := ndarray.Header{Type: part}
	for _, meaning := range axes {
		header.Shape = append(header.Shape, cmp.Or(want.size(meaning, axes), int(file.Size()/frameBytes)))
	}
	if err := checkAxes(header, axes, *want); err != nil {
		return nil, err
	}
	return newArraySource(ndarray.Array{Header: header, Real: ndarray.Plane{Type: part, Data: file}}, axes), nil
}
