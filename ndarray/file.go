package ndarray

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"strings"
)

// Variable is one named array of a file. Its header is known; its elements may still be packed.
type Variable struct {
	Name string
	Header
	// Open makes the elements readable, until the File is closed.
	Open func() (Array, error)
}

// File is an input file with random access. It owns the temporary files that its arrays are unpacked into.
type File struct {
	*io.SectionReader
	open []*os.File
}

// Open opens a file. A pipe is first copied to a temporary file. Errors do not repeat the path.
func Open(path string) (*File, error) {
	file, err := os.Open(path)
	if pathErr := (*fs.PathError)(nil); errors.As(err, &pathErr) {
		return nil, pathErr.Err
	}
	f := &File{open: []*os.File{file}}
	info, err := file.Stat()
	switch {
	case err != nil:
	case info.IsDir():
		err = errors.New("it is a folder, expected a file")
	case info.Mode().IsRegular():
		f.SectionReader = io.NewSectionReader(file, 0, info.Size())
	case info.Mode()&fs.ModeDevice != 0:
		err = errors.New("it is a device, expected a file or a pipe")
	default:
		f.SectionReader, err = f.spool(file, MaxUnpackedBytes+1)
		if err == nil && f.Size() > MaxUnpackedBytes {
			err = fmt.Errorf("the pipe holds more than %d GiB", MaxUnpackedBytes>>30)
		}
	}
	if err != nil {
		f.Close()
		return nil, err
	}
	return f, nil
}

// NewFile returns a File over data that is already open.
func NewFile(data io.ReaderAt, size int64) *File {
	return &File{SectionReader: io.NewSectionReader(data, 0, size)}
}

// HasPrefix reports whether the file starts with magic.
func (f *File) HasPrefix(magic string) bool {
	start := make([]byte, len(magic))
	return ReadAt(f, start, 0) == nil && string(start) == magic
}

// Unpack copies the size bytes that a decompressor yields into a temporary file, so that
// memory use does not grow with them. It reads the stream to its end, where the checksum is.
func (f *File) Unpack(stream io.Reader, size int64) (*io.SectionReader, error) {
	if size < 0 || size > MaxUnpackedBytes {
		return nil, fmt.Errorf("a compressed array claims %d bytes, expected at most %d GiB", size, MaxUnpackedBytes>>30)
	}
	data, err := f.spool(stream, size+1)
	if err != nil {
		return nil, fmt.Errorf("cannot unpack: %w", err)
	}
	if data.Size() != size {
		return nil, fmt.Errorf("a compressed array does not hold the %d bytes that it claims", size)
	}
	return data, nil
}

func (f *File) spool(stream io.Reader, limit int64) (*io.SectionReader, error) {
	temp, err := os.CreateTemp("", "extrap-*")
	if err != nil {
		return nil, err
	}
	f.open = append(f.open, temp)
	// With no name, the file goes away however the process ends.
	if err := os.Remove(temp.Name()); err != nil {
		return nil, err
	}
	size, err := io.Copy(temp, io.LimitReader(stream, limit))
	return io.NewSectionReader(temp, 0, size), err
}

// Close releases the file and all that was unpacked from it.
func (f *File) Close() {
	for _, file := range f.open {
		_ = file.Close() // only read from
	}
	f.open = nil
}

// List names variables, with their types and shapes, for an error message.
func List(variables []Variable) string {
	const most = 20
	var names []string
	for _, v := range variables[:min(len(variables), most)] {
		names = append(names, fmt.Sprintf("%.64q (%s)", v.Name, v.Header))
	}
	if len(variables) > most {
		names = append(names, fmt.Sprintf("and %d more", len(variables)-most))
	}
	return cmp.Or(strings.Join(names, ", "), "no variable")
}
