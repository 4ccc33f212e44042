// Package npy writes NumPy's .npy and .npz files, and reads .npz files, without holding them in memory.
// The .npy reader is in package ndarray. Each checks a header's claims before it allocates, and never unpickles.
package npy

import (
	"archive/zip"
	"fmt"
	"io"
	"strings"

	"extrap/ndarray"
)

// ZipMagic starts every .npz file.
const ZipMagic = "PK\x03\x04"

// Variables lists the arrays in a .npz file.
func Variables(file *ndarray.File) ([]ndarray.Variable, error) {
	archive, err := zip.NewReader(file, file.Size())
	if err != nil {
		return nil, fmt.Errorf("the .npz file is truncated or damaged: %w", err)
	}
	var variables []ndarray.Variable
	for _, entry := range archive.File {
		name, isArray := strings.CutSuffix(entry.Name, ".npy")
		if !isArray {
			continue
		}
		header, err := entryHeader(entry)
		if err != nil {
			return nil, fmt.Errorf("variable %q: %w", name, err)
		}
		open := func() (ndarray.Array, error) { return openEntry(file, entry) }
		variables = append(variables, ndarray.Variable{Name: name, Header: header, Open: open})
	}
	return variables, nil
}

func entryHeader(entry *zip.File) (ndarray.Header, error) {
	stream, err := entry.Open()
	if err != nil {
		return ndarray.Header{}, err
	}
	defer func() { _ = stream.Close() }()
	header, _, err := ndarray.ReadNPYHeader(stream, int64(entry.UncompressedSize64))
	return header, err
}

func openEntry(file *ndarray.File, entry *zip.File) (ndarray.Array, error) {
	stream, err := entry.Open()
	if err != nil {
		return ndarray.Array{}, err
	}
	defer func() { _ = stream.Close() }()
	size := int64(entry.UncompressedSize64)
	if entry.Method != zip.Store {
		data, err := file.Unpack(stream, size)
		if err != nil {
			return ndarray.Array{}, err
		}
		return ndarray.ReadNPY(data)
	}
	// One pass checks the size and the checksum; after it the entry is read where it lies.
	if _, err := io.Copy(io.Discard, stream); err != nil {
		return ndarray.Array{}, fmt.Errorf("the .npz file is damaged: %w", err)
	}
	offset, err := entry.DataOffset()
	if err != nil {
		return ndarray.Array{}, err
	}
	return ndarray.ReadNPY(io.NewSectionReader(file, offset, size))
}
