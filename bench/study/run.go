package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"syscall"

	"extrap/infer"
	"extrap/internal/learn/accuracy"
	"extrap/internal/learn/dataset"
	"extrap/internal/learn/scorecard"
)

type study struct {
	work, python, extrap, resultsPath string

	inputs  map[string]string // by kind
	results results
}

func (s *study) run(ctx context.Context, scenes string, wanted size, refreshDefault bool) error {
	if min(wanted.TrainingFrames, wanted.TestFrames, wanted.DefaultFrames) < 20 || wanted.Epochs < 2 || wanted.Width < 16 {
		return fmt.Errorf("the size is %+v, expected at least 20 frames, 2 epochs and a width of 16", wanted)
	}
	if err := s.chooseEnvironments(ctx, scenes, wanted); err != nil {
		return err
	}
	for _, kind := range kinds {
		if err := s.step("extraction in "+kind, s.results.Environments[kind].NMDE != nil, func() error { return s.assessExtraction(ctx, kind) }); err != nil {
			return err
		}
	}
	for _, m := range alignmentSet {
		_, done := s.results.Distances[m.name]
		if err := s.step("distances of "+m.name, done, func() error { return s.measureDistances(ctx, m) }); err != nil {
			return err
		}
	}
	for _, t := range paperTrials() {
		if err := s.step(t.name(), s.results.Trials[t.name()] != nil, func() error { return s.runTrial(ctx, t) }); err != nil {
			return err
		}
	}
	done := !refreshDefault && s.results.Trials[ourTrials()[0].name()] != nil
	return s.step("the product's own rows", done, func() error { return s.runOurTrials(ctx) })
}

// step does work unless it is done, in an empty work folder, and saves the results.
func (s *study) step(name string, done bool, work func() error) error {
	if done {
		return nil
	}
	fmt.Println(name)
	if err := os.MkdirAll(s.work, 0o777); err != nil {
		return err
	}
	for _, left := range []string{s.setPath(), s.modelPath(), s.modelPath() + ".checkpoint"} {
		if err := os.RemoveAll(left); err != nil {
			return err
		}
	}
	before := cpuSeconds()
	if err := work(); err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	s.results.CPUSeconds += cpuSeconds() - before
	return s.save()
}

func (s *study) setPath() string   { return filepath.Join(s.work, "step.set") }
func (s *study) modelPath() string { return filepath.Join(s.work, "step.onnx") }

func cpuSeconds() (seconds float64) {
	for _, who := range []int{syscall.RUSAGE_SELF, syscall.RUSAGE_CHILDREN} {
		var usage syscall.Rusage
		_ = syscall.Getrusage(who, &usage) // fails only on bad arguments
		seconds += float64(usage.Utime.Nano()+usage.Stime.Nano()) / 1e9
	}
	return seconds
}

// selection counts delays from the first arrival, as a PHY does. With absolute delays over a whole
// city, the unaligned networks learn nothing at this size, and there is nothing to compare.
func selection(frames, skip int, snrDB float64) dataset.Selection {
	return dataset.Selection{Frames: frames, Skip: skip, Seed: 1, MinSNRdB: snrDB, MaxSNRdB: snrDB, TimingAdvanceShare: 1}
}

// openTest opens the users that no training set holds.
func (s *study) openTest(kind string, t trial) (*dataset.Source, error) {
	test := selection(s.results.Size.TestFrames, s.results.Size.TrainingFrames, t.snrDB())
	return dataset.Open([]dataset.Input{{Path: s.inputs[kind]}}, t.method.config(), test)
}

func (s *study) assessExtraction(ctx context.Context, kind string) error {
	source, err := s.openTest(kind, trial{method: sage})
	if err != nil {
		return err
	}
	defer source.Close()
	result, err := scorecard.Run(ctx, source, sage.config(), scorecard.Options{PathMetrics: true})
	if err != nil {
		return err
	}
	assessed := s.results.Environments[kind]
	assessed.NMDE, assessed.UBNPAE = result.NMDE, result.UBNPAE
	s.results.Environments[kind] = assessed
	return nil
}

func (s *study) measureDistances(ctx context.Context, m method) error {
	samples := make([]scorecard.PathSample, len(kinds))
	for i, kind := range kinds {
		source, err := s.openTest(kind, trial{method: m})
		if err != nil {
			return err
		}
		samples[i], err = scorecard.SamplePaths(ctx, source, m.config(), m.recipe.Alignment, nil)
		if source.Close(); err != nil {
			return err
		}
	}
	var mean scorecard.Distance
	for i, sample := range samples { // three environments make three pairs
		d := sample.DistanceTo(samples[(i+1)%len(samples)])
		mean = scorecard.Distance{Between: mean.Between + d.Between/3, Within: mean.Within + d.Within/3, Paths: d.Paths}
	}
	s.results.Distances[m.name] = mean
	return nil
}

func (s *study) runTrial(ctx context.Context, t trial) error {
	if len(t.trainedIn) > 0 {
		if err := s.trainPaperNet(ctx, t); err != nil {
			return err
		}
	}
	return s.test(ctx, t, s.modelPath())
}

func (s *study) runOurTrials(ctx context.Context) error {
	modelPath := ""
	embedded, err := infer.OpenEmbedded(ourDefault.config().Geometry(), infer.Options{})
	if s.results.DefaultEmbedded = err == nil; err == nil {
		embedded.Close()
	} else if errors.Is(err, infer.ErrNoneFits) {
		modelPath, err = s.modelPath(), s.trainDefault(ctx)
	}
	for _, t := range ourTrials() {
		if err == nil {
			err = s.test(ctx, t, modelPath)
		}
	}
	return err
}

func (s *study) test(ctx context.Context, t trial, modelPath string) error {
	byKind, config := map[string]accuracy.Summary{}, t.method.config()
	config.Model.Path = modelPath
	for _, kind := range kinds {
		source, err := s.openTest(kind, t)
		if err != nil {
			return err
		}
		result := &scorecard.Result{}
		if t.method.recipe.Contract == dataset.Channel {
			result.Summary, err = scoreChannelModel(ctx, source, modelPath, config.Downlink.Tones)
		} else {
			result, err = scorecard.Run(ctx, source, config, scorecard.Options{})
		}
		if source.Close(); err != nil {
			return err
		}
		byKind[kind] = *result.Summary
	}
	s.results.Trials[t.name()] = byKind
	return nil
}
