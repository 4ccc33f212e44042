package main

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"extrap/internal/sidecar/control"
)

func init() { root.AddCommand(newSwapCommand()) }

func newSwapCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "swap MODEL.onnx",
		Short:   "Change a running sidecar's model, with no frame lost",
		Long:    "Swap has the sidecar load, check and warm a model while it serves. A model that cannot serve is refused, and the old one stays.",
		Example: "  extrap swap site.onnx --config panel.toml\n  extrap swap --embedded",
		Args:    cobra.MaximumNArgs(1),
	}
	embedded := cmd.Flags().Bool("embedded", false, "go back to the embedded model")
	return withSidecar(cmd, func(client control.Client, args []string) error {
		var path string
		if len(args) > 0 {
			path = args[0]
		}
		if *embedded == (path != "") {
			return errors.New("expected either an ONNX file or --embedded")
		}
		if err := client.Swap(cmd.Context(), path); err != nil {
			return err
		}
		status, err := client.Status(cmd.Context())
		if err == nil {
			fmt.Fprintln(cmd.OutOrStdout(), "now serving", describeModel(status.Model))
		}
		return err
	})
}
