package main

import (
	"github.com/spf13/cobra"

	"extrap/infer"
	"extrap/internal/learn/scorecard"
)

func init() { root.AddCommand(newForwardCommand()) }

func newForwardCommand() *cobra.Command {
	var output string
	cmd := &cobra.Command{
		Use:     "forward MODEL.onnx ROWS.npy -o OUTPUT.npy",
		Short:   "Run a network alone in ONNX Runtime, as training does to check an export",
		Example: "  extrap forward site.onnx rows.npy -o output.npy",
		Args:    cobra.ExactArgs(2),
		RunE: func(cmd *cobra.Command, args []string) error {
			model, err := infer.Open(args[0], infer.Options{})
			if err != nil {
				return err
			}
			defer model.Close()
			return scorecard.Forward(cmd.Context(), model, args[1], output)
		},
	}
	cmd.Flags().StringVarP(&output, "output", "o", "", "`file` for the float32 [rows, outputs] result")
	_ = cmd.MarkFlagRequired("output")
	return cmd
}
