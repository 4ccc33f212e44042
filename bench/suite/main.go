// Command suite is `make bench`: it measures extrap and its opponents on the same frames, and
// judges the speed targets. Every figure of extrap's comes from a run of `extrap bench`.
package main

import (
	"cmp"
	"context"
	"encoding/json"
	"flag"
	"fmt"
	"io"
	"os"
	"os/signal"
	"path/filepath"
	"syscall"
	"time"

	"extrap/internal/format/atomicfile"
)

// suite holds the settings of a run.
type suite struct {
	root, out             string
	extrap, noasm         string
	sage, fmaPeak, python string
	yardstick             string // empty simulates the frames
	deadlines             []time.Duration
	warmCases             []warmCase
	presets               []string
	// frames is the size of a simulated scene. passes is how often a scene is replayed where a tail is judged.
	frames, passes, numpyFrames int
	kernelTime                  time.Duration
	log                         io.Writer

	scratch string
	cpus    []int
}

func main() {
	s := suite{
		root: ".", deadlines: plottedDeadlines, warmCases: warmCases, presets: []string{"sparse", "medium", "dense"},
		frames: 200, kernelTime: 200 * time.Millisecond, log: os.Stderr,
	}
	flag.StringVar(&s.out, "out", "build/bench", "`folder` for result.json, result.md and deadline.svg")
	flag.StringVar(&s.extrap, "extrap", "bin/extrap", "the binary")
	flag.StringVar(&s.noasm, "noasm", "bin/extrap-noasm", "the binary built with -tags noasm")
	flag.StringVar(&s.sage, "sage", "build/bench/sage", "the C baseline")
	flag.StringVar(&s.fmaPeak, "fma-peak", "build/bench/fma-peak", "the probe of the FMA peak")
	flag.StringVar(&s.python, "python", "/usr/bin/python3", "an interpreter with NumPy")
	flag.StringVar(&s.yardstick, "yardstick", "", "the `folder` of score.py (default: simulate the frames, and leave NumPy out)")
	flag.IntVar(&s.passes, "passes", 25, "replays of a scene for the runs whose tail is judged")
	flag.IntVar(&s.numpyFrames, "numpy-frames", 40, "frames of each scene on which NumPy is timed")
	flag.Parse()

	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	err := s.run(ctx, os.Stdout)
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "suite:", err)
		os.Exit(1)
	}
}

// run measures everything, and writes the three files. A missed target is a result, and no error.
func (s *suite) run(ctx context.Context, stdout io.Writer) (err error) {
	if s.passes < 1 || s.numpyFrames < 1 {
		return fmt.Errorf("-passes is %d and -numpy-frames %d, expected 1 or more", s.passes, s.numpyFrames)
	}
	if s.cpus, err = allowedCPUs(); err != nil {
		return err
	}
	if err := os.MkdirAll(s.out, 0o750); err != nil {
		return err
	}
	if s.scratch, err = os.MkdirTemp(s.out, "scratch"); err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(s.scratch) }()

	r := &result{Format: resultFormat, Machine: describeMachine(len(s.cpus))}
	if warning := r.Machine.warning(); warning != "" {
		s.say("%s", warning)
	}
	for _, step := range []func(context.Context, *result) error{s.measureScenes, s.measureKernels, s.measureSizes, s.measureMemory, s.measureWarmStart} {
		if err := step(ctx, r); err != nil {
			return cmp.Or(context.Cause(ctx), err)
		}
	}
	r.Targets = r.judge()
	return s.write(r, stdout)
}

func (s *suite) write(r *result, stdout io.Writer) error {
	data, err := json.MarshalIndent(r, "", " ")
	if err != nil {
		return err
	}
	text := r.markdown()
	if err := cmp.Or(
		atomicfile.WriteFile(filepath.Join(s.out, "result.json"), append(data, '\n')),
		atomicfile.WriteFile(filepath.Join(s.out, "result.md"), []byte(text)),
		atomicfile.Write(filepath.Join(s.out, "deadline.svg"), r.plotDeadlines),
	); err != nil {
		return err
	}
	s.say("wrote result.json, result.md and deadline.svg in %s", s.out)
	_, err = io.WriteString(stdout, text)
	return err
}

func (s *suite) say(format string, args ...any) { _, _ = fmt.Fprintf(s.log, format+"\n", args...) }
