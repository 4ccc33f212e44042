package main

import (
	"github.com/spf13/cobra"

	"extrap/internal/capture/diagnosis"
	"extrap/internal/format/frames"
	"extrap/rt"
)

// watchFrames returns a frames.Options.Watch that warns of each sign that a file is being misread.
func watchFrames(cmd *cobra.Command, config rt.Config) func(frames.Preview) error {
	return func(first frames.Preview) error {
		d, err := diagnosis.Examine(first, config)
		if err == nil {
			warnOf(cmd, first.Path, d.Findings)
		}
		return err
	}
}

func warnOf(cmd *cobra.Command, path string, findings []diagnosis.Finding) {
	for _, finding := range findings {
		warn(cmd, "%s: %s", path, finding)
	}
}
