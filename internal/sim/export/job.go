// Package export writes the users of the simulator or of a scene to files: as frames, and as true paths.
package export

import (
	"context"
	"fmt"
	"math/rand/v2"

	"extrap/dsp"
	"extrap/internal/format/atomicfile"
	"extrap/internal/format/frames"
	"extrap/internal/format/scene"
	"extrap/internal/format/trace"
	"extrap/internal/report/progress"
	"extrap/internal/sim/cell"
	"extrap/internal/sim/render"
)

// Job is one run.
type Job struct {
	Traffic *cell.Traffic
	Frames  int

	Geometry dsp.Geometry
	Config   string // as TOML, for the trace
	Radio    render.Options
	// RateHz spaces the trace's arrival times. NoiseHint puts the true noise power into it.
	RateHz    float64
	NoiseHint bool

	Outputs frames.Outputs
	// ScenePath is a .npz file for the true paths, a row for each frame, as they are before the radio.
	ScenePath string
	CarrierHz float64
}

// Run writes all outputs, or none.
func (j Job) Run(ctx context.Context, bar *progress.Bar) error {
	if err := frames.CheckDistinct(j.ScenePath, j.Outputs.Trace, j.Outputs.Uplink, j.Outputs.Downlink, j.Outputs.Requests); err != nil {
		return err
	}
	renderer, err := render.New(j.Geometry, j.Radio)
	if err != nil {
		return err
	}
	header := trace.NewHeader(j.Config, j.Geometry)
	header.UEPorts = j.Radio.UEPorts
	writer, err := frames.NewWriter(j.Outputs, header)
	if err != nil {
		return err
	}
	defer writer.Abort()
	if j.ScenePath == "" {
		if _, err := j.writeFrames(ctx, renderer, writer, bar); err != nil {
			return err
		}
		return writer.Commit()
	}

	sceneFile, err := atomicfile.Create(j.ScenePath)
	if err != nil {
		return err
	}
	defer sceneFile.Abort()
	users, err := j.writeFrames(ctx, renderer, writer, bar)
	if err != nil {
		return err
	}
	if err := (&scene.Scene{CarrierHz: j.CarrierHz, Users: users}).Encode(sceneFile); err != nil {
		return err
	}
	if err := writer.Commit(); err != nil {
		return err
	}
	return sceneFile.Commit()
}

// writeFrames returns the users if a scene is to be written.
func (j Job) writeFrames(ctx context.Context, renderer *render.Renderer, writer *frames.Writer, bar *progress.Bar) (users []scene.User, err error) {
	var rendered render.Frame
	for i := range j.Frames {
		if err := context.Cause(ctx); err != nil {
			return nil, err
		}
		link := j.Traffic.Next()
		bar.Add(1)
		if j.ScenePath != "" {
			if j.Frames > scene.MaxPaths/len(link.Paths) {
				return nil, fmt.Errorf("%d users with up to %d paths do not fit in a scene file, expected at most %d paths in all", j.Frames, len(link.Paths), scene.MaxPaths)
			}
			users = append(users, link.User)
		}
		if j.Outputs == (frames.Outputs{}) {
			continue
		}
		renderer.RenderLink(&rendered, link)
		frame := TraceFrame(&rendered)
		frame.ArrivalNs, frame.Tag = frames.ArrivalNs(i, j.RateHz), uint64(i)
		if j.NoiseHint {
			frame.NoisePower = rendered.NoisePower
		}
		if err := writer.Write(&frame); err != nil {
			return nil, err
		}
	}
	return users, nil
}

// TraceFrame returns a rendered frame with what its request would say. It shares the samples.
func TraceFrame(f *render.Frame) trace.Frame {
	s := f.Sounding
	return trace.Frame{
		UserID: f.UserID, TimeNs: f.TimeNs, UEPorts: s.UEPorts, FirstTone: s.FirstTone, Tones: s.Tones,
		CombOffset: s.CombOffset, HasCombOffset: s.Comb > 1, Uplink: f.Uplink, Downlink: f.Downlink,
	}
}

// Pick returns a source of count of a scene's users, in the scene's order. Fewer than the scene has are
// drawn by the seed, or are the first ones if its users move. For more, it starts again after the last.
func Pick(s *scene.Scene, count int, seed uint64) func() scene.User {
	random, next := rand.New(rand.NewPCG(seed, 0)), 0
	sample := count < len(s.Users) && s.Users[0].ID == 0
	return func() scene.User {
		// Each user is taken with the chance that leaves all subsets equally likely.
		for sample && count > 0 && random.IntN(len(s.Users)-next) >= count {
			next++
		}
		user := s.Users[next%len(s.Users)]
		next, count = next+1, count-1
		return user
	}
}
