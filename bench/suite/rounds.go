package main

import "extrap/bench"

// A shared machine's speed swings for longer than a run takes. So where two mean times are compared, the runs take turns
// for suite.rounds, and each side keeps its fastest. No run with a deadline is chosen that way.

// faster returns the run with the lower mean time. A nil one has not been made.
func faster[Run any](kept, run *Run, meanUs func(*Run) float64) *Run {
	if kept == nil || run != nil && meanUs(run) < meanUs(kept) {
		return run
	}
	return kept
}

func fasterReplay(kept, run *bench.Result) *bench.Result {
	return faster(kept, run, func(r *bench.Result) float64 { return r.MeanUs })
}

func fasterOpponent(kept, run *opponent) *opponent {
	return faster(kept, run, func(o *opponent) float64 { return o.MeanUs })
}
