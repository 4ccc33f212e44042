package main

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"time"

	"extrap/bench"
	"extrap/rt"
)

const (
	burstUsers    = 16
	burstDeadline = 3 * time.Millisecond
	// As in the yardstick, timing advance is coarser in a cell, and rays are polarized.
	deployed = "--timing-jitter-ns=50 --xpr-db=9 "
)

// sites are the yardstick's one-port cells. measureCells gives them their configuration.
var sites = []condition{
	{name: "clean", snrDB: 10, flags: deployed},
	{name: "interference", snrDB: 10, flags: deployed + "--sir=0"},
	{name: "panel", snrDB: 10, flags: deployed + "--panel-faults=1"},
	{name: "diffuse", snrDB: 10, flags: deployed + "--diffuse=0.1"},
	{name: "all", snrDB: 10, flags: deployed + "--panel-faults=1 --sir=5 --diffuse=0.03"},
}

// site is the runs on one source in one cell.
type site struct {
	comparison
	// BaselineDB is the better median NMSE, with unlimited time, of the release and of the yardstick's robust estimator.
	BaselineDB float64 `json:"baseline_median_db"`
}

// bursts is four-port users who arrive at once, for two workers.
type bursts struct {
	Name      string        `json:"name"`
	Unlimited *bench.Result `json:"unlimited"`
	Due       *bench.Result `json:"due"`
}

// carrier is a 64T64R panel on a whole 100 MHz carrier.
func (s *suite) carrier() (rt.Config, error) {
	return rt.LoadConfig(filepath.Join(s.root, "configs", "n78-hopping.toml"))
}

// halfCarrier sounds the carrier's lower half, and predicts the upper.
func (s *suite) halfCarrier() (rt.Config, error) {
	carrier, err := s.carrier()
	g, config := carrier.Geometry(), rt.DefaultConfig()
	g.Uplink.Tones /= 2
	g.Downlink.Tones, g.Downlink.StartHz = g.Uplink.Tones, g.Uplink.ToneHz(g.Uplink.Tones)
	config.SetGeometry(g)
	return config, err
}

// robustMedians returns the figures that the yardstick stores for its baseline, by row.
func (s *suite) robustMedians() (rows map[string]struct{ Robust struct{ Median float64 } }, err error) {
	if s.yardstick == "" {
		return nil, nil
	}
	path := filepath.Join(s.yardstick, "cells.json")
	text, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	if err := json.Unmarshal(text, &rows); err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return rows, nil
}

func (s *suite) measureCells(ctx context.Context, r *result) error {
	config, err := s.halfCarrier()
	if err != nil {
		return err
	}
	all := append(slices.Clone(s.sites), condition{name: "four-ports", flags: deployed + "--panel-faults=1 --ue-ports=4"})
	for i := range all {
		all[i].config = config
	}
	folder, err := s.writeFrames(ctx, "cells", "-s", max(s.frames/2, 1), all...)
	if err != nil {
		return err
	}
	robust, err := s.robustMedians()
	if err != nil {
		return err
	}
	var cells []*site // reported only when whole, since a target is their mean
	for _, c := range all[:len(s.sites)] {
		s.say("measuring the cell %q", c.name)
		sources, err := c.sources(folder)
		if err != nil {
			return err
		}
		for _, source := range sources {
			runs, single := &replays{suite: s, in: c.input(folder, source)}, s.pinned(config, 1)
			measured := &site{comparison: comparison{Name: source + "." + c.name}}
			runs.compare(ctx, &measured.comparison, single, s.passes/10) // once: the target is a mean of many rows
			if measured.InSlot = runs.of(ctx, s.extrap, single, repeat(2*s.passes/5), deadline(slot)); runs.err != nil {
				return runs.err
			}
			measured.BaselineDB = medianDB(measured.Released)
			if stored, known := robust[measured.Name]; known {
				measured.BaselineDB = min(measured.BaselineDB, stored.Robust.Median)
			}
			cells = append(cells, measured)
		}
	}
	r.Cells = cells
	return s.measureBursts(ctx, r, folder, all[len(s.sites)])
}

func (s *suite) measureBursts(ctx context.Context, r *result, folder string, c condition) error {
	sources, err := c.sources(folder)
	if err != nil || len(s.cpus) < 2 {
		return err
	}
	s.say("measuring bursts of four-port users")
	for _, source := range sources {
		runs, config := &replays{suite: s, in: c.input(folder, source)}, s.pinned(c.config, 2)
		flags := []string{"--ue-ports=4", burst(burstUsers), repeat(s.passes / 3)}
		measured := bursts{source, runs.of(ctx, s.extrap, config, flags...), runs.of(ctx, s.extrap, config, append(flags, deadline(burstDeadline))...)}
		if runs.err != nil {
			return runs.err
		}
		r.FourPorts = append(r.FourPorts, measured)
	}
	return nil
}
