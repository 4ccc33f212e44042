package main

import (
	"github.com/spf13/cobra"

	"extrap/internal/sidecar/control"
	"extrap/rt"
)

func addNameFlag(cmd *cobra.Command) *string {
	return cmd.Flags().String("name", "", "the sidecar's `name` (default: sidecar.name)")
}

// loadNamed returns the configuration with --name applied.
func loadNamed(configured *configFlags, name string) (rt.Config, error) {
	config, err := configured.load()
	if err != nil || name == "" {
		return config, err
	}
	config.Sidecar.Name = name
	return config, config.Validate()
}

// withSidecar makes cmd a command to a running sidecar, which --config or --name finds.
func withSidecar(cmd *cobra.Command, run func(client control.Client, args []string) error) *cobra.Command {
	configured, name := addConfigFlag(cmd), addNameFlag(cmd)
	cmd.RunE = func(_ *cobra.Command, args []string) error {
		config, err := loadNamed(configured, *name)
		if err != nil {
			return err
		}
		return run(control.Client{Path: control.SocketPath(config.Sidecar)}, args)
	}
	return cmd
}
