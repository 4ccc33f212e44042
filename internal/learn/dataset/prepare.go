package dataset

import (
	"context"
	"fmt"
	"math"
	"slices"

	"extrap/dsp"
	"extrap/infer"
	"extrap/internal/learn/accuracy"
	"extrap/internal/report/progress"
	"extrap/rt"
)

// The contracts that a set can be made for.
const (
	Envelope = infer.Envelope
	Compact  = infer.Compact
	Full     = infer.Full
	// Channel is the paper's channel-oriented baseline. The engine does not serve it.
	Channel = "channel"
)

// envelopeLimits lie somewhat beyond what the random simulator draws. No input of the contract tells the number of tones, the carrier or the UE ports' order.
var envelopeLimits = infer.Limits{MostPorts: 512, LeastTones: 8, MostReachBands: 8}

// Recipe says what rows are made of the frames.
type Recipe struct {
	Contract     string
	Alignment    dsp.Alignment // of Full
	Augmentation Augmentation  // of Channel
	// CutShortShare of the frames are extracted within a budget, as they would be under a deadline.
	CutShortShare float64
}

func (r Recipe) validate() error {
	switch {
	case !slices.Contains([]string{Envelope, Compact, Full, Channel}, r.Contract):
		return fmt.Errorf("--contract is %q, expected envelope, compact, full or channel", r.Contract)
	case !slices.Contains([]Augmentation{NoAugmentation, AngleDelayShift, Flip, RandomPhase}, r.Augmentation):
		return fmt.Errorf("--augment is %q, expected ads, flip or rps", r.Augmentation)
	case r.Augmentation != NoAugmentation && r.Contract != Channel:
		return fmt.Errorf("--augment needs --contract channel, not %s", r.Contract)
	case r.CutShortShare != 0 && r.Contract == Channel:
		return fmt.Errorf("--cut-short is %g, but the channel contract extracts no paths", r.CutShortShare)
	}
	return validateShare("--cut-short", r.CutShortShare)
}

// Prepare writes the source's frames as a set in folder, with the configuration's
// number of workers. The same frames and recipe always give the same set. bar may be nil.
func Prepare(ctx context.Context, folder string, source *Source, config rt.Config, recipe Recipe, bar *progress.Bar) (Manifest, error) {
	if err := recipe.validate(); err != nil {
		return Manifest{}, err
	}
	if source.IsRandom() && recipe.Contract != Envelope {
		return Manifest{}, fmt.Errorf("a random simulator needs --contract envelope: the rows of %s fit one geometry", recipe.Contract)
	}
	metadata := infer.Metadata{Contract: recipe.Contract, Alignment: recipe.Alignment, Extraction: infer.ExtractionOf(config.Options())}
	if recipe.Contract == Envelope {
		metadata.Limits = &envelopeLimits
	} else {
		metadata.Geometries = []dsp.Geometry{config.Geometry()}
	}
	manifest := Manifest{Format: setFormat, Ports: source.setup.Geometry.Array.Ports(), Metadata: metadata.Properties()}
	first, err := newEncoder(source.setup, recipe)
	if err != nil {
		return Manifest{}, err
	}
	manifest.Widths = first.widths()
	workers := make([]func(*Pair) (rows, error), config.Runtime.Workers)
	for i := range workers {
		workers[i] = BySetup(func(setup *Setup) (func(*Pair) (rows, error), error) {
			e, err := newEncoder(setup, recipe)
			return skippingUnusable(e), err
		})
	}
	set, err := createSet(folder, manifest)
	if err != nil {
		return Manifest{}, err
	}
	defer set.abort()
	err = Map(ctx, source, workers, func(r rows) error {
		bar.Add(1)
		return set.write(r)
	})
	if err != nil {
		return Manifest{}, err
	}
	if set.manifest.Rows == 0 {
		return Manifest{}, fmt.Errorf("none of the %d frames is of use: they are zero, not finite, or hold no plane wave", source.Len())
	}
	return set.manifest, set.commit()
}

func newEncoder(setup *Setup, recipe Recipe) (encoder, error) {
	if recipe.Contract == Channel {
		return channelEncoder{setup.Geometry, setup.Options.Oversampling, recipe.Augmentation}, nil
	}
	return newPathEncoder(setup, recipe)
}

// skippingUnusable keeps out what would spoil training: one NaN ends a run.
func skippingUnusable(e encoder) func(*Pair) (rows, error) {
	notFinite := func(value float32) bool { return !(math.Abs(float64(value)) <= math.MaxFloat32) }
	return func(pair *Pair) (rows, error) {
		if power := accuracy.Energy(pair.Downlink); !(power > 0) || math.IsInf(power, 0) {
			return rows{}, nil
		}
		r, err := e.encode(pair)
		if slices.ContainsFunc(r.inputs, notFinite) || slices.ContainsFunc(r.labels, notFinite) {
			return rows{}, err
		}
		return r, err
	}
}
