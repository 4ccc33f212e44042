package main

import (
	"context"
	"fmt"
	"slices"
	"time"

	"extrap/bench"
	"extrap/dsp/simd"
	"extrap/rt"
)

const (
	slot     = 500 * time.Microsecond
	twoSlots = time.Millisecond
	// backlog frames wait at once when throughput is measured.
	backlog = 128
	// noCPUTime is for the runs that are compared with an opponent, since none of those reads it.
	noCPUTime = "--no-cpu-time"
)

// plottedDeadlines include the two that are judged.
var plottedDeadlines = []time.Duration{100e3, 150e3, 250e3, 350e3, slot, twoSlots, 2e6}

// comparison is one file of frames, sent one at a time to one spinning worker with the default model.
type comparison struct {
	Name     string        `json:"name"`
	Released *bench.Result `json:"released"`
	Plain    *bench.Result `json:"plain"`
	// InSlot has a slot's deadline, and the other two have none.
	InSlot *bench.Result `json:"in_slot"`
}

// compare makes one round of the two runs that have no deadline.
func (r *replays) compare(ctx context.Context, dst *comparison, config rt.Config, passes int) {
	dst.Released = fasterReplay(dst.Released, r.of(ctx, r.released, config, repeat(passes)))
	dst.Plain = fasterReplay(dst.Plain, r.of(ctx, r.extrap, config, repeat(passes), noCPUTime))
}

func deadline(d time.Duration) string { return fmt.Sprint("--deadline=", d) }

// scene holds the runs on one scene in the reference geometry, at 20 dB. A nil one could not be made.
type scene struct {
	comparison
	NoModel  *bench.Result `json:"no_model"`
	Wideband *bench.Result `json:"wideband"`
	// Variants has a run with each of the slower kernels.
	Variants  map[simd.Variant]*bench.Result `json:"variants"`
	Deadlines []*bench.Result                `json:"deadlines"`
	// Few is the run on the first frames, on which NumPy is timed.
	Few *bench.Result `json:"few"`
	// OneWorker and TwoWorkers have all frames waiting at once.
	OneWorker  *bench.Result `json:"one_worker"`
	TwoWorkers *bench.Result `json:"two_workers"`

	C          *opponent   `json:"c"`
	COneFFT    *opponent   `json:"c_one_fft"`
	CDeadlines []*opponent `json:"c_deadlines"`
	NumPy      *opponent   `json:"numpy_joint"`
}

// at returns the run with a deadline, which must have been measured.
func (s *scene) at(d time.Duration) *bench.Result {
	return s.Deadlines[slices.IndexFunc(s.Deadlines, func(run *bench.Result) bool { return run.DeadlineUs == float64(d.Microseconds()) })]
}

func (s *suite) measureScenes(ctx context.Context, r *result) error {
	reference, wideband := condition{"20dB", rt.DefaultConfig(), 20, ""}, condition{"wideband", rt.DefaultConfig(), 20, ""}
	wideband.config.Array.Response = rt.ResponseWideband
	folder, err := s.writeFrames(ctx, "score", "-c", s.frames, reference, wideband)
	if err != nil {
		return err
	}
	names, err := reference.sources(folder)
	if err != nil {
		return err
	}
	var rivals opponents
	defer rivals.close()
	for i, name := range names {
		s.say("measuring %s", name)
		all, err := reference.load(reference.input(folder, name))
		if err != nil {
			return err
		}
		if i == 0 {
			if r.Libraries, err = rivals.start(ctx, s, all); err != nil {
				return err
			}
		}
		measured, err := s.measureScene(ctx, &rivals, folder, name, all, wideband)
		if err != nil {
			return err
		}
		r.Scenes = append(r.Scenes, measured)
	}
	return nil
}

func (s *suite) measureScene(ctx context.Context, rivals *opponents, folder, name string, all loaded, wideband condition) (*scene, error) {
	dst, few := &scene{comparison: comparison{Name: name}, Variants: map[simd.Variant]*bench.Result{}}, all.input(s.scratch, "few")
	if err := all.first(s.numpyFrames).save(few); err != nil {
		return nil, err
	}
	for range s.rounds {
		if err := s.measureMeans(ctx, dst, folder, all.condition, wideband, few); err != nil {
			return nil, err
		}
		if err := rivals.measureMeans(dst, all, s.numpyFrames); err != nil {
			return nil, err
		}
	}
	if err := s.measureDeadlines(ctx, dst, all.input(folder, name), all.config); err != nil {
		return nil, err
	}
	return dst, rivals.measureDeadlines(dst, all, s.deadlines)
}

// measureMeans makes one round of a scene's runs that have no deadline.
func (s *suite) measureMeans(ctx context.Context, dst *scene, folder string, reference, wideband condition, few input) error {
	runs, single, some := &replays{suite: s, in: reference.input(folder, dst.Name)}, s.pinned(reference.config, 1), repeat(s.passes/5)
	runs.compare(ctx, &dst.comparison, single, s.passes/5)
	dst.NoModel = fasterReplay(dst.NoModel, runs.of(ctx, s.extrap, single, some, noCPUTime, "--no-model"))
	for _, variant := range simd.Supported()[slices.Index(simd.Supported(), simd.Chosen())+1:] {
		passes, forced := some, program{s.extrap.path, []string{simd.Variable + "=" + string(variant)}}
		if variant == simd.Portable {
			passes = repeat(1)
		}
		dst.Variants[variant] = fasterReplay(dst.Variants[variant], runs.of(ctx, forced, single, passes, noCPUTime))
	}
	if len(s.cpus) > 1 {
		one, two := s.pinned(reference.config, 1), s.pinned(reference.config, 2)
		one.Runtime.Wait, one.Runtime.RingSlots, two.Runtime.RingSlots = rt.WaitFutex, backlog, backlog
		dst.OneWorker = fasterReplay(dst.OneWorker, runs.of(ctx, s.extrap, one, repeat(s.passes/3), burst(backlog)))
		dst.TwoWorkers = fasterReplay(dst.TwoWorkers, runs.of(ctx, s.extrap, two, repeat(s.passes/3), burst(backlog)))
	}
	runs.in = wideband.input(folder, dst.Name)
	dst.Wideband = fasterReplay(dst.Wideband, runs.of(ctx, s.extrap, s.pinned(wideband.config, 1), some, noCPUTime))
	runs.in = few
	dst.Few = fasterReplay(dst.Few, runs.of(ctx, s.extrap, single, repeat(s.passes), noCPUTime))
	return runs.err
}

func (s *suite) measureDeadlines(ctx context.Context, dst *scene, in input, config rt.Config) error {
	runs := &replays{suite: s, in: in}
	for _, d := range s.deadlines {
		passes := s.passes / 10
		if d == slot || d == twoSlots {
			passes = s.passes
		}
		run := runs.of(ctx, s.extrap, s.pinned(config, 1), repeat(passes), deadline(d))
		if dst.Deadlines = append(dst.Deadlines, run); d == slot {
			dst.InSlot = run
		}
	}
	return runs.err
}

// networkUs returns the time that the network adds. That is a difference of two runs, which noise can make too small or
// negative, so it counts as no less than the network's own stage.
func (s *scene) networkUs() float64 {
	own := s.Plain.Stages[slices.IndexFunc(s.Plain.Stages, func(stage bench.Stage) bool { return stage.Name == "network" })]
	return max(s.Plain.MeanUs-s.NoModel.MeanUs, own.MeanUs)
}

func burst(frames int) string { return fmt.Sprint("--burst=", frames) }
