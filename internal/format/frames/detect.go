package frames

import (
	"errors"
	"fmt"
	"slices"

	"extrap/internal/format/mat"
	"extrap/internal/format/npy"
	"extrap/internal/format/trace"
	"extrap/ndarray"
)

// openSource tells a file's format from its first bytes, whatever its name. Where want leaves
// the UE ports open, it sets them from the file.
func openSource(file *ndarray.File, want *Shape, options Options) (source, error) {
	var list func(*ndarray.File) ([]ndarray.Variable, error)
	switch {
	case file.Size() == 0:
		return nil, errors.New("the file is empty")
	case file.HasPrefix(trace.Magic):
		return openTrace(file, want, options)
	case file.HasPrefix(ndarray.NPYMagic):
		array, err := ndarray.ReadNPY(file.SectionReader)
		if err != nil {
			return nil, err
		}
		return openVariable(ndarray.Variable{Header: array.Header, Open: func() (ndarray.Array, error) { return array, nil }}, want, options)
	case file.HasPrefix(npy.ZipMagic):
		list = npy.Variables
	case mat.Is(file):
		list = mat.Variables
	case options.Format != "":
		return openRaw(file, want, options)
	default:
		return nil, errors.New("not a .npy, .npz, MATLAB v5 to v7 or trace file; for raw samples, give their type with --format")
	}
	variables, err := list(file)
	if err != nil {
		return nil, err
	}
	variable, err := chooseVariable(variables, *want, options)
	if err != nil {
		return nil, err
	}
	s, err := openVariable(variable, want, options)
	if err != nil {
		return nil, fmt.Errorf("variable %q: %w", variable.Name, err)
	}
	return s, nil
}

func chooseVariable(variables []ndarray.Variable, want Shape, options Options) (ndarray.Variable, error) {
	name, flag := options.Var, "--var"
	if want.Downlink {
		name, flag = options.DownlinkVar, "--downlink-var"
	}
	switch at := slices.IndexFunc(variables, func(v ndarray.Variable) bool { return v.Name == name }); {
	case name != "" && at >= 0:
		return variables[at], nil
	case name != "":
		return ndarray.Variable{}, fmt.Errorf("%s is %q, but the file holds %s", flag, name, ndarray.List(variables))
	case len(variables) == 0:
		return ndarray.Variable{}, errors.New("the file holds no variable")
	case len(variables) > 1:
		return ndarray.Variable{}, fmt.Errorf("the file holds %s: choose one with %s", ndarray.List(variables), flag)
	}
	return variables[0], nil
}

// openVariable settles the axes from the header, so that nothing is unpacked for an array that does not fit.
func openVariable(variable ndarray.Variable, want *Shape, options Options) (source, error) {
	if variable.Type.Kind == ndarray.Other {
		return nil, fmt.Errorf("the array is %s, expected numbers or records of (real, imag): no text, objects, cells or structs", variable.Header)
	}
	axes, err := parseAxes(options.Axes)
	switch {
	case err != nil:
	case options.buffer != nil:
		axes, *want, err = options.buffer.axes(variable.Header, axes)
	case axes != nil:
		if err = want.settleUEPorts(variable.Header, axes); err == nil {
			err = checkAxes(variable.Header, axes, *want)
		}
	default:
		if axes, err = inferUEPorts(variable.Header, want, options.mostUEPorts); err == nil && !inCleanOrder(axes) {
			options.Warn(fmt.Sprintf("reading %s as %s, the only order that fits the configuration", ndarray.FormatShape(variable.Shape), formatAxes(axes)))
		}
	}
	if err != nil {
		return nil, err
	}
	array, err := variable.Open()
	if err != nil {
		return nil, err
	}
	return newArraySource(array, axes), nil
}

func (r *Reader) hasVariables() bool { return r.file.HasPrefix(npy.ZipMagic) || mat.Is(r.file) }
