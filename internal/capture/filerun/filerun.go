// Package filerun runs a file of uplink frames through the engine, and writes the downlink and its tables.
package filerun

import (
	"context"
	"fmt"
	"log/slog"
	"math/bits"
	"slices"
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
	// FirstNonFinite is the first frame that held NaN or Inf, or nil. Its tag is its number in the file.
	FirstNonFinite *trace.Frame
	// BadRequests counts the frames that were refused, by cause.
	BadRequests map[shm.Cause]int
}

// Run predicts every frame of input. The outputs appear only if all of it succeeds.
func Run(ctx context.Context, config rt.Config, input *frames.Pairs, options Options, bar *progress.Bar) (Summary, error) {
	config.Uplink.UEPorts = max(config.Uplink.UEPorts, input.UEPorts())
	files, err := createOutputs(options, config, input)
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
		*request = Request(&frame)
		request.BudgetNs = int64(options.Budget)
		if options.Paths != "" {
			request.Flags |= shm.WantPaths
		}
		return nil
	}
	summary := Summary{BadRequests: map[shm.Cause]int{}}
	done := func(slot *shm.Slot) error {
		bar.Add(1)
		summary.note(slot, files.frame)
		return files.write(slot)
	}
	if err := engine.Stream(ctx, next, done); err != nil {
		return Summary{}, fmt.Errorf("%w (nothing was written)", err)
	}
	summary.Stats, summary.Model = engine.Stats(), engine.Model()
	return summary, files.commit()
}

// note keeps what is needed to say why a frame got no answer.
func (s *Summary) note(slot *shm.Slot, frame int) {
	switch r := &slot.Request; {
	case slot.Answer.Status == shm.BadRequest:
		s.BadRequests[slot.Answer.Cause]++
	case slot.Answer.Status == shm.NonFinite && s.FirstNonFinite == nil:
		s.FirstNonFinite = &trace.Frame{
			Tag: uint64(frame), UEPorts: int(r.UEPorts), FirstTone: int(r.FirstTone), Tones: int(r.Tones),
			CombOffset: int(r.CombOffset), HasCombOffset: r.Flags&shm.OwnCombOffset != 0,
			Uplink: slices.Clone(shm.Complex64s(slot.Uplink())),
		}
	}
}

// forFiles fits the rings to one feeder that shares its cores with the workers.
func forFiles(config rt.Config) rt.Config {
	const slotsPerWorker = 8 // so that one slow frame, which holds up delivery, leaves no worker idle
	r := &config.Runtime
	r.Channels, r.Wait = 1, rt.WaitFutex
	r.RingSlots = min(max(r.RingSlots, 1<<bits.Len(uint(slotsPerWorker*r.Workers-1))), rt.MaxRingSlots)
	return config
}
