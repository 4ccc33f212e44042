// Package filerun runs a file of uplink frames through the engine, and writes the downlink and its tables.
package filerun

import (
	"context"
	"fmt"
	"log/slog"
	"math/bits"
	"time"

	"extrap/internal/format/frames"
	"extrap/internal/format/trace"
	"extrap/internal/report/progress"
	"extrap/rt"
	"extrap/shm"
)

// Options names the outputs, of which any may be empty, and bounds the time.
type Options struct {
	Downlink      string // .npy
	Report, Paths string // CSV
	// Budget is each frame's compute time; 0 is no bound.
	Budget time.Duration
	Logger *slog.Logger
}

// Summary says how a run went.
type Summary struct {
	Stats rt.Stats
	Model rt.ModelInfo
}

// Run predicts every frame of input. The outputs appear only if all of it succeeds.
func Run(ctx context.Context, config rt.Config, input *frames.Pairs, options Options, bar *progress.Bar) (Summary, error) {
	files, err := createOutputs(options, config.Geometry())
	defer files.abort()
	if err != nil {
		return Summary{}, err
	}
	engine, err := rt.Start(forFiles(config), rt.Options{Logger: options.Logger, LockProcess: true})
	if err != nil {
		return Summary{}, err
	}
	defer func() { _ = engine.Close() }() // every answer that matters has been read by then

	var frame trace.Frame
	next := func(request *shm.Request, uplink []complex64) error {
		if err := input.Read(&frame); err != nil {
			return err
		}
		copy(uplink, frame.Uplink)
		request.Tag, request.UserID, request.NoisePower, request.BudgetNs = frame.Tag, frame.UserID, frame.NoisePower, int64(options.Budget)
		if options.Paths != "" {
			request.Flags |= shm.WantPaths
		}
		return nil
	}
	done := func(answer *shm.Answer, downlink []complex64, paths []shm.Path) error {
		bar.Add(1)
		return files.write(answer, downlink, paths)
	}
	if err := engine.Process(ctx, next, done); err != nil {
		return Summary{}, fmt.Errorf("%w (nothing was written)", err)
	}
	return Summary{engine.Stats(), engine.Model()}, files.commit()
}

// forFiles fits the rings to one feeder that shares its cores with the workers.
func forFiles(config rt.Config) rt.Config {
	const slotsPerWorker = 8 // so that one slow frame, which holds up delivery, leaves no worker idle
	r := &config.Runtime
	r.Channels, r.Wait = 1, rt.WaitFutex
	r.RingSlots = min(max(r.RingSlots, 1<<bits.Len(uint(slotsPerWorker*r.Workers-1))), rt.MaxRingSlots)
	return config
}
