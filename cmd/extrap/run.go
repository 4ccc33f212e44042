package main

import (
	"errors"
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"extrap/internal/capture/diagnosis"
	"extrap/internal/capture/filerun"
	"extrap/internal/format/frames"
	"extrap/internal/format/trace"
	"extrap/internal/report/progress"
	"extrap/shm"
)

func init() { root.AddCommand(newRunCommand()) }

func newRunCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "run UPLINK -o DOWNLINK.npy",
		Short: "Predict the downlink of a file of uplink frames",
		Long: "Run sends each frame of a .npy, .npz, .mat, raw or trace file through the engine that the sidecar runs,\n" +
			"and writes complex64 [frames, ports, tones], or [frames, UE ports, ports, tones]. It warns if the first frames\n" +
			"look misread. A frame with NaN, Inf or only zeros on its sounded tones gets a zero answer.",
		Example: "  extrap run uplink.npy -o downlink.npy\n" +
			"  extrap run capture.mat -o downlink.npy --config panel.toml --deadline 500us --report frames.csv --paths paths.csv\n" +
			"  extrap run hops.npy -o carrier.npy --config carrier.toml --ue-ports 4 --requests hops.csv",
		Args: cobra.ExactArgs(1),
	}
	var reading frames.Options
	var options filerun.Options
	configured, flags := addEngineFlags(cmd), cmd.Flags()
	reading.AddFlags(flags)
	reading.AddSoundingFlags(flags)
	flags.StringVarP(&options.Downlink, "output", "o", "", ".npy `file` for the predicted downlink")
	flags.StringVar(&options.Report, "report", "", "CSV `file` with a row a frame: status, paths, SNR, interference, predicted NMSE in all and by group of tones")
	flags.StringVar(&options.Paths, "paths", "", "CSV `file` with a row a path: delay, azimuth, zenith, power")
	flags.DurationVar(&options.Budget, "deadline", 0, "each frame's compute `time`, such as 500us (default: none)")

	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if err := checkRunOptions(args[0], reading.Requests, options); err != nil {
			return err
		}
		config, err := configured.loadFor(args[0])
		if err != nil {
			return err
		}
		watched, watch := 0, watchFrames(cmd, config)
		reading.Watch = func(first frames.Preview) error {
			watched = len(first.Frames)
			return watch(first)
		}
		input, err := frames.OpenInput(args[0], "", config, reading)
		if err != nil {
			return err
		}
		defer input.Close()
		options.Logger = engineLogger(cmd)
		bar := progress.New(cmd.ErrOrStderr(), "predicting", input.Len())
		summary, err := filerun.Run(cmd.Context(), config, input, options, bar)
		if bar.Done(); err != nil {
			return err
		}
		if frame := summary.FirstNonFinite; frame != nil && int(frame.Tag) >= watched {
			warnOf(cmd, args[0], diagnosis.FindNonFinite([]trace.Frame{*frame}, int(frame.Tag), config))
		}
		printRun(cmd, summary)
		return nil
	}
	return cmd
}

func checkRunOptions(input, requests string, options filerun.Options) error {
	switch extension := strings.ToLower(filepath.Ext(options.Downlink)); {
	case options.Downlink == "" && options.Report == "" && options.Paths == "":
		return errors.New("nothing to write: give -o, --report or --paths")
	case extension == ".npz" || extension == ".mat" || extension == ".csv" || extension == ".trace":
		return fmt.Errorf("cannot write %s, expected a .npy file", options.Downlink)
	case options.Budget < 0:
		return fmt.Errorf("--deadline is %v, expected a time above 0 such as 500us", options.Budget)
	}
	return frames.CheckDistinct(input, requests, options.Downlink, options.Report, options.Paths)
}

func printRun(cmd *cobra.Command, summary filerun.Summary) {
	stats := summary.Stats
	fmt.Fprintf(cmd.OutOrStdout(), "predicted %d frames (%d cut short, %d by the fallback), model: %s\n",
		stats.Frames[shm.OK], stats.CutShort, stats.Fallbacks, describeModel(summary.Model))
	for status, count := range stats.Frames {
		if status := shm.Status(status); status != shm.OK && status != shm.BadRequest && count > 0 {
			warn(cmd, "frames with the status %s and a zero answer: %d", status, count)
		}
	}
	for _, cause := range slices.Sorted(maps.Keys(summary.BadRequests)) {
		warn(cmd, "frames with the status %s and a zero answer: %d, because %s", shm.BadRequest, summary.BadRequests[cause], cause)
	}
	if stats.NetworkFailures > 0 {
		warn(cmd, "frames predicted model-based because the network failed: %d", stats.NetworkFailures)
	}
	if stats.Faults.Count > 0 {
		warn(cmd, "the first of %d faults: %s", stats.Faults.Count, stats.Faults.First)
	}
}
