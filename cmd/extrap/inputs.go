package main

import (
	"fmt"
	"runtime"
	"slices"

	"github.com/spf13/cobra"

	"extrap/dsp"
	"extrap/internal/learn/dataset"
	"extrap/rt"
)

const inputsHelp = `An INPUT is a scene, a trace, a file of uplink frames (with --truth), or "sim" for the
simulator. "sim:dense" or "sim:CDL-C-300" picks a preset, and "sim:random" draws a geometry and
conditions for each batch of frames, as "sim:thinned" does with fewer paths. Scenes and the
simulator take the conditions of "extrap simulate".`

const offlineWorkersUsage = "worker threads (default: one for each CPU)"

// inputFlags choose the uplink and downlink pairs that prepare and eval read.
type inputFlags struct {
	selection           dataset.Selection
	cmd                 *cobra.Command
	conditions          *conditionFlags
	downlinks, requests []string
	uePorts             int
	// watched says that the recordings have been examined, and their warnings printed.
	watched bool
	snr     string
}

func addInputFlags(cmd *cobra.Command, defaultSNR string) *inputFlags {
	flags := cmd.Flags()
	in := &inputFlags{cmd: cmd, conditions: addConditionFlags(flags)}
	flags.StringArrayVar(&in.downlinks, "truth", nil, "`file` with the true downlink; give one for each recording, in their order")
	flags.StringArrayVar(&in.requests, "requests", nil, "CSV `file` with each frame's user, time and range; give one for each recording, in their order")
	flags.IntVar(&in.uePorts, "ue-ports", 0, "UE ports of a simulated user, and of a file whose frames are [UE ports, ports, tones]")
	_ = flags.MarkHidden("users-at-once") // it exists, and changes no score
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

// resolve completes the selection from the flags.
func (in *inputFlags) resolve(paths []string, config rt.Config) (err error) {
	if in.selection.MinSNRdB, in.selection.MaxSNRdB, err = parseDecibelRange("--snr", in.snr); err != nil {
		return err
	}
	if in.uePorts < 0 || in.uePorts > dsp.MaxUEPorts {
		return fmt.Errorf("--ue-ports is %d, expected 1 to %d", in.uePorts, dsp.MaxUEPorts)
	}
	takesConditions := func(path string) bool { return !dataset.IsRandom(path) && dataset.IsRendered(path) }
	if name := in.conditions.given(); name != "" && !slices.ContainsFunc(paths, takesConditions) {
		return fmt.Errorf("--%s is for scenes and the simulator's presets, and has no effect on %s", name, paths[0])
	}
	conditions, err := in.conditions.resolve(config)
	conditions.UEPorts, in.selection.Files.UEPorts, in.selection.Conditions = in.uePorts, in.uePorts, &conditions
	return err
}

// open opens the inputs of resolved flags, and gives each recording its --truth and --requests.
func (in *inputFlags) open(paths []string, config rt.Config) (*dataset.Source, error) {
	inputs := make([]dataset.Input, len(paths))
	var recordings []*dataset.Input
	for i, path := range paths {
		if inputs[i].Path = path; !dataset.IsRendered(path) {
			recordings = append(recordings, &inputs[i])
		}
	}
	for _, flag := range []struct {
		name  string
		files []string
	}{{"--truth", in.downlinks}, {"--requests", in.requests}} {
		if len(flag.files) > 0 && len(flag.files) != len(recordings) {
			return nil, fmt.Errorf("%s is given %d times, expected once for each of the %d recordings", flag.name, len(flag.files), len(recordings))
		}
	}
	for i, path := range in.downlinks {
		recordings[i].DownlinkPath = path
	}
	for i, path := range in.requests {
		recordings[i].RequestsPath = path
	}
	selection := in.selection
	if !in.watched {
		selection.Files.Watch, in.watched = watchFrames(in.cmd, config), true
	}
	return dataset.Open(inputs, config, selection)
}

// loadOffline returns the configuration for work on files, with a worker for each CPU unless --workers is given.
func loadOffline(flags *configFlags, firstInput string) (rt.Config, error) {
	config, err := flags.loadFor(firstInput)
	if !flags.cmd.Flags().Changed("workers") {
		config.Runtime.Workers = min(runtime.GOMAXPROCS(0), rt.MaxWorkers)
	}
	return config, err
}
