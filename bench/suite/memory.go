package main

import (
	"cmp"
	"context"

	"extrap/bench/sidecar"
	"extrap/rt"
)

// manyWorkers spreads the noise of the resident size over several workers.
const manyWorkers = 9

// memory is the peak resident size of a sidecar in the default configuration, after traffic.
type memory struct {
	OneWorkerMB float64 `json:"one_worker_mb"`
	PerWorkerMB float64 `json:"per_worker_mb"`
}

func (s *suite) measureMemory(ctx context.Context, r *result) error {
	s.say("measuring memory")
	in, err := s.simulate(ctx, condition{"memory", rt.DefaultConfig(), 20, ""}, "dense", s.frames)
	if err != nil {
		return err
	}
	one, oneErr := s.residentMB(ctx, in, 1)
	many, manyErr := s.residentMB(ctx, in, manyWorkers)
	if err := cmp.Or(oneErr, manyErr); err != nil {
		return err
	}
	r.Memory = &memory{one, (many - one) / (manyWorkers - 1)}
	return nil
}

func (s *suite) residentMB(ctx context.Context, in input, workers int) (float64, error) {
	config := rt.DefaultConfig()
	config.Runtime.Workers = workers
	process, err := sidecar.Start(ctx, s.extrap.path, config)
	if err != nil {
		return 0, err
	}
	_, trafficErr := s.extrap.output(ctx, "bench", in.uplink, "--name="+process.Name, "--burst=32", repeat(s.passes/5))
	usage, usageErr := process.Usage()
	return usage.PeakMB, cmp.Or(trafficErr, usageErr, process.Stop())
}
