// Command suite is `make bench`: it measures extrap and its opponents on the same frames, and
// judges the speed targets. Every time of extrap's is that of a replay through the rings, as in `extrap bench`.
package main

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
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
	extrap, released      program
	release, sage, python string
	yardstick             string // empty simulates the frames
	deadlines             []time.Duration
	warmCases             []warmCase
	sites                 []condition
	presets               []string
	// frames is the size of a simulated scene. passes is how often a scene is replayed where a tail is judged.
	frames, passes, numpyFrames int
	rounds, crowdUsers          int
	kernelTime                  time.Duration
	log                         io.Writer

	scratch string
	cpus    []int
}

func main() {
	s := suite{
		root: ".", deadlines: plottedDeadlines, warmCases: warmCases, sites: sites, presets: []string{"sparse", "medium", "dense"},
		kernelTime: 10 * time.Millisecond, log: os.Stderr,
	}
	flag.StringVar(&s.out, "out", "build/bench", "`folder` for result.json, result.md and deadline.svg")
	flag.StringVar(&s.extrap.path, "extrap", "bin/extrap", "the binary")
	flag.StringVar(&s.released.path, "released", "", "the last release's binary")
	flag.StringVar(&s.release, "release", "the release", "what to call it")
	flag.StringVar(&s.sage, "sage", "build/bench/sage", "the C baseline")
	flag.StringVar(&s.python, "python", "/usr/bin/python3", "an interpreter with NumPy")
	flag.StringVar(&s.yardstick, "yardstick", "", "the `folder` of score.py (default: simulate the frames, and leave NumPy out)")
	flag.IntVar(&s.passes, "passes", 25, "replays of a scene for the runs whose tail is judged")
	flag.IntVar(&s.rounds, "rounds", 5, "turns that compared runs take; each keeps its fastest")
	flag.IntVar(&s.numpyFrames, "numpy-frames", 40, "frames of each scene on which NumPy is timed")
	flag.IntVar(&s.frames, "frames", 200, "frames of a simulated scene")
	flag.IntVar(&s.crowdUsers, "users", 1000, "four-port users that the sidecar tracks")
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
// A step that fails is one, but does not cost the others' figures.
func (s *suite) run(ctx context.Context, stdout io.Writer) (err error) {
	if min(s.passes, s.rounds, s.numpyFrames, s.frames, s.crowdUsers) < 1 {
		return errors.New("-passes, -rounds, -numpy-frames, -frames and -users must be 1 or more")
	}
	if s.released.path == "" {
		return errors.New("-released is missing: `make released` builds that binary")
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

	r := &result{Format: resultFormat, Release: s.release, Simulated: s.yardstick == "", Machine: describeMachine(len(s.cpus))}
	if warning := r.Machine.warning(); warning != "" {
		s.say("%s", warning)
	}
	for _, step := range []func(context.Context, *result) error{
		s.measureScenes, s.measureCells, s.measureHopping, s.measureCrowd, s.measureWarmStart,
		s.measureKernels, s.measureMallocs, s.measureSizes, s.measureMemory,
	} {
		if stepErr := step(ctx, r); ctx.Err() != nil {
			return context.Cause(ctx)
		} else if stepErr != nil {
			r.Failures, err = append(r.Failures, stepErr.Error()), errors.Join(err, stepErr)
		}
	}
	r.Targets = r.judge()
	return errors.Join(err, s.write(r, stdout))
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
