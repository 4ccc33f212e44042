package main

import (
	"context"
	"math"
	"os"
	"slices"
	"strings"
	"time"

	"extrap/bench/baseline"
	"extrap/internal/learn/accuracy"
	"extrap/internal/report/histogram"
)

// probeFrames warm an opponent up, and choose its BLAS kernel.
const probeFrames = 16

// bestDetection is a threshold at which `joint` is faster than at its default, and as accurate.
const bestDetection = 15

// opponent is one run of a baseline. Its times are of the computation alone.
type opponent struct {
	Frames     int     `json:"frames"`
	DeadlineUs float64 `json:"deadline_us"`
	MeanUs     float64 `json:"mean_us"`
	P99Us      float64 `json:"p99_us"`
	NMSEdB     float64 `json:"nmse_db"`
}

// opponents are the running baselines. numpy is nil without the yardstick.
type opponents struct{ c, oneFFT, numpy *baseline.Process }

func (o *opponents) start(ctx context.Context, s *suite, l loaded) (libraries map[string]string, err error) {
	programs := []baseline.Program{baseline.C(s.sage), baseline.CUpdating(s.sage)}
	if s.yardstick != "" {
		programs = append(programs, baseline.NumPy(s.python, s.yardstick, "joint", bestDetection))
	}
	libraries = map[string]string{}
	for i, process := range []**baseline.Process{&o.c, &o.oneFFT, &o.numpy}[:len(programs)] {
		if *process, err = startFastest(ctx, programs[i], l.first(probeFrames)); err != nil {
			return nil, err
		}
		libraries[programs[i].Name] = (*process).Libraries
	}
	return libraries, nil
}

func (o *opponents) close() {
	for _, process := range []*baseline.Process{o.c, o.oneFFT, o.numpy} {
		if process != nil {
			process.Close()
		}
	}
}

// startFastest starts an opponent. An environment may hold OpenBLAS to an old kernel, which would slow
// the opponent unfairly. So the kernel that OpenBLAS picks itself is tried too, and kept if it is faster and as accurate.
func startFastest(ctx context.Context, program baseline.Program, probe loaded) (*baseline.Process, error) {
	held, heldRun, err := startProbed(ctx, program, probe)
	program.Env = slices.DeleteFunc(os.Environ(), func(entry string) bool {
		return strings.HasPrefix(entry, "OPENBLAS_CORETYPE=") || strings.HasPrefix(entry, "OPENBLAS_L2_SIZE=")
	})
	if err != nil || len(program.Env) == len(os.Environ()) {
		return held, err
	}
	if free, freeRun, err := startProbed(ctx, program, probe); err == nil {
		if freeRun.MeanUs < heldRun.MeanUs && math.Abs(freeRun.NMSEdB-heldRun.NMSEdB) < 0.1 {
			held, free = free, held
		}
		free.Close()
	}
	return held, nil
}

func startProbed(ctx context.Context, program baseline.Program, probe loaded) (*baseline.Process, *opponent, error) {
	process, err := program.Start(ctx, probe.config.Geometry())
	if err != nil {
		return nil, nil, err
	}
	if _, err := runOpponent(process, probe.first(2), 0); err != nil {
		return nil, nil, err
	}
	run, err := runOpponent(process, probe, 0)
	if err != nil {
		return nil, nil, err
	}
	return process, run, nil
}

// measureMeans makes one round of the runs that have no deadline.
func (o *opponents) measureMeans(dst *scene, all loaded, numpyFrames int) (err error) {
	run := func(process *baseline.Process, l loaded) (measured *opponent) {
		if err == nil && process != nil {
			measured, err = runOpponent(process, l, 0)
		}
		return measured
	}
	dst.NumPy = fasterOpponent(dst.NumPy, run(o.numpy, all.first(numpyFrames)))
	dst.C, dst.COneFFT = fasterOpponent(dst.C, run(o.c, all)), fasterOpponent(dst.COneFFT, run(o.oneFFT, all))
	return err
}

func (o *opponents) measureDeadlines(dst *scene, all loaded, deadlines []time.Duration) error {
	for _, deadline := range deadlines {
		run, err := runOpponent(o.oneFFT, all, deadline)
		if err != nil {
			return err
		}
		dst.CDeadlines = append(dst.CDeadlines, run)
	}
	return nil
}

func runOpponent(process *baseline.Process, l loaded, deadline time.Duration) (*opponent, error) {
	requests := make([]baseline.Request, len(l.uplink))
	for i, uplink := range l.uplink {
		requests[i] = baseline.Request{Uplink: uplink, NoisePower: math.Pow(10, -l.snrDB/10), Budget: deadline}
	}
	answers, err := process.Run(requests)
	if err != nil {
		return nil, err
	}
	times := histogram.New()
	var scores []accuracy.Score
	for i, answer := range answers {
		times.Add(answer.Time)
		if score, ok := accuracy.Compare(answer.Downlink, l.truth[i], l.config.Downlink.Tones); ok {
			scores = append(scores, score)
		}
	}
	summary := times.Summary()
	return &opponent{len(answers), histogram.Microseconds(deadline), summary.MeanUs, summary.P99Us, accuracy.Summarize(scores).NMSE.MeanDB}, nil
}
