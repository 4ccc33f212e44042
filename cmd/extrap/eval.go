package main

import (
	"encoding/json"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"extrap/dsp"
	"extrap/internal/format/atomicfile"
	"extrap/internal/learn/scorecard"
	"extrap/internal/report/progress"
	"extrap/rt"
)

// distanceFrames of each input are enough for the few hundred paths that a distance is taken on.
const distanceFrames = 2000

func init() { root.AddCommand(newEvalCommand()) }

type evalFlags struct {
	config                          *configFlags
	inputs                          *inputFlags
	against                         []string
	html                            string
	json, noPathMetrics, noTracking bool
	warmUp                          int
}

func newEvalCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "eval INPUT...",
		Short: "Score the prediction against the true downlink",
		Long:  "Score the prediction against the true downlink, and measure how far a site is from the training data.\n\n" + inputsHelp,
		Example: `  extrap eval sim --frames 1000 --snr 5
  extrap eval sim:CDL-C-100 --frames 200 --snr 10 --sir 5 --panel-faults 1 --config panel.toml
  extrap eval sim --frames 400 --soundings 8 --hops 4 --warm-up 4 --config carrier.toml
  extrap eval ul.npy --truth dl.npy --model site.onnx --html report.html
  extrap eval site.trace --against sim --json`,
		Args: cobra.MinimumNArgs(1),
	}
	f, flags := &evalFlags{config: addEngineFlags(cmd), inputs: addInputFlags(cmd, "20")}, cmd.Flags()
	flags.Lookup("workers").Usage = offlineWorkersUsage
	flags.StringArrayVar(&f.against, "against", nil, "also give the Wasserstein-1 distance to this `input`'s paths; needs no downlink")
	flags.BoolVar(&f.noPathMetrics, "no-path-metrics", false, "leave out NMDE and UB-NPAE, which take most of the time")
	flags.BoolVar(&f.noTracking, "no-tracking", false, "answer each sounding alone; for hopping users, also score holding each hop's latest estimate")
	flags.IntVar(&f.warmUp, "warm-up", 0, "leave this many of each moving user's first `soundings` out of the score")
	flags.BoolVar(&f.json, "json", false, "print JSON instead of a table")
	flags.StringVar(&f.html, "html", "", "also write a report to this `file`")
	cmd.RunE = f.run
	return cmd
}

func (f *evalFlags) run(cmd *cobra.Command, paths []string) error {
	config, err := loadOffline(f.config, paths[0])
	if err != nil {
		return err
	}
	if f.noTracking {
		config.Tracking.Users = 0
	}
	if err := f.inputs.resolve(append(slices.Clip(paths), f.against...), config); err != nil {
		return err
	}
	var page *atomicfile.File
	if f.html != "" {
		if page, err = atomicfile.Create(f.html); err != nil {
			return err
		}
		defer page.Abort()
	}
	var distance *scorecard.Distance
	if len(f.against) > 0 {
		f.inputs.selection.UplinkOnly = true
		if distance, err = f.distance(cmd, paths, config); err != nil {
			return err
		}
	}
	result, err := f.score(cmd, paths, config)
	if err != nil {
		return err
	}
	if result.Distance = distance; distance == nil && result.Summary == nil {
		return scorecard.ErrNothingScored
	}
	if page != nil {
		if err := result.WriteHTML(page, "Evaluation of "+strings.Join(paths, ", ")); err != nil {
			return err
		}
		if err := page.Commit(); err != nil {
			return err
		}
	}
	if f.json {
		encoder := json.NewEncoder(cmd.OutOrStdout())
		encoder.SetIndent("", "  ")
		return encoder.Encode(result)
	}
	return result.WriteText(cmd.OutOrStdout())
}

func (f *evalFlags) score(cmd *cobra.Command, paths []string, config rt.Config) (*scorecard.Result, error) {
	source, err := f.inputs.open(paths, config)
	if err != nil {
		return nil, err
	}
	defer source.Close()
	bar := progress.New(cmd.ErrOrStderr(), "eval", source.Len())
	defer bar.Done()
	return scorecard.Run(cmd.Context(), source, config, scorecard.Options{PathMetrics: !f.noPathMetrics, WarmUp: f.warmUp, Bar: bar})
}

func (f *evalFlags) distance(cmd *cobra.Command, paths []string, config rt.Config) (*scorecard.Distance, error) {
	// Another seed, or the simulator would meet its own frames.
	others := &inputFlags{cmd: cmd, selection: f.inputs.selection}
	others.selection.Skip, others.selection.Frames, others.selection.Seed = 0, distanceFrames, ^f.inputs.selection.Seed
	sample := func(inputs *inputFlags, paths []string) (scorecard.PathSample, error) {
		source, err := inputs.open(paths, config)
		if err != nil {
			return nil, err
		}
		defer source.Close()
		bar := progress.New(cmd.ErrOrStderr(), "paths", source.Len())
		defer bar.Done()
		return scorecard.SamplePaths(cmd.Context(), source, config, dsp.AlignBoth, bar)
	}
	theirs, err := sample(others, f.against)
	if err != nil {
		return nil, err
	}
	ours, err := sample(f.inputs, paths)
	if err != nil {
		return nil, err
	}
	return new(ours.DistanceTo(theirs)), nil
}
