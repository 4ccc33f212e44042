package dataset

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"extrap/internal/format/atomicfile"
	"extrap/internal/format/npy"
)

const (
	setFormat    = 1
	manifestName = "manifest.json"
)

// Manifest describes a set: a folder that also holds inputs.npy (float32 [rows, input width]),
// labels.npy (float32 [rows, label width]) and frames.npy (int64 [rows], each row's frame, rising).
type Manifest struct {
	Format int `json:"format"`
	Rows   int `json:"rows"`
	Frames int `json:"frames"`
	// Unusable counts the frames that gave no row.
	Unusable int `json:"unusable_frames"`
	Ports    int `json:"ports"`
	Widths
	// Metadata is what a model trained on the set must carry.
	Metadata map[string]string `json:"metadata"`
}

// setWriter streams a set to disk. A set that is already in the folder stays until commit.
type setWriter struct {
	folder         string
	madeFolder     bool
	manifest       Manifest
	inputs, labels *npy.Writer[float32]
	frames         *npy.Writer[int64]
	files          []pendingFile
}

type pendingFile interface {
	Flush() error
	Commit() error
	Abort()
}

func createSet(folder string, manifest Manifest) (*setWriter, error) {
	entries, err := os.ReadDir(folder)
	w := &setWriter{folder: folder, madeFolder: errors.Is(err, fs.ErrNotExist), manifest: manifest}
	if w.madeFolder {
		err = os.MkdirAll(folder, 0o777)
	}
	if err != nil {
		return nil, err
	}
	// Hidden files are what a killed run leaves.
	if slices.ContainsFunc(entries, func(e fs.DirEntry) bool { return e.Name()[0] != '.' }) && !isSet(folder) {
		return nil, fmt.Errorf("%s holds other files, expected a new folder, an empty one or a set to replace", folder)
	}
	if w.inputs, err = createArray[float32](w, "inputs.npy", manifest.Input); err == nil {
		if w.labels, err = createArray[float32](w, "labels.npy", manifest.Label); err == nil {
			w.frames, err = createArray[int64](w, "frames.npy")
		}
	}
	if err != nil {
		w.abort()
		return nil, err
	}
	return w, nil
}

func isSet(folder string) bool {
	var manifest Manifest
	text, err := os.ReadFile(filepath.Join(folder, manifestName))
	return err == nil && json.Unmarshal(text, &manifest) == nil && manifest.Format > 0 && manifest.Label > 0
}

func createArray[T npy.Element](w *setWriter, name string, rowShape ...int) (*npy.Writer[T], error) {
	file, err := npy.Create[T](filepath.Join(w.folder, name), rowShape...)
	if err == nil {
		w.files = append(w.files, file)
	}
	return file, err
}

func (w *setWriter) write(r rows) error {
	count := len(r.inputs) / w.manifest.Input
	if count == 0 {
		w.manifest.Unusable++
		return nil
	}
	w.manifest.Frames++
	w.manifest.Rows += count
	return cmp.Or(w.inputs.Write(r.inputs), w.labels.Write(r.labels), w.frames.Write(slices.Repeat([]int64{int64(r.frame)}, count)))
}

func (w *setWriter) commit() error {
	text, err := json.MarshalIndent(w.manifest, "", "  ")
	if err != nil {
		return err
	}
	for _, file := range w.files {
		if err := file.Flush(); err != nil {
			return err
		}
	}
	for _, file := range w.files {
		if err := file.Commit(); err != nil {
			return err
		}
	}
	return atomicfile.WriteFile(filepath.Join(w.folder, manifestName), append(text, '\n'))
}

// abort does nothing after commit.
func (w *setWriter) abort() {
	for _, file := range w.files {
		file.Abort()
	}
	if w.madeFolder {
		_ = os.Remove(w.folder) // fails, as it should, if the set was written
	}
}
