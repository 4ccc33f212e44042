package main

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"extrap/bench/baseline"
	"extrap/internal/format/frames"
	"extrap/internal/format/npy"
	"extrap/rt"
)

// input names a file of frames, and their true downlink unless the file holds that.
type input struct{ uplink, truth string }

// condition is one of the yardstick's ways to turn a source into frames. flags ask the simulator for the like.
type condition struct {
	name   string
	config rt.Config
	snrDB  float64
	flags  string
}

func (c condition) input(folder, source string) input {
	stem := filepath.Join(folder, source+"."+c.name)
	return input{stem + ".ul.npy", stem + ".dl.npy"}
}

// sources returns the names that have frames of this condition in a folder.
func (c condition) sources(folder string) (names []string, err error) {
	files, err := os.ReadDir(folder)
	for _, file := range files {
		if name, found := strings.CutSuffix(file.Name(), "."+c.name+".ul.npy"); found {
			names = append(names, name)
		}
	}
	if err == nil && len(names) == 0 {
		err = fmt.Errorf("%s holds no frames of %q: remove it, and they are written again", folder, c.name)
	}
	return names, err
}

// writeFrames returns a folder with each source's frames in each condition: a script's of the yardstick, or else simulated ones.
func (s *suite) writeFrames(ctx context.Context, script, flag string, count int, all ...condition) (string, error) {
	if s.yardstick == "" {
		for _, preset := range s.presets {
			for _, c := range all {
				if _, err := s.simulate(ctx, c, preset, count); err != nil {
					return "", err
				}
			}
		}
		return s.scratch, nil
	}
	// The yardstick's frames are seeded and take minutes to make, so they are kept for the next run.
	folder := filepath.Join(s.out, script+"-frames")
	if _, err := os.Stat(folder); err == nil {
		return folder, nil
	}
	s.say("writing the yardstick's frames to %s", folder)
	fresh := filepath.Join(s.scratch, script)
	args := []string{"-B", filepath.Join(s.yardstick, script+".py"), "write", fresh, flag}
	for _, c := range all {
		args = append(args, c.name)
	}
	if _, err := (program{s.python, baseline.Environment}).output(ctx, args...); err != nil {
		return "", err
	}
	return folder, os.Rename(fresh, folder)
}

func (s *suite) simulate(ctx context.Context, c condition, preset string, count int) (input, error) {
	in := c.input(s.scratch, preset)
	return in, s.simulateTo(ctx, c, preset, count, "--uplink", in.uplink, "--downlink", in.truth)
}

func (s *suite) simulateTo(ctx context.Context, c condition, preset string, count int, outputs ...string) error {
	config, err := s.configFile(ctx, s.extrap, c.config)
	if err == nil {
		args := []string{"simulate", "--config", config, "--preset", preset, "--frames", fmt.Sprint(count), "--snr", fmt.Sprint(c.snrDB)}
		_, err = s.extrap.output(ctx, slices.Concat(args, strings.Fields(c.flags), outputs)...)
	}
	return err
}

// loaded is a scene in memory, for the opponents.
type loaded struct {
	condition
	uplink, truth [][]complex64
}

func (c condition) load(in input) (l loaded, err error) {
	g := c.config.Geometry()
	if l.uplink, err = frames.ReadAll(in.uplink, frames.Uplink(g), frames.Options{}); err == nil {
		l.truth, err = frames.ReadAll(in.truth, frames.Downlink(g), frames.Options{})
	}
	l.condition = c
	return l, err
}

// first returns the first frames. Users are in random order, so they are a fair sample.
func (l loaded) first(count int) loaded {
	count = min(count, len(l.uplink))
	return loaded{l.condition, l.uplink[:count], l.truth[:count]}
}

func (l loaded) save(in input) error {
	g := l.config.Geometry()
	if err := npy.Save(in.uplink, slices.Concat(l.uplink...), len(l.uplink), g.Array.Ports(), g.Uplink.Tones); err != nil {
		return err
	}
	return npy.Save(in.truth, slices.Concat(l.truth...), len(l.truth), g.Array.Ports(), g.Downlink.Tones)
}
