package main

import (
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"extrap/internal/capture/diagnosis"
	"extrap/internal/format/frames"
	"extrap/internal/learn/selfcal"
	"extrap/internal/report/progress"
)

type calibrateCommand struct {
	config           *configFlags
	input            frames.Options
	output, downlink string
	maxFrames        int
}

func init() {
	var c calibrateCommand
	cmd := &cobra.Command{
		Use:   "calibrate TRACE -o FILE",
		Short: "Estimate each port's gain, phase, delay and coupling from ordinary traffic",
		Long: "Estimate each port's gain, phase and delay error, and its coupling to its neighbours, from the uplink frames of\n" +
			"many users, in a trace or any other file of frames. FILE is a .npy file that serves as both calibration.receive\n" +
			"and calibration.transmit. Without measured downlinks, the transmit chains are taken to equal the receive chains.",
		Example: "  extrap calibrate traffic.trace -o panel.npy\n" +
			"  extrap calibrate uplink.npy --truth downlink.npy --config panel.toml -o panel.npy",
		Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error { return c.run(cmd, args[0]) },
	}
	c.config = addConfigFlag(cmd)
	c.input.AddFlags(cmd.Flags())
	c.input.AddSoundingFlags(cmd.Flags())
	c.input.AddDownlinkFlags(cmd.Flags())
	cmd.Flags().StringVarP(&c.output, "output", "o", "", "the .npy `file` to write")
	cmd.Flags().StringVar(&c.downlink, "truth", "", "`file` of measured downlinks, which show the transmit chains")
	cmd.Flags().IntVar(&c.maxFrames, "max-frames", 1000, "use at most this many frames, spread over the file")
	cobra.CheckErr(cmd.MarkFlagRequired("output"))
	root.AddCommand(cmd)
}

func (c *calibrateCommand) run(cmd *cobra.Command, path string) error {
	if c.maxFrames < selfcal.MinFrames {
		return fmt.Errorf("--max-frames is %d, expected at least %d", c.maxFrames, selfcal.MinFrames)
	}
	if isSameFile(c.output, path) || isSameFile(c.output, c.downlink) || isSameFile(c.output, c.input.Requests) {
		return fmt.Errorf("the output %s is also an input, expected another file", c.output)
	}
	config, err := c.config.loadFor(path)
	if err != nil {
		return err
	}
	g := config.SoundingGeometry()
	c.input.Watch = watchFrames(cmd, config, diagnosis.Uncalibrated)
	file, err := frames.OpenInput(path, c.downlink, config, c.input)
	if err != nil {
		return err
	}
	defer file.Close()
	sample, err := selfcal.Sample(cmd.Context(), file, config, c.maxFrames)
	if err != nil {
		return err
	}
	bar := progress.New(cmd.ErrOrStderr(), "calibrating", selfcal.Passes)
	result, err := selfcal.Estimate(cmd.Context(), g, sample, func() { bar.Add(1) })
	bar.Done()
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	if err := result.Save(c.output); err != nil {
		return err
	}
	return c.print(cmd.OutOrStdout(), result, g.DeadPorts)
}

func (c *calibrateCommand) print(w io.Writer, result *selfcal.Result, deadPorts []int) error {
	describe := func(chains selfcal.Chains) string {
		spread := chains.Spread(deadPorts)
		return fmt.Sprintf("%.2f dB, %.1f degrees, %.2f ns rms", spread.GainDB, spread.PhaseDeg, spread.DelayNs)
	}
	transmit := "taken to equal the receive errors: no downlink shows otherwise"
	if result.TransmitMeasured {
		transmit = describe(result.Transmit)
	}
	coupling := "none that matters"
	if result.Coupling != nil {
		coupling = fmt.Sprintf("%.1f dB rms from each neighbour", result.Coupling.RMSdB())
	} else if result.CouplingRefused != nil {
		coupling = "left out: " + result.CouplingRefused.Error()
	}
	broadside := "where the ports' phases agree best"
	if result.Scattered {
		broadside = "unknown, as the phases are too scattered: predictions hold, but path angles are relative"
	}
	output, err := filepath.Abs(c.output)
	if err != nil {
		return err
	}
	_, err = fmt.Fprintf(w, `frames             %d, from %d directions
receive errors     %s
transmit errors    %s
coupling           %s
broadside          %s
unexplained power  %.1f dB before, %.1f dB after (median, noise included)
paths in a frame   %.1f before, %.1f after (mean)

Add to the configuration:

[calibration]
receive = %[11]q
transmit = %[11]q
`, result.Frames, result.Directions, describe(result.Receive), transmit, coupling, broadside, result.MisfitBeforeDB, result.MisfitAfterDB,
		result.PathsBefore, result.PathsAfter, output)
	return err
}

func isSameFile(a, b string) bool {
	infoA, errA := os.Stat(a)
	infoB, errB := os.Stat(b)
	return errA == nil && errB == nil && os.SameFile(infoA, infoB)
}
