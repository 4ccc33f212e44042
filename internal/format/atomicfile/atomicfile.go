// Package atomicfile writes a file so that it appears whole or not at all. A run that fails
// leaves no partial output, and what was at the path stays as it was.
package atomicfile

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
)

// File is a seekable temporary file that Commit moves to its path. Defer Abort as soon as it is made.
type File struct {
	*os.File
	path   string
	stream bool // the path is a device or a pipe, which must be written to and not replaced
	done   bool
}

// Create starts a file for path. It fails at once if the path's folder cannot be written.
func Create(path string) (*File, error) {
	file, err := create(path)
	if err != nil {
		return nil, describe(path, err)
	}
	return file, nil
}

func create(path string) (*File, error) {
	if path == "" {
		return nil, errors.New("the file name is empty")
	}
	old, err := os.Stat(path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
	case err != nil:
		return nil, err
	case old.IsDir():
		return nil, errors.New("it is a folder, expected a file")
	case !old.Mode().IsRegular():
		temp, err := os.CreateTemp("", "extrap-*")
		return &File{File: temp, path: path, stream: true}, err
	default:
		// Replace what a link points to, and keep the link.
		if path, err = filepath.EvalSymlinks(path); err != nil {
			return nil, err
		}
	}
	name := filepath.Join(filepath.Dir(path), ".extrap-"+rand.Text()+".tmp")
	temp, err := os.OpenFile(name, os.O_RDWR|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return nil, err
	}
	file := &File{File: temp, path: path}
	if old != nil {
		if err := temp.Chmod(old.Mode().Perm()); err != nil {
			file.Abort()
			return nil, err
		}
	}
	return file, nil
}

// Commit puts the file at its path.
func (f *File) Commit() error {
	defer f.Abort()
	if err := f.publish(); err != nil {
		return describe(f.path, err)
	}
	return nil
}

func (f *File) publish() error {
	if f.stream {
		return f.copyToStream()
	}
	if err := f.Sync(); err != nil {
		return err
	}
	if err := os.Rename(f.Name(), f.path); err != nil {
		return err
	}
	f.done = true
	return f.Close()
}

func (f *File) copyToStream() error {
	if _, err := f.Seek(0, io.SeekStart); err != nil {
		return err
	}
	stream, err := os.OpenFile(f.path, os.O_WRONLY, 0)
	if err != nil {
		return err
	}
	_, err = io.Copy(stream, f.File)
	if closeErr := stream.Close(); err == nil {
		err = closeErr
	}
	return err
}

// Abort discards the file. After Commit it does nothing.
func (f *File) Abort() {
	if !f.done {
		f.done = true
		_ = f.Close()
		_ = os.Remove(f.Name())
	}
}

// Write creates path with what fill writes, unless fill fails.
func Write(path string, fill func(io.Writer) error) error {
	file, err := Create(path)
	if err != nil {
		return err
	}
	defer file.Abort()
	if err := fill(file); err != nil {
		return err
	}
	return file.Commit()
}

// WriteFile creates path with data.
func WriteFile(path string, data []byte) error {
	return Write(path, func(w io.Writer) error {
		_, err := w.Write(data)
		return err
	})
}

// describe names the user's path in place of the temporary one.
func describe(path string, err error) error {
	if cause := errors.Unwrap(err); cause != nil {
		err = cause
	}
	return fmt.Errorf("cannot write %s: %w", path, err)
}
