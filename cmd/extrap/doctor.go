package main

import (
	"encoding/json"
	"fmt"
	"io"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"extrap/internal/sidecar/doctor"
)

func init() {
	cmd := &cobra.Command{
		Use:   "doctor",
		Short: "Check this machine for what spoils start-up or latency",
		Long: "Check this machine, as the calling user, for what spoils start-up or latency, and say how to mend it.\n" +
			"The exit status is 1 if the configuration would not start. Warnings leave it 0.",
		Example: "  extrap doctor --config panel.toml",
		Args:    cobra.NoArgs,
	}
	flags := addEngineFlags(cmd)
	asJSON := cmd.Flags().Bool("json", false, "print the findings as JSON")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		config, err := flags.load()
		if err != nil {
			return err
		}
		findings := doctor.Examine(config)
		if *asJSON {
			err = json.NewEncoder(cmd.OutOrStdout()).Encode(map[string]any{"version": 1, "findings": findings})
		} else {
			err = printFindings(cmd.OutOrStdout(), findings)
		}
		var failed []string
		for _, finding := range findings {
			if finding.Level == doctor.Failure {
				failed = append(failed, finding.Check)
			}
		}
		if err == nil && len(failed) > 0 {
			err = fmt.Errorf("this configuration would not start: see %s", strings.Join(failed, ", "))
		}
		return err
	}
	root.AddCommand(cmd)
}

func printFindings(w io.Writer, findings []doctor.Finding) error {
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	for _, finding := range findings {
		fmt.Fprintf(table, "%s\t%s\t%s\n", finding.Level, finding.Check, finding.Detail)
		if finding.Mend != "" {
			fmt.Fprintf(table, "\t\tto mend: %s\n", finding.Mend)
		}
	}
	return table.Flush()
}
