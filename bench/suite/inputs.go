package main

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"extrap/internal/format/frames"
	"extrap/internal/format/npy"
	"extrap/rt"
)

// input names a file of frames, and their true downlink unless the file holds that.
type input struct{ uplink, truth string }

// condition is one of the yardstick's ways to turn a scene into frames.
type condition struct {
	name   string
	config rt.Config
	snrDB  float64
}

type conditions struct{ reference, wideband, panel condition }

func (s *suite) conditions() (conditions, error) {
	wideband := rt.DefaultConfig()
	wideband.Array.Response = rt.ResponseWideband
	panel, err := rt.LoadConfig(filepath.Join(s.root, "configs", "n78-64t64r.toml"))
	plainPanel := rt.DefaultConfig()
	plainPanel.SetGeometry(panel.Geometry())
	plainPanel.Array.Response = rt.ResponseNarrowband
	return conditions{condition{"20dB", rt.DefaultConfig(), 20}, condition{"wideband", wideband, 20}, condition{"64t64r", plainPanel, 10}}, err
}

func (c condition) input(folder, scene string) input {
	stem := filepath.Join(folder, scene+"."+c.name)
	return input{stem + ".ul.npy", stem + ".dl.npy"}
}

// writeScenes returns a folder with each scene's frames in each condition.
func (s *suite) writeScenes(ctx context.Context, all ...condition) (folder string, names []string, err error) {
	if s.yardstick == "" {
		for _, preset := range s.presets {
			for _, c := range all {
				if _, err := s.simulate(ctx, c, preset, s.frames); err != nil {
					return "", nil, err
				}
			}
		}
		return s.scratch, s.presets, nil
	}
	// The yardstick's frames are seeded and slow to make, so they are kept for the next run.
	folder = filepath.Join(s.out, "frames")
	if _, err := os.Stat(folder); err != nil {
		s.say("writing the yardstick's frames to %s", folder)
		fresh := filepath.Join(s.scratch, "frames")
		args := []string{"-B", filepath.Join(s.yardstick, "score.py"), "write", fresh, "-c"}
		for _, c := range all {
			args = append(args, c.name)
		}
		if _, err := output(ctx, s.python, args...); err != nil {
			return "", nil, err
		}
		if err := os.Rename(fresh, folder); err != nil {
			return "", nil, err
		}
	}
	files, err := os.ReadDir(folder)
	for _, file := range files {
		if name, found := strings.CutSuffix(file.Name(), "."+all[0].name+".ul.npy"); found {
			names = append(names, name)
		}
	}
	if err == nil && len(names) == 0 {
		err = fmt.Errorf("%s holds no frames: remove it, and they are written again", folder)
	}
	return folder, names, err
}

func (s *suite) simulate(ctx context.Context, c condition, preset string, count int) (input, error) {
	in := c.input(s.scratch, preset)
	config, err := s.configFile(c.config)
	if err == nil {
		_, err = output(ctx, s.extrap, "simulate", "--config", config, "--preset", preset, "--frames", fmt.Sprint(count),
			"--snr", fmt.Sprint(c.snrDB), "--uplink", in.uplink, "--downlink", in.truth)
	}
	return in, err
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
