package scene

import (
	"errors"
	"fmt"
	"slices"

	"extrap/internal/format/mat"
	"extrap/internal/format/npy"
	"extrap/ndarray"
)

// table reads a file's variables by name, and checks each shape before it loads anything.
// After an error its methods return nothing; the caller looks at err once.
type table struct {
	variables []ndarray.Variable
	err       error
}

var errNoTable = errors.New("not a .npz or MATLAB v5 to v7 file")

// withTable calls read on a .npz or .mat file's variables, and returns the first error that it met.
func withTable(path string, read func(*table)) error {
	file, err := ndarray.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	t := &table{err: errNoTable}
	if file.HasPrefix(npy.ZipMagic) {
		t.variables, t.err = npy.Variables(file)
	} else if mat.Is(file) {
		t.variables, t.err = mat.Variables(file)
	}
	if t.err == nil {
		read(t)
	}
	return t.err
}

func find(variables []ndarray.Variable, name string) *ndarray.Variable {
	if at := slices.IndexFunc(variables, func(v ndarray.Variable) bool { return v.Name == name }); at >= 0 {
		return &variables[at]
	}
	return nil
}

// shape returns a variable's shape, which is within the limit on paths.
func (t *table) shape(name string) []int {
	variable := find(t.variables, name)
	switch {
	case t.err != nil:
	case variable == nil:
		t.err = fmt.Errorf("there is no variable %q; the file holds %s", name, ndarray.List(t.variables))
	case variable.Len() > MaxPaths:
		t.err = fmt.Errorf("%q is %s, expected at most %d values", name, variable.Header, MaxPaths)
	default:
		return variable.Shape
	}
	return nil
}

// matrix returns the sizes of a [users, paths] variable.
func (t *table) matrix(name string) (users, paths int) {
	shape := t.shape(name)
	if t.err == nil && (len(shape) != 2 || shape[0] > MaxUsers || shape[1] > MaxPathsPerUser) {
		t.err = fmt.Errorf("%q has the shape %s, expected [users, paths] with at most %d users and %d paths", name, ndarray.FormatShape(shape), MaxUsers, MaxPathsPerUser)
	}
	if t.err != nil {
		return 0, 0
	}
	return shape[0], shape[1]
}

func load[T any](t *table, name string, want []int, read func(ndarray.Array) ([]T, error)) []T {
	if shape := t.shape(name); t.err == nil && !slices.Equal(shape, want) {
		t.err = fmt.Errorf("%q has the shape %s, expected %s", name, ndarray.FormatShape(shape), ndarray.FormatShape(want))
	}
	if t.err != nil {
		return nil
	}
	var values []T
	array, err := find(t.variables, name).Open()
	if err == nil {
		values, err = read(array)
	}
	if err != nil {
		t.err = fmt.Errorf("%q: %w", name, err)
	}
	return values
}

func (t *table) floats(name string, shape ...int) []float64 {
	return load(t, name, shape, ndarray.Array.Floats)
}

func (t *table) gains() (values []complex128, users, paths int) {
	users, paths = t.matrix("gain")
	return load(t, "gain", []int{users, paths}, ndarray.Array.Complexes), users, paths
}

func (t *table) optional(name string, shape ...int) []float64 {
	if find(t.variables, name) == nil {
		return nil
	}
	return t.floats(name, shape...)
}

// scalar returns a variable of one element, or fallback if there is none.
func (t *table) scalar(name string, fallback float64) float64 {
	if variable := find(t.variables, name); variable != nil {
		if values := t.floats(name, slices.Repeat([]int{1}, len(variable.Shape))...); t.err == nil {
			return values[0]
		}
	}
	return fallback
}
