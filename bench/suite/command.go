package main

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"strings"

	"github.com/pelletier/go-toml/v2"

	"extrap/bench"
	"extrap/rt"
)

// program is an executable, and what is added to its environment.
type program struct {
	path string
	env  []string
}

// output runs the program to its end, and puts what it complained of into the error.
func (p program) output(ctx context.Context, args ...string) ([]byte, error) {
	var stderr bytes.Buffer
	command := exec.CommandContext(ctx, p.path, args...)
	command.Stderr, command.Env = &stderr, append(os.Environ(), p.env...)
	stdout, err := command.Output()
	if err != nil {
		return nil, fmt.Errorf("%s %s: %w: %s", p.path, strings.Join(args, " "), err, bytes.TrimSpace(stderr.Bytes()))
	}
	return stdout, nil
}

// pinned puts the workers on the last CPUs. One worker spins if that leaves a CPU to the feeder.
func (s *suite) pinned(config rt.Config, workers int) rt.Config {
	config.Runtime.Workers, config.Runtime.CPUs, config.Runtime.Wait = workers, s.cpus[len(s.cpus)-workers:], rt.WaitFutex
	if workers == 1 && len(s.cpus) > 1 {
		config.Runtime.Wait = rt.WaitSpin
	}
	return config
}

// configFile writes a configuration for a binary.
func (s *suite) configFile(ctx context.Context, binary program, config rt.Config) (path string, err error) {
	path, text := filepath.Join(s.scratch, "config.toml"), []byte(config.TOML())
	if binary.path == s.released.path {
		known, err := binary.output(ctx, "config")
		if err != nil {
			return "", err
		}
		if text, err = forRelease(text, known); err != nil {
			return "", err
		}
	}
	return path, os.WriteFile(path, text, 0o600)
}

// forRelease drops the keys that the release's own defaults lack, since it refuses them.
// It keeps those defaults for how paths are found, so that a change in ours cannot slow it.
func forRelease(config, defaults []byte) ([]byte, error) {
	var ours, known map[string]map[string]any
	if err := cmp.Or(toml.Unmarshal(config, &ours), toml.Unmarshal(defaults, &known)); err != nil {
		return nil, err
	}
	delete(known, "extraction")
	for name, section := range ours {
		maps.DeleteFunc(section, func(key string, _ any) bool { return known[name][key] == nil })
		if len(section) == 0 {
			delete(ours, name)
		}
	}
	return toml.Marshal(ours)
}

// replays runs `extrap bench` on one input, a frame or a burst at a time. After an error it does nothing.
type replays struct {
	*suite
	in  input
	err error
}

func (r *replays) of(ctx context.Context, binary program, config rt.Config, flags ...string) (run *bench.Result) {
	if r.err == nil {
		run, r.err = r.replay(ctx, binary, r.in, config, flags...)
	}
	return run
}

func (s *suite) replay(ctx context.Context, binary program, in input, config rt.Config, flags ...string) (*bench.Result, error) {
	path, err := s.configFile(ctx, binary, config)
	if err != nil {
		return nil, err
	}
	args := append([]string{"bench", in.uplink, "--config", path, "--rate=0", "--json"}, flags...)
	if in.truth != "" {
		args = append(args, "--truth", in.truth)
	}
	text, err := binary.output(ctx, args...)
	if err != nil {
		return nil, err
	}
	run := new(bench.Result)
	if err := json.Unmarshal(text, run); err != nil {
		return nil, fmt.Errorf("%s bench: %w", binary.path, err)
	}
	if run.Accuracy == nil {
		return nil, fmt.Errorf("%s has no true downlink", in.uplink)
	}
	return run, nil
}

func repeat(passes int) string { return fmt.Sprint("--repeat=", max(passes, 1)) }
