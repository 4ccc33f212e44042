// Package scorecard scores a configuration and its model on uplink and downlink pairs, and measures
// how far two collections of frames lie from each other.
package scorecard

import (
	"context"
	"errors"

	"extrap/dsp"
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
	BadUplinks int              `json:"bad_uplink_frames"`
	Fallbacks  int              `json:"fallback_frames"`
	MeanPaths  float64          `json:"mean_paths"`
	NMDE       *accuracy.Spread `json:"nmde,omitempty"`
	UBNPAE     *accuracy.Spread `json:"ub_npae,omitempty"`
	Distance   *Distance        `json:"wasserstein_1,omitempty"`

	geometry dsp.Geometry
	nmse     []float64
	examples []report.Example
}

// outcome is what one frame adds to a result.
type outcome struct {
	scored, badUplink, fallback bool
	score                       accuracy.Score
	example                     report.Example
	nmde, ubnpae                []float64 // of length 0 or 1
}

// Run predicts every frame of the source, on the configuration's number of workers.
func Run(ctx context.Context, source *dataset.Source, config rt.Config, options Options) (*Result, error) {
	model, name, err := openModel(config)
	if err != nil {
		return nil, err
	}
	if model != nil {
		defer model.Close()
	}
	var workers []func(*dataset.Pair) (outcome, error)
	for range config.Runtime.Workers {
		p, err := newPredictor(config, model)
		if err != nil {
			return nil, err
		}
		defer p.close()
		s := scorer{predictor: p, geometry: config.Geometry(), options: config.Options()}
		if options.PathMetrics && s.geometry.Downlink.Tones >= dsp.MinTones {
			if s.downlink, err = dataset.NewDownlinkExtractor(s.geometry, s.options); err != nil {
				return nil, err
			}
		}
		workers = append(workers, s.score)
	}
	t := tally{result: Result{Model: name, geometry: config.Geometry()}}
	err = dataset.Map(ctx, source, workers, func(o outcome) error {
		options.Bar.Add(1)
		t.add(o)
		return nil
	})
	if err != nil {
		return nil, err
	}
	return t.finish(), nil
}

// ErrNothingScored is for callers that need a result's Summary and find none.
var ErrNothingScored = errors.New("no frame has a true downlink that is finite and not zero")

type scorer struct {
	predictor *predictor
	geometry  dsp.Geometry
	options   dsp.Options
	downlink  *dataset.DownlinkExtractor // nil without path metrics
}

func (s scorer) score(pair *dataset.Pair) (outcome, error) {
	var o outcome
	if len(pair.Downlink) == 0 {
		return o, nil
	}
	predicted := make([]complex64, len(pair.Downlink))
	estimate, err := s.predictor.predict(predicted, pair)
	if err != nil {
		return o, err
	}
	o.score, o.scored = accuracy.Compare(predicted, pair.Downlink, s.geometry.Downlink.Tones)
	o.badUplink, o.fallback = estimate.Status != dsp.OK, estimate.Fallback
	paths := append([]dsp.Path(nil), estimate.Paths...)
	o.example = report.Example{Index: pair.Number, NMSE: o.score.NMSE, Uplink: pair.Uplink, Predicted: predicted, Truth: pair.Downlink, Paths: paths}
	if s.downlink == nil || !o.scored || o.badUplink {
		return o, nil
	}
	extraction := accuracy.Extraction{
		Uplink: pair.Uplink, Downlink: pair.Downlink, TruePaths: pair.TruePaths,
		UplinkPaths: paths, DownlinkPaths: s.downlink.Paths(pair, paths),
	}
	o.nmde = []float64{extraction.NMDE(s.geometry)}
	if pair.TruePaths != nil {
		o.ubnpae = []float64{extraction.UBNPAE(s.geometry, s.options)}
	}
	return o, nil
}

type tally struct {
	result       Result
	scores       []accuracy.Score
	nmde, ubnpae []float64
	paths        int
	picker       report.Picker
}

func (t *tally) add(o outcome) {
	if !o.scored {
		t.result.Unscored++
		return
	}
	if o.badUplink {
		t.result.BadUplinks++
	} else {
		t.picker.Add(o.example)
	}
	if o.fallback {
		t.result.Fallbacks++
	}
	t.scores, t.result.nmse = append(t.scores, o.score), append(t.result.nmse, o.score.NMSE)
	t.nmde, t.ubnpae = append(t.nmde, o.nmde...), append(t.ubnpae, o.ubnpae...)
	t.paths += len(o.example.Paths)
}

func (t *tally) finish() *Result {
	if len(t.scores) > 0 {
		t.result.Summary = new(accuracy.Summarize(t.scores))
		t.result.MeanPaths = float64(t.paths) / float64(len(t.scores))
	}
	if len(t.nmde) > 0 {
		t.result.NMDE = new(accuracy.SpreadOf(t.nmde))
	}
	if len(t.ubnpae) > 0 {
		t.result.UBNPAE = new(accuracy.SpreadOf(t.ubnpae))
	}
	t.result.examples = t.picker.Examples()
	return &t.result
}
