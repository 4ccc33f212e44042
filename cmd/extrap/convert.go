package main

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"extrap/internal/format/atomicfile"
	"extrap/internal/format/frames"
	"extrap/internal/format/scene"
	"extrap/internal/format/trace"
	"extrap/internal/report/progress"
	"extrap/rt"
)

func init() { root.AddCommand(newConvertCommand()) }

type convertFlags struct {
	config  *configFlags
	outputs *outputFlags
	input   frames.Options
	scene   scene.Options
	truth   string
}

func newConvertCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "convert INPUT [OUTPUT]",
		Short: "Convert frames to a trace or .npy, or a scene to a .npz path list",
		Long: `Convert reads frames from a .npy, .npz, .mat, raw or trace file, and writes them as a trace or as
complex64 [frames, ports, tones] .npy, in the clean order whatever the input's. A trace brings its own
configuration and keeps all its fields; beside a .npy file, they go to --write-requests. A scene is
written as a .npz path list.`,
		Example: `  extrap convert uplink.npy --truth downlink.npy --rate 2000 -o field.trace
  extrap convert field.trace -o uplink.npy --downlink downlink.npy --write-requests field.csv
  extrap convert capture.bin --format int16 --config panel.toml -o uplink.npy
  extrap convert deepmimo_folder -o scene.npz`,
		Args: cobra.RangeArgs(1, 2),
	}
	f := &convertFlags{config: addConfigFlag(cmd), outputs: addOutputFlags(cmd)}
	f.input.AddFlags(cmd.Flags())
	f.input.AddSoundingFlags(cmd.Flags())
	f.input.AddDownlinkFlags(cmd.Flags())
	f.scene.AddFlags(cmd.Flags())
	cmd.Flags().StringVar(&f.truth, "truth", "", "read the true downlink from this `file`")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		f.outputs.byExtension = append(f.outputs.byExtension, args[1:]...)
		if err := f.outputs.resolve(); err != nil {
			return err
		}
		if scene.Is(args[0]) {
			return f.convertScene(cmd, args[0])
		}
		return f.convertFrames(cmd, args[0])
	}
	return cmd
}

func (f *convertFlags) convertScene(cmd *cobra.Command, path string) error {
	if f.outputs.frames != (frames.Outputs{}) {
		return fmt.Errorf("%s is a scene: write it to a .npz file, or make frames from it with \"extrap simulate\"", path)
	}
	s, err := openScene(cmd, path, f.scene)
	if err != nil {
		return err
	}
	return atomicfile.Write(f.outputs.scene, s.Encode)
}

func (f *convertFlags) convertFrames(cmd *cobra.Command, path string) error {
	if f.outputs.scene != "" {
		return fmt.Errorf("cannot write frames to %s, expected a .npy or .trace file", f.outputs.scene)
	}
	config, err := f.config.loadFor(path)
	if err != nil {
		return err
	}
	pairs, err := frames.OpenInput(path, f.truth, config, f.input)
	if err != nil {
		return err
	}
	defer pairs.Close()
	if (f.truth != "" || f.input.DownlinkVar != "") && f.outputs.frames.Trace == "" && f.outputs.frames.Downlink == "" {
		return errors.New("the true downlink has nowhere to go: write a trace, or give --downlink")
	}
	if out := f.outputs.frames; pairs.HasRequests() && out.Trace == "" && out.Requests == "" {
		warn(cmd, "a .npy file has no place for the frames' users, times and ranges: keep them with --write-requests")
	}
	config.Uplink.UEPorts = max(config.Uplink.UEPorts, pairs.UEPorts())
	header := trace.NewHeader(config.TOML(), config.Geometry())
	header.UEPorts = pairs.UEPorts()
	writer, err := frames.NewWriter(f.outputs.frames, header)
	if err != nil {
		return err
	}
	defer writer.Abort()
	rateHz := f.outputs.rateHz
	if pairs.Timed() && !cmd.Flags().Changed("rate") {
		rateHz = 0
	}
	bar := progress.New(cmd.ErrOrStderr(), "converting", pairs.Len())
	defer bar.Done()
	return writer.Copy(cmd.Context(), pairs, rateHz, bar)
}

// loadFor returns the configuration for a file of frames: a trace's own, unless --config replaces it.
func (f *configFlags) loadFor(path string) (rt.Config, error) {
	text, err := frames.TraceConfig(path)
	if err != nil {
		return rt.Config{}, err
	}
	if text == "" || f.path != "" {
		return f.load()
	}
	recorded, err := rt.ParseConfig([]byte(text))
	if err != nil {
		return rt.Config{}, fmt.Errorf("%s: the trace's configuration (replace it with --config): %w", path, err)
	}
	return f.loadOr(recorded)
}

// openScene reads a scene, and says how many of its users are left out.
func openScene(cmd *cobra.Command, path string, options scene.Options) (*scene.Scene, error) {
	s, err := scene.Open(path, options)
	if err == nil && s.Unreached > 0 {
		cmd.PrintErrf("%s: %d users; %d more have no path and are left out\n", path, len(s.Users), s.Unreached)
	}
	return s, err
}
