package main

import (
	"github.com/spf13/cobra"

	"extrap/internal/capture/inspection"
	"extrap/internal/format/atomicfile"
	"extrap/internal/format/frames"
)

func init() { root.AddCommand(newInspectCommand()) }

func newInspectCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "inspect UPLINK",
		Short: "Check that a file of uplink frames is read as it was meant",
		Long: `Inspect reads the first frames of a file as "extrap run" would. It names each sign that they are misread,
such as a wrong order of tones or ports, with the flag or key that mends it. It also shows the SNR, the
interference, and the ports and tones that the estimator distrusts.`,
		Example: `  extrap inspect capture.npy --config panel.toml
  extrap inspect capture.npy --config panel.toml --fft-order --html capture.html`,
		Args: cobra.ExactArgs(1),
	}
	var reading frames.Options
	configured := addConfigFlag(cmd)
	reading.AddFlags(cmd.Flags())
	reading.AddSoundingFlags(cmd.Flags())
	html := cmd.Flags().String("html", "", "also write a page to this `file`, with power by port and tone, the delay profile and the angle spectrum")

	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if err := frames.CheckDistinct(args[0], reading.Requests, configured.path, *html); err != nil {
			return err
		}
		config, err := configured.loadFor(args[0])
		if err != nil {
			return err
		}
		var first frames.Preview
		reading.Watch = func(preview frames.Preview) error {
			first = preview
			return nil
		}
		input, err := frames.OpenInput(args[0], "", config, reading)
		if err != nil {
			return err
		}
		defer input.Close()
		page, err := inspection.Page(first, input.Len(), config)
		if err != nil {
			return err
		}
		if err := page.WriteText(cmd.OutOrStdout()); err != nil || *html == "" {
			return err
		}
		return atomicfile.Write(*html, page.Write)
	}
	return cmd
}
