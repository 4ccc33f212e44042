package main

import (
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"extrap/internal/capture/filerun"
	"extrap/internal/format/frames"
	"extrap/internal/report/progress"
	"extrap/shm"
)

func init() { root.AddCommand(newRunCommand()) }

func newRunCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "run UPLINK -o DOWNLINK.npy",
		Short: "Predict the downlink of a file of uplink frames",
		Long: "Run sends each frame of a .npy, .npz, .mat, raw or trace file through the engine that the sidecar runs,\n" +
			"and writes complex64 [frames, ports, tones]. A frame with NaN, Inf or only zeros gets a zero answer.",
		Example: "  extrap run uplink.npy -o downlink.npy\n" +
			"  extrap run capture.mat -o downlink.npy --config panel.toml --deadline 500us --report frames.csv --paths paths.csv",
		Args: cobra.ExactArgs(1),
	}
	var reading frames.Options
	var options filerun.Options
	configured, flags := addEngineFlags(cmd), cmd.Flags()
	reading.AddFlags(flags)
	flags.StringVarP(&options.Downlink, "output", "o", "", ".npy `file` for the predicted downlink")
	flags.StringVar(&options.Report, "report", "", "CSV `file` with a row a frame: status, paths, SNR, predicted NMSE")
	flags.StringVar(&options.Paths, "paths", "", "CSV `file` with a row a path: delay, azimuth, zenith, power")
	flags.DurationVar(&options.Budget, "deadline", 0, "each frame's compute `time`, such as 500us (default: none)")

	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if err := checkRunOptions(args[0], options); err != nil {
			return err
		}
		config, err := configured.loadFor(args[0])
		if err != nil {
			return err
		}
		input, err := frames.OpenPairs(args[0], "", config.Geometry(), reading)
		if err != nil {
			return err
		}
		defer input.Close()
		options.Logger = engineLogger(cmd)
		bar := progress.New(cmd.ErrOrStderr(), "predicting", input.Len())
		summary, err := filerun.Run(cmd.Context(), config, input, options, bar)
		if bar.Done(); err == nil {
			printRun(cmd.OutOrStdout(), cmd.ErrOrStderr(), summary)
		}
		return err
	}
	return cmd
}

func checkRunOptions(input string, options filerun.Options) error {
	switch extension := strings.ToLower(filepath.Ext(options.Downlink)); {
	case options.Downlink == "" && options.Report == "" && options.Paths == "":
		return errors.New("nothing to write: give -o, --report or --paths")
	case extension == ".npz" || extension == ".mat" || extension == ".csv" || extension == ".trace":
		return fmt.Errorf("cannot write %s, expected a .npy file", options.Downlink)
	case options.Budget < 0:
		return fmt.Errorf("--deadline is %v, expected a time above 0 such as 500us", options.Budget)
	}
	return frames.CheckDistinct(input, options.Downlink, options.Report, options.Paths)
}

func printRun(stdout, stderr io.Writer, summary filerun.Summary) {
	stats := summary.Stats
	fmt.Fprintf(stdout, "predicted %d frames (%d cut short, %d by the fallback), model: %s\n",
		stats.Frames[shm.OK], stats.CutShort, stats.Fallbacks, describeModel(summary.Model))
	for status, count := range stats.Frames {
		if status := shm.Status(status); status != shm.OK && count > 0 {
			fmt.Fprintf(stderr, "extrap: warning: frames with the status %s and a zero answer: %d\n", status, count)
		}
	}
	if stats.NetworkFailures > 0 {
		fmt.Fprintf(stderr, "extrap: warning: frames predicted model-based because the network failed: %d\n", stats.NetworkFailures)
	}
}
