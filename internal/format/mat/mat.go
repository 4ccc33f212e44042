// Package mat reads MATLAB's level 5 .mat files, which are what -v6 and -v7 save, compressed or not.
// Elements stay in the file until they are asked for, and every size is checked against the space it claims.
package mat

import (
	"bytes"
	"compress/zlib"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"

	"extrap/ndarray"
)

const (
	fileHeaderBytes = 128
	tagBytes        = 8
	maxVariables    = 1 << 12
	// matrixHeaderBytes holds the flags, the most axes and the longest name.
	matrixHeaderBytes = 512

	hdf5Version = 0x0200
	hdf5Magic   = "\x89HDF\r\n\x1a\n"
)

// Is reports whether a file is a .mat file of level 5 or later, or the plain HDF5 that Octave saves.
func Is(file *ndarray.File) bool {
	return file.HasPrefix("MATLAB") || file.HasPrefix(hdf5Magic)
}

// Variables lists a file's variables. Those that are not full arrays of numbers have the kind Other.
func Variables(file *ndarray.File) ([]ndarray.Variable, error) {
	stored, err := scan(file)
	if err != nil {
		return nil, err
	}
	variables := make([]ndarray.Variable, len(stored))
	for i, s := range stored {
		variables[i] = ndarray.Variable{Name: s.head.name, Header: s.head.Header, Open: func() (ndarray.Array, error) {
			m, err := s.open()
			if err != nil {
				return ndarray.Array{}, err
			}
			return m.Array()
		}}
	}
	return variables, nil
}

// Find returns the first variable, of any class, that has one of the names.
func Find(file *ndarray.File, names ...string) (Matrix, error) {
	stored, err := scan(file)
	if err != nil {
		return Matrix{}, err
	}
	for _, s := range stored {
		if slices.Contains(names, s.head.name) {
			return s.open()
		}
	}
	return Matrix{}, fmt.Errorf("there is no variable %q", names[0])
}

// storedVariable is a variable of which only the head has been read.
type storedVariable struct {
	head Matrix
	open func() (Matrix, error)
}

func scan(file *ndarray.File) ([]storedVariable, error) {
	order, err := readFileHeader(file)
	if err != nil {
		return nil, err
	}
	var variables []storedVariable
	rest := elements{file, order, fileHeaderBytes, file.Size()}
	for count := 0; rest.offset < rest.end; count++ {
		if count == maxVariables {
			return nil, fmt.Errorf("the file has more than %d variables", maxVariables)
		}
		kind, body, err := rest.next()
		if err != nil {
			return nil, err
		}
		var v storedVariable
		switch kind {
		case matrixElement:
			v.head, err = parseMatrix(body)
			v.open = func() (Matrix, error) { return parseMatrix(body) }
		case compressedElement:
			v, err = scanCompressed(file, body)
		default:
			err = fmt.Errorf("the file is damaged: an element has type %d, expected a variable", kind)
		}
		if err != nil {
			return nil, err
		}
		if v.head.name != "" { // MATLAB keeps its objects' data in a variable with no name
			variables = append(variables, v)
		}
	}
	return variables, nil
}

func readFileHeader(file *ndarray.File) (binary.ByteOrder, error) {
	errHDF5 := errors.New("this is a MATLAB v7.3 (HDF5) file, which cannot be read: load it in MATLAB and save it again with save('file.mat', 'name', '-v7'), or write a .npy file with h5py and NumPy")
	if file.HasPrefix(hdf5Magic) {
		return nil, errHDF5
	}
	header := make([]byte, fileHeaderBytes)
	if err := ndarray.ReadAt(file, header, 0); err != nil {
		return nil, fmt.Errorf("%w in its .mat header", err)
	}
	var order binary.ByteOrder
	switch string(header[126:]) {
	case "IM":
		order = binary.LittleEndian
	case "MI":
		order = binary.BigEndian
	default:
		return nil, errors.New("not a MATLAB v5 to v7 file")
	}
	if order.Uint16(header[124:]) == hdf5Version {
		return nil, errHDF5
	}
	return order, nil
}

// scanCompressed unpacks just enough of a variable to learn its name and shape.
func scanCompressed(file *ndarray.File, packed elements) (storedVariable, error) {
	order := packed.order
	stream, err := zlib.NewReader(packed.section())
	if err != nil {
		return storedVariable{}, fmt.Errorf("cannot unpack a variable: %w", err)
	}
	start, err := io.ReadAll(io.LimitReader(stream, matrixHeaderBytes))
	if err != nil {
		return storedVariable{}, fmt.Errorf("cannot unpack a variable: %w", err)
	}
	if len(start) < tagBytes || order.Uint32(start) != matrixElement {
		return storedVariable{}, errors.New("the file is damaged: a compressed element holds no variable")
	}
	size := tagBytes + int64(order.Uint32(start[4:]))
	head, err := parseMatrix(elements{bytes.NewReader(start), order, tagBytes, size})
	return storedVariable{head, func() (Matrix, error) {
		stream, err := zlib.NewReader(packed.section())
		if err != nil {
			return Matrix{}, err
		}
		data, err := file.Unpack(stream, size)
		if err != nil {
			return Matrix{}, err
		}
		return parseMatrix(elements{data, order, tagBytes, size})
	}}, err
}
