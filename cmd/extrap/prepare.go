package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"extrap/dsp"
	"extrap/internal/learn/dataset"
	"extrap/internal/report/progress"
)

func init() { root.AddCommand(newPrepareCommand()) }

func newPrepareCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "prepare INPUT... -o SET",
		Short: "Turn uplink and downlink pairs into a training set",
		Long:  "Turn uplink and downlink pairs into a training set, with the code that serves.\n\n" + inputsHelp,
		Example: `  extrap prepare sim:random --frames 100000 --cut-short 0.2 -o sim.set
  extrap prepare monday.trace tuesday.trace -o site.set
  extrap prepare ul.npy --truth dl.npy --config panel.toml --contract full -o site.set`,
		Args: cobra.MinimumNArgs(1),
	}
	var output, alignment string
	var recipe dataset.Recipe
	configuration, inputs, flags := addConfigFlag(cmd), addInputFlags(cmd, "0:30"), cmd.Flags()
	flags.IntVar(&configuration.workers, "workers", 0, offlineWorkersUsage)
	flags.StringVarP(&output, "output", "o", "", "`folder` to write the set to")
	flags.StringVar(&recipe.Contract, "contract", dataset.Envelope, "envelope, compact (release 679916f's), full (the paper's), or channel (the paper's baseline, which cannot be served)")
	flags.StringVar(&alignment, "alignment", "both", "for the full contract: none, delay, angle or both")
	flags.StringVar((*string)(&recipe.Augmentation), "augment", "", "for the channel contract: ads, flip or rps")
	flags.Float64Var(&recipe.CutShortShare, "cut-short", 0, "`share` of the frames that are extracted within a budget, as under a deadline")
	flags.BoolVar(&inputs.selection.NoisyDownlink, "noisy-downlink", false, "give a scene's downlink as much noise as its uplink")
	_ = cmd.MarkFlagRequired("output")

	cmd.RunE = func(cmd *cobra.Command, paths []string) error {
		config, err := loadOffline(configuration, paths[0])
		if err != nil {
			return err
		}
		if flags.Changed("alignment") && recipe.Contract != dataset.Full {
			return fmt.Errorf("--alignment needs --contract full, not %s", recipe.Contract)
		}
		if recipe.Alignment, err = dsp.ParseAlignment(alignment); err != nil {
			return err
		}
		if err := inputs.resolve(paths, config); err != nil {
			return err
		}
		source, err := inputs.open(paths, config)
		if err != nil {
			return err
		}
		defer source.Close()
		bar := progress.New(cmd.ErrOrStderr(), "prepare", source.Len())
		set, err := dataset.Prepare(cmd.Context(), output, source, config, recipe, bar)
		bar.Done()
		if err != nil {
			return err
		}
		_, err = fmt.Fprintf(cmd.OutOrStdout(), "wrote %s: %d rows from %d frames; %d more frames were of no use\n", output, set.Rows, set.Frames, set.Unusable)
		return err
	}
	return cmd
}
