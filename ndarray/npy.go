package ndarray

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strconv"
	"strings"
)

// NPYMagic starts every .npy file.
const NPYMagic = "\x93NUMPY"

// maxHeaderBytes is far above the 128 bytes that NumPy writes for an array of numbers.
const maxHeaderBytes = 1 << 16

var (
	descrPattern   = regexp.MustCompile(`['"]descr['"]\s*:\s*(?:['"]([<>|=]?)([a-zA-Z])(\d*)[^'"]*['"]|\[)`)
	fortranPattern = regexp.MustCompile(`['"]fortran_order['"]\s*:\s*(True|False)`)
	shapePattern   = regexp.MustCompile(`['"]shape['"]\s*:\s*\(([^()]*)\)`)
	kinds          = map[string]Kind{"b": Uint, "i": Int, "u": Uint, "f": Float, "c": Complex}
)

// ReadNPY returns the array in a .npy file. Only the header is read.
func ReadNPY(file *io.SectionReader) (Array, error) {
	header, offset, err := ReadNPYHeader(io.NewSectionReader(file, 0, file.Size()), file.Size())
	if err != nil {
		return Array{}, err
	}
	data := io.NewSectionReader(file, offset, header.Bytes())
	return Array{Header: header, Real: Plane{Type: header.Type, Data: data}}, nil
}

// ReadNPYHeader reads a .npy file of the given size up to its first element, and returns how many bytes that took.
func ReadNPYHeader(r io.Reader, size int64) (Header, int64, error) {
	header, offset, err := readHeader(r)
	if err != nil {
		return header, 0, err
	}
	return header, offset, checkSize(header, size-offset)
}

func checkSize(header Header, held int64) error {
	switch {
	case held < header.Bytes():
		return fmt.Errorf("%w: it holds %d bytes of data, expected %d for %s", ErrTruncated, held, header.Bytes(), header)
	case held > header.Bytes() && header.Type.Kind != Other:
		return fmt.Errorf("the file holds %d bytes of data, expected %d for %s (was more than one array saved into it?)", held, header.Bytes(), header)
	}
	return nil
}

// LoadNPY reads a small .npy file of any number type into memory, in C order.
func LoadNPY(path string) (values []complex128, shape []int, err error) {
	file, err := Open(path)
	if err != nil {
		return nil, nil, fmt.Errorf("%s: %w", path, err)
	}
	defer file.Close()
	array, err := ReadNPY(file.SectionReader)
	if err == nil {
		values, err = array.Complexes()
	}
	if err != nil {
		return nil, nil, fmt.Errorf("%s: %w", path, err)
	}
	return values, array.Shape, nil
}

// readHeader reads up to the first element, and returns how many bytes that took.
func readHeader(r io.Reader) (Header, int64, error) {
	prefix := make([]byte, 12)
	n, err := io.ReadFull(r, prefix[:10])
	if n < len(NPYMagic) || string(prefix[:len(NPYMagic)]) != NPYMagic {
		return Header{}, 0, errors.New("not a .npy file")
	}
	major := prefix[6]
	if err == nil && major > 1 {
		_, err = io.ReadFull(r, prefix[10:])
		n += 2
	}
	if err != nil {
		return Header{}, 0, fmt.Errorf("%w in its .npy header", ErrTruncated)
	}
	if major < 1 || major > 3 {
		return Header{}, 0, fmt.Errorf("the .npy version is %d, expected 1 to 3", major)
	}
	size := binary.LittleEndian.Uint32(prefix[8:])
	if size > maxHeaderBytes {
		return Header{}, 0, fmt.Errorf("the .npy header claims %d bytes, expected at most %d", size, maxHeaderBytes)
	}
	text := make([]byte, size)
	if _, err := io.ReadFull(r, text); err != nil {
		return Header{}, 0, fmt.Errorf("%w in its .npy header", ErrTruncated)
	}
	header, err := parseHeader(string(text))
	return header, int64(n) + int64(size), err
}

// parseHeader reads the Python dictionary. Text, most records and pickled objects get the kind Other.
func parseHeader(text string) (Header, error) {
	descr, fortran, shape := descrPattern.FindStringSubmatch(text), fortranPattern.FindStringSubmatch(text), shapePattern.FindStringSubmatch(text)
	if descr == nil || fortran == nil || shape == nil {
		return Header{}, fmt.Errorf("the .npy header is %.80q, expected descr, fortran_order and shape", strings.TrimSpace(text))
	}
	header := Header{Fortran: fortran[1] == "True"}
	if header.Type = numberType(descr[1], descr[2], descr[3]); descr[2] == "" {
		header.Type = complexRecord(text)
	}
	for _, field := range strings.Fields(strings.ReplaceAll(shape[1], ",", " ")) {
		size, err := strconv.Atoi(strings.TrimSuffix(field, "L")) // Python 2 marks long integers
		if err != nil {
			return Header{}, fmt.Errorf("the .npy shape holds %.40q, expected a size", field)
		}
		header.Shape = append(header.Shape, size)
	}
	return header, header.Validate()
}

// numberType reads the three parts of a descr such as "<c8". It returns the zero Type for anything but a number.
func numberType(order, kind, size string) Type {
	bytes, _ := strconv.Atoi(size) // no size, no number
	if t := (Type{Kind: kinds[kind], Bytes: bytes, BigEndian: order == ">"}); t.Decoder() != nil && (t.Kind != Complex || bytes%8 == 0) {
		return t
	}
	return Type{}
}
