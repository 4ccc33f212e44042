package frames

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"

	"extrap/internal/format/atomicfile"
	"extrap/internal/format/npy"
	"extrap/internal/format/trace"
	"extrap/internal/report/progress"
)

// Outputs names the files that frames go to. Any may be empty.
type Outputs struct {
	Trace            string
	Uplink, Downlink string // .npy
}

// CheckDistinct fails if two of the paths that are not empty are the same.
func CheckDistinct(paths ...string) error {
	seen := map[string]bool{}
	for _, path := range paths {
		absolute, err := filepath.Abs(path)
		if err != nil {
			return err
		}
		if path != "" && seen[absolute] {
			return fmt.Errorf("%s is named for two outputs, expected a file for each", path)
		}
		seen[absolute] = true
	}
	return nil
}

// Writer writes frames to a set of outputs, which appear on Commit. Defer Abort as soon as it is made.
type Writer struct {
	traceFile        *atomicfile.File
	trace            *trace.Writer
	uplink, downlink *npy.Writer[complex64]
}

// NewWriter starts the outputs.
func NewWriter(outputs Outputs, header trace.Header) (*Writer, error) {
	w, err := &Writer{}, CheckDistinct(outputs.Trace, outputs.Uplink, outputs.Downlink)
	if err == nil && outputs.Uplink != "" {
		w.uplink, err = npy.Create[complex64](outputs.Uplink, header.Ports, header.UplinkTones)
	}
	if err == nil && outputs.Downlink != "" {
		w.downlink, err = npy.Create[complex64](outputs.Downlink, header.Ports, header.DownlinkTones)
	}
	if err == nil && outputs.Trace != "" {
		if w.traceFile, err = atomicfile.Create(outputs.Trace); err == nil {
			w.trace, err = trace.NewWriter(w.traceFile, header)
		}
	}
	if err != nil {
		w.Abort()
		return nil, err
	}
	return w, nil
}

// Write appends a frame to each output.
func (w *Writer) Write(frame *trace.Frame) (err error) {
	if w.downlink != nil {
		if len(frame.Downlink) == 0 {
			return errors.New("the input does not hold the true downlink of every frame, so there is none to write")
		}
		err = w.downlink.Write(frame.Downlink)
	}
	if err == nil && w.uplink != nil {
		err = w.uplink.Write(frame.Uplink)
	}
	if err == nil && w.trace != nil {
		err = w.trace.Write(frame)
	}
	return err
}

// Commit puts the files at their paths, once all are written in full.
func (w *Writer) Commit() error {
	var flushes, commits []func() error
	for _, array := range w.arrays() {
		flushes, commits = append(flushes, array.Flush), append(commits, array.Commit)
	}
	if w.trace != nil {
		flushes, commits = append(flushes, w.trace.Flush), append(commits, w.traceFile.Commit)
	}
	for _, step := range append(flushes, commits...) {
		if err := step(); err != nil {
			return err
		}
	}
	return nil
}

// Abort discards the files. After Commit it does nothing.
func (w *Writer) Abort() {
	for _, array := range w.arrays() {
		array.Abort()
	}
	if w.traceFile != nil {
		w.traceFile.Abort()
	}
}

func (w *Writer) arrays() []*npy.Writer[complex64] {
	return slices.DeleteFunc([]*npy.Writer[complex64]{w.uplink, w.downlink}, func(a *npy.Writer[complex64]) bool { return a == nil })
}

// ArrivalNs returns when a frame arrives, counted from 0, in a stream at a steady rate.
func ArrivalNs(frame int, rateHz float64) int64 { return int64(float64(frame) * 1e9 / rateHz) }

// Copy writes all the frames of pairs and commits them. With rateHz above 0 they get steady arrival times in place of their own.
func (w *Writer) Copy(ctx context.Context, pairs *Pairs, rateHz float64, bar *progress.Bar) error {
	var frame trace.Frame
	for i := range pairs.Len() {
		if err := cmp.Or(context.Cause(ctx), pairs.Read(&frame)); err != nil {
			return err
		}
		if rateHz > 0 {
			frame.ArrivalNs = ArrivalNs(i, rateHz)
		}
		if err := w.Write(&frame); err != nil {
			return err
		}
		bar.Add(1)
	}
	return w.Commit()
}
