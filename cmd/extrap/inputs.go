package main

import (
	"fmt"
	"runtime"

	"github.com/spf13/cobra"

	"extrap/internal/learn/dataset"
	"extrap/rt"
)

const inputsHelp = `An INPUT is a scene, a trace, a file of uplink frames (with --truth), or "sim" for the
simulator ("sim:sparse", "sim:medium" and "sim:dense" pick a preset).`

const offlineWorkersUsage = "worker threads (default: one for each CPU)"

// inputFlags choose the uplink and downlink pairs that prepare and eval read.
type inputFlags struct {
	selection dataset.Selection
	downlinks []string
	snr       string
}

func addInputFlags(cmd *cobra.Command, defaultSNR string) *inputFlags {
	in, flags := &inputFlags{}, cmd.Flags()
	flags.StringArrayVar(&in.downlinks, "truth", nil, "`file` with the true downlink; give one for each recording, in their order")
	flags.IntVar(&in.selection.Frames, "frames", 0, "take at most this many frames from each input (default: all)")
	flags.IntVar(&in.selection.Skip, "skip", 0, "leave out each input's first frames; a scene's users come in one fixed shuffled order")
	flags.Uint64Var(&in.selection.Seed, "seed", 1, "seed of the simulator and of the noise")
	flags.StringVar(&in.snr, "snr", defaultSNR, "SNR in `dB` of scenes and the simulator: a value, or a range such as 0:30")
	flags.Float64Var(&in.selection.TimingAdvanceShare, "timing-advance", 1, "`share` of a scene's frames whose delays count from the first arrival, as in a PHY")
	in.selection.Scene.AddFlags(flags)
	in.selection.Files.AddFlags(flags)
	in.selection.Files.AddDownlinkFlags(flags)
	return in
}

// open opens the inputs, and gives each recording its --truth.
func (in *inputFlags) open(paths []string, config rt.Config) (*dataset.Source, error) {
	var err error
	if in.selection.MinSNRdB, in.selection.MaxSNRdB, err = parseDecibelRange("--snr", in.snr); err != nil {
		return nil, err
	}
	inputs, recordings := make([]dataset.Input, len(paths)), 0
	for i, path := range paths {
		inputs[i].Path = path
		if !dataset.IsRendered(path) {
			if recordings < len(in.downlinks) {
				inputs[i].DownlinkPath = in.downlinks[recordings]
			}
			recordings++
		}
	}
	if len(in.downlinks) > 0 && len(in.downlinks) != recordings {
		return nil, fmt.Errorf("--truth is given %d times, expected once for each of the %d recordings", len(in.downlinks), recordings)
	}
	return dataset.Open(inputs, config, in.selection)
}

// loadOffline returns the configuration for work on files, with a worker for each CPU unless --workers is given.
func loadOffline(flags *configFlags, firstInput string) (rt.Config, error) {
	config, err := flags.loadFor(firstInput)
	if !flags.cmd.Flags().Changed("workers") {
		config.Runtime.Workers = min(runtime.GOMAXPROCS(0), rt.MaxWorkers)
	}
	return config, err
}
