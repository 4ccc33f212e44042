package main

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"extrap/bench"
	"extrap/internal/format/atomicfile"
	"extrap/internal/format/frames"
	"extrap/internal/report/progress"
	"extrap/rt"
)

// maxPasses keeps the count of frames far from overflow.
const maxPasses = 1_000_000

func init() { root.AddCommand(newBenchCommand()) }

type benchFlags struct {
	config       *configFlags
	input        frames.Options
	replay       bench.Options
	truth, html  string
	passes       int
	attach, json bool
	name         string
}

func newBenchCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "bench FILE",
		Short: "Replay frames through the rings, and measure latency and accuracy",
		Long: `Bench plays the PHY. It sends a trace at its recorded times, or any file of frames at --rate, and never
waits for an answer before the next frame is due. A latency runs from the frame's scheduled arrival
until its answer is in the ring, so a stall is not hidden. Frames with no times and no rate go one at a time.`,
		Example: `  extrap bench site.trace --deadline 500us --html report.html
  extrap bench uplink.npy --truth downlink.npy --repeat 50 --json
  extrap bench uplink.npy --config panel.toml --workers 2 --rate 3200 --burst 16 --deadline 3ms
  extrap bench hops.npy --config carrier.toml --ue-ports 4 --requests hops.csv
  extrap bench site.trace --attach`,
		Args: cobra.ExactArgs(1),
	}
	f, flags := &benchFlags{config: addEngineFlags(cmd)}, cmd.Flags()
	flags.DurationVar(&f.replay.Deadline, "deadline", 0, "time from a frame's arrival until its answer is due, such as 500us (default: none)")
	flags.Float64Var(&f.replay.RateHz, "rate", 0, "mean frames a second, in place of recorded times; 0 sends one frame or burst at a time")
	flags.IntVar(&f.replay.Burst, "burst", 1, "frames that arrive at once")
	flags.BoolVar(&f.replay.NoCPUTime, "no-cpu-time", false, "do not read the workers' CPU time, which costs each frame two system calls")
	flags.IntVar(&f.passes, "repeat", 1, "replay the file this many times")
	flags.StringVar(&f.truth, "truth", "", "`file` of the true downlink, for the NMSE (default: a trace's own)")
	flags.BoolVar(&f.attach, "attach", false, "use a running sidecar, with its configuration")
	flags.StringVar(&f.name, "name", "", "attach to the sidecar of this name (default: sidecar.name)")
	flags.BoolVar(&f.json, "json", false, "print JSON")
	flags.StringVar(&f.html, "html", "", "also write a report to this `file`")
	f.input.AddFlags(flags)
	f.input.AddSoundingFlags(flags)
	f.input.AddDownlinkFlags(flags)
	cmd.RunE = f.run
	return cmd
}

func (f *benchFlags) check(cmd *cobra.Command, path string) error {
	f.attach = f.attach || f.name != ""
	f.replay.ClosedLoop, f.replay.Examples = cmd.Flags().Changed("rate") && f.replay.RateHz == 0, f.html != ""
	for _, name := range []string{"workers", "model", "no-model"} {
		if f.attach && cmd.Flags().Changed(name) {
			return fmt.Errorf("--%s has no effect on a running sidecar: give it to extrap serve", name)
		}
	}
	switch {
	case f.passes < 1 || f.passes > maxPasses:
		return fmt.Errorf("--repeat is %d, expected 1 to %d", f.passes, maxPasses)
	case f.replay.Burst == 0:
		return fmt.Errorf("--burst is 0, expected 1 to %d", bench.MaxBurst)
	case f.html != "" && cmp.Or(frames.CheckDistinct(f.html, path), frames.CheckDistinct(f.html, f.truth), frames.CheckDistinct(f.html, f.input.Requests)) != nil:
		return errors.New("--html names an input, which it would overwrite")
	}
	return f.replay.Validate()
}

// open returns the frames and an engine that can take them.
func (f *benchFlags) open(cmd *cobra.Command, path string) (*bench.File, *bench.Rings, error) {
	if f.attach {
		return f.openForSidecar(cmd, path)
	}
	config, err := f.config.loadFor(path)
	if err != nil {
		return nil, nil, err
	}
	file, err := f.openFile(cmd, path, config)
	if err != nil {
		return nil, nil, err
	}
	config.Uplink.UEPorts = max(config.Uplink.UEPorts, file.UEPorts())
	link, err := bench.Start(config, engineLogger(cmd))
	if err != nil {
		file.Close()
		return nil, nil, err
	}
	return file, link, nil
}

func (f *benchFlags) openForSidecar(cmd *cobra.Command, path string) (*bench.File, *bench.Rings, error) {
	config, err := f.config.load()
	if err != nil {
		return nil, nil, err
	}
	link, err := bench.Attach(cmd.Context(), cmp.Or(f.name, config.Sidecar.Name))
	if err != nil {
		return nil, nil, err
	}
	file, err := f.openFile(cmd, path, link.Config())
	if most := link.Engine().UEPorts; err == nil && file.UEPorts() > most {
		err = fmt.Errorf("%s has %d UE ports, but the sidecar's uplink.ue_ports is %d", path, file.UEPorts(), most)
		file.Close()
	}
	if err != nil {
		link.Close()
		return nil, nil, err
	}
	return file, link, nil
}

func (f *benchFlags) openFile(cmd *cobra.Command, path string, config rt.Config) (*bench.File, error) {
	f.input.Watch = watchFrames(cmd, config)
	return bench.OpenFile(path, f.truth, config, f.input, f.passes)
}

func (f *benchFlags) run(cmd *cobra.Command, args []string) (err error) {
	if err := f.check(cmd, args[0]); err != nil {
		return err
	}
	var html *atomicfile.File
	if f.html != "" {
		if html, err = atomicfile.Create(f.html); err != nil {
			return err
		}
		defer html.Abort()
	}
	result, err := f.measure(cmd, args[0])
	if err != nil {
		return err
	}
	page := result.Page(args[0])
	if f.json {
		encoder := json.NewEncoder(cmd.OutOrStdout())
		encoder.SetIndent("", "  ")
		err = encoder.Encode(result)
	} else {
		err = page.WriteText(cmd.OutOrStdout())
	}
	if err != nil || html == nil {
		return err
	}
	if err := page.Write(html); err != nil {
		return err
	}
	return html.Commit()
}

func (f *benchFlags) measure(cmd *cobra.Command, path string) (*bench.Result, error) {
	file, link, err := f.open(cmd, path)
	if err != nil {
		return nil, err
	}
	defer link.Close()
	defer file.Close()
	f.replay.Progress = progress.New(cmd.ErrOrStderr(), "replaying", file.Len())
	defer f.replay.Progress.Done()
	return bench.Replay(cmd.Context(), link, file, f.replay)
}
