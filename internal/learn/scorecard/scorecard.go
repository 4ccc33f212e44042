// Package scorecard scores a configuration and its model on uplink and downlink pairs, and measures
// how far two collections of frames lie from each other.
package scorecard

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"extrap/dsp"
	"extrap/infer"
	"extrap/internal/learn/accuracy"
	"extrap/internal/learn/dataset"
	"extrap/internal/report"
	"extrap/internal/report/progress"
	"extrap/rt"
)

// Options chooses the work beyond NMSE and beam loss.
type Options struct {
	// PathMetrics extracts the downlink's paths too, for NMDE and UB-NPAE.
	PathMetrics bool
	// WarmUp soundings of each moving user are predicted but not scored.
	WarmUp int
	// Bar may be nil.
	Bar *progress.Bar
}

// Result is what an evaluation found. Its JSON form is that of `extrap eval --json`.
type Result struct {
	Model string `json:"model,omitempty"`
	// Summary is nil if no frame has a true downlink.
	*accuracy.Summary
	// Unscored counts the frames whose true downlink is absent, zero or not finite.
	Unscored int `json:"unscored_frames"`
	// BadUplinks counts the scored frames that were answered with zeros.
	BadUplinks int `json:"bad_uplink_frames"`
	Fallbacks  int `json:"fallback_frames"`
	WarmUps    int `json:"warm_up_frames,omitempty"`
	Tracked    int `json:"tracked_frames"`
	// Confidence is nil if no frame got an answer.
	Confidence *accuracy.Confidence `json:"confidence,omitempty"`
	// HeldMismatchDB is the mismatch of holding each tone's latest denoised value. It is given for hopping users who are not tracked.
	HeldMismatchDB *float64         `json:"held_mismatch_db,omitempty"`
	MeanPaths      float64          `json:"mean_paths"`
	NMDE           *accuracy.Spread `json:"nmde,omitempty"`
	UBNPAE         *accuracy.Spread `json:"ub_npae,omitempty"`
	Distance       *Distance        `json:"wasserstein_1,omitempty"`

	geometry dsp.Geometry
	nmse     []float64
	examples []report.Example
}

// outcome is what one frame adds to a result.
type outcome struct {
	pair                                 *dataset.Pair
	scored, badUplink, fallback, tracked bool
	score                                accuracy.Score
	predictedNMSEdB                      float64
	predicted                            []complex64
	paths                                []dsp.Path
	nmde, ubnpae                         []float64 // of length 0 or 1
}

// Run predicts every frame of the source, on the configuration's number of workers.
func Run(ctx context.Context, source *dataset.Source, config rt.Config, options Options) (*Result, error) {
	if options.WarmUp < 0 {
		return nil, fmt.Errorf("--warm-up is %d, expected 0 or more", options.WarmUp)
	}
	model, name, err := openModel(config)
	if err != nil {
		return nil, err
	}
	if model != nil {
		defer model.Close()
	}
	var workers []func(*dataset.Pair) (outcome, error)
	for range config.Runtime.Workers {
		s := &scorer{model: model, pathMetrics: options.PathMetrics}
		defer func() { s.predictor.close() }()
		workers = append(workers, dataset.BySetup(s.prepare))
	}
	t := tally{result: Result{Model: name, geometry: config.Geometry()}, setup: source.Setup(), warmUp: options.WarmUp}
	err = dataset.Map(ctx, source, workers, func(o outcome) error {
		options.Bar.Add(1)
		t.add(o)
		return nil
	})
	if err != nil {
		return nil, err
	}
	if len(t.scores) == 0 && t.result.WarmUps > 0 {
		return nil, fmt.Errorf("--warm-up is %d, and no user has more soundings than that", options.WarmUp)
	}
	return t.finish(), nil
}

// ErrNothingScored is for callers that need a result's Summary and find none.
var ErrNothingScored = errors.New("no frame has a true downlink that is finite and not zero")

// scorer is one worker.
type scorer struct {
	model       *infer.Model
	pathMetrics bool
	predictor   *predictor
	downlink    *dataset.DownlinkExtractor // nil without path metrics
}

// prepare makes the scorer ready for a setup's frames.
func (s *scorer) prepare(setup *dataset.Setup) (score func(*dataset.Pair) (outcome, error), err error) {
	s.predictor.close()
	s.downlink = nil
	if s.predictor, err = newPredictor(setup, s.model); err == nil && s.pathMetrics && setup.Geometry.Downlink.Tones >= dsp.MinTones {
		s.downlink, err = dataset.NewDownlinkExtractor(setup.Geometry, setup.Options)
	}
	return s.score, err
}

func (s *scorer) score(pair *dataset.Pair) (outcome, error) {
	o, g := outcome{pair: pair}, pair.Setup.Geometry
	// A frame with no truth still informs its user's later ones.
	if len(pair.Downlink) == 0 && pair.Hints.UserID == 0 {
		return o, nil
	}
	o.predicted = make([]complex64, max(pair.Hints.Sounding.UEPorts, 1)*g.DownlinkSamples())
	estimate, err := s.predictor.predict(o.predicted, pair)
	if err != nil || len(pair.Downlink) == 0 {
		return o, err
	}
	o.score, o.scored = accuracy.Compare(o.predicted, pair.Downlink, g.Downlink.Tones)
	o.badUplink, o.fallback, o.tracked = estimate.Status != dsp.OK, estimate.Fallback, estimate.Tracked
	o.paths, o.predictedNMSEdB = slices.Clone(estimate.Paths), estimate.PredictedNMSEdB
	if s.downlink == nil || !o.scored || o.badUplink {
		return o, nil
	}
	first := pair.FirstUEPort()
	extraction := accuracy.Extraction{
		Uplink: first.Uplink, Downlink: first.Downlink, TruePaths: pair.TruePaths,
		UplinkPaths: o.paths, DownlinkPaths: s.downlink.Paths(pair, o.paths),
	}
	o.nmde = []float64{extraction.NMDE(pair.SoundedGeometry())}
	if pair.TruePaths != nil {
		o.ubnpae = []float64{extraction.UBNPAE(g, pair.Setup.Options)}
	}
	return o, nil
}
