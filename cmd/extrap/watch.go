package main

import (
	"slices"

	"github.com/spf13/cobra"

	"extrap/internal/capture/diagnosis"
	"extrap/internal/format/frames"
	"extrap/rt"
)

// watchFrames returns a frames.Options.Watch that warns of each sign that a file is being misread,
// but for the faults that the command is there to mend.
func watchFrames(cmd *cobra.Command, config rt.Config, mended ...diagnosis.Kind) func(frames.Preview) error {
	return func(first frames.Preview) error {
		d, err := diagnosis.Examine(first, config)
		if err == nil {
			warnOf(cmd, first.Path, slices.DeleteFunc(d.Findings, func(f diagnosis.Finding) bool { return slices.Contains(mended, f.Kind) }))
		}
		return err
	}
}

func warnOf(cmd *cobra.Command, path string, findings []diagnosis.Finding) {
	for _, finding := range findings {
		warn(cmd, "%s: %s", path, finding)
	}
}
