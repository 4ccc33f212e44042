package main

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"extrap/internal/sidecar/control"
)

func init() { root.AddCommand(newRecordCommand()) }

func newRecordCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "record start FILE | stop",
		Short:   "Record a running sidecar's uplink frames to a trace",
		Long:    "The file must not exist yet. This command creates it, and the sidecar writes to it until it is stopped.\nFrames that the disk cannot keep up with are left out and counted.",
		Example: "  extrap record start monday.trace --config panel.toml\n  extrap record stop --config panel.toml",
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) == 2 && args[0] == "start" || len(args) == 1 && args[0] == "stop" {
				return nil
			}
			return errors.New(`expected "record start FILE" or "record stop"`)
		},
	}
	return withSidecar(cmd, func(client control.Client, args []string) error {
		if args[0] == "start" {
			return client.StartRecording(cmd.Context(), args[1])
		}
		recording, err := client.StopRecording(cmd.Context())
		if err == nil {
			fmt.Fprintln(cmd.OutOrStdout(), "recorded", describeRecording(recording))
		}
		return err
	})
}

func describeRecording(r control.Recording) string {
	return fmt.Sprintf("%d frames to %s, dropped %d", r.Frames, r.Path, r.Dropped)
}
