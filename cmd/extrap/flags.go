package main

import (
	"errors"
	"fmt"
	"path/filepath"

	"github.com/spf13/cobra"

	"extrap/rt"
)

// configFlags are the flags that choose and override the configuration, the same in every subcommand.
type configFlags struct {
	cmd     *cobra.Command
	path    string
	model   string
	noModel bool
	workers int
}

// addConfigFlag adds --config alone, for commands that run no engine.
func addConfigFlag(cmd *cobra.Command) *configFlags {
	flags := &configFlags{cmd: cmd}
	cmd.Flags().StringVarP(&flags.path, "config", "c", "", "TOML configuration `file` (default: what \"extrap config\" prints)")
	return flags
}

// addEngineFlags adds --config, --model, --no-model and --workers.
func addEngineFlags(cmd *cobra.Command) *configFlags {
	flags := addConfigFlag(cmd)
	cmd.Flags().StringVar(&flags.model, "model", "", "ONNX `file` to use instead of the embedded model")
	cmd.Flags().BoolVar(&flags.noModel, "no-model", false, "predict from the paths alone, with no network and no ONNX Runtime")
	cmd.Flags().IntVar(&flags.workers, "workers", 0, "worker threads (default: runtime.workers)")
	return flags
}

// load returns the validated configuration: --config or the defaults, with the other flags applied.
func (f *configFlags) load() (rt.Config, error) { return f.loadOr(rt.DefaultConfig()) }

// loadOr is load for input that brings its own configuration, as a trace does. --config replaces that one.
func (f *configFlags) loadOr(config rt.Config) (rt.Config, error) {
	var err error
	if f.path != "" {
		if config, err = rt.LoadConfig(f.path); err != nil {
			return rt.Config{}, err
		}
	}
	switch {
	case f.noModel && f.model != "":
		return rt.Config{}, errors.New("--model and --no-model exclude each other")
	case f.noModel:
		config.Model.Enabled = false
	case f.model != "":
		config.Model.Enabled = true
		if config.Model.Path, err = filepath.Abs(f.model); err != nil {
			return rt.Config{}, err
		}
	}
	if f.cmd.Flags().Changed("workers") {
		if f.workers < 1 || f.workers > rt.MaxWorkers {
			return rt.Config{}, fmt.Errorf("--workers is %d, expected 1 to %d", f.workers, rt.MaxWorkers)
		}
		config.Runtime.Workers = f.workers
	}
	if err := config.Validate(); err != nil {
		return rt.Config{}, err
	}
	for _, warning := range config.Warnings() {
		warn(f.cmd, "%s", warning)
	}
	return config, nil
}

// warn prints one line about something that is probably wrong, and does not stop the command.
func warn(cmd *cobra.Command, format string, values ...any) {
	cmd.PrintErrf("extrap: warning: "+format+"\n", values...)
}
