package dataset

import (
	"math"
	"slices"
	"time"

	"extrap/dsp"
)

// rows is one frame's part of a set.
type rows struct {
	frame          int
	inputs, labels []float32
}

// Widths are the lengths of a network's input and output rows, and of a label row.
type Widths struct {
	Input  int `json:"input_width"`
	Output int `json:"output_width"`
	Label  int `json:"label_width"`
}

// encoder makes a frame's rows, which are none if the frame is of no use. Each worker has its own.
type encoder interface {
	widths() Widths
	encode(pair *Pair) (rows, error)
}

// pathEncoder serves the contracts that the engine serves, whose rows come from an estimate.
type pathEncoder struct {
	recipe         Recipe
	plan           *dsp.Plan
	estimate       *dsp.Estimate
	sizes          Widths
	write          func(*Pair) (rows int) // the estimate's inputs and labels
	inputs, labels []float32
}

// labelledCodec is a codec whose labels need only the measured downlink.
type labelledCodec interface {
	dsp.Codec
	Labels(dst []float32, e *dsp.Estimate, downlink []complex64)
}

func newPathEncoder(setup *Setup, recipe Recipe) (*pathEncoder, error) {
	plan, err := setup.NewPlan()
	if err != nil {
		return nil, err
	}
	plan.CountWork()
	e := &pathEncoder{recipe: recipe, plan: plan, estimate: plan.NewEstimate()}
	switch recipe.Contract {
	case Envelope:
		e.useLabelled(dsp.NewEnvelopeCodec(plan), dsp.EnvelopeLabelWidth)
	case Compact:
		e.useLabelled(dsp.NewCompactCodec(plan), dsp.CompactLabelWidth)
	default:
		downlink, err := NewDownlinkExtractor(setup.Geometry, setup.Options)
		if err != nil {
			return nil, err
		}
		codec := dsp.NewFullCodec(plan, recipe.Alignment)
		e.makeRoom(codec, codec.LabelWidth())
		e.write = func(pair *Pair) int {
			return codec.EncodePair(e.inputs, e.labels, e.estimate, downlink.Paths(pair, e.estimate.Paths))
		}
	}
	return e, nil
}

func (e *pathEncoder) useLabelled(codec labelledCodec, labelWidth int) {
	e.makeRoom(codec, labelWidth)
	e.write = func(pair *Pair) int {
		count := codec.Encode(e.inputs, e.estimate)
		codec.Labels(e.labels, e.estimate, pair.Downlink)
		return count
	}
}

func (e *pathEncoder) makeRoom(codec dsp.Codec, labelWidth int) {
	e.sizes = Widths{codec.InputWidth(), codec.OutputWidth(), labelWidth}
	e.inputs, e.labels = make([]float32, codec.MaxRows()*e.sizes.Input), make([]float32, codec.MaxRows()*labelWidth)
}

func (e *pathEncoder) widths() Widths { return e.sizes }

func (e *pathEncoder) encode(pair *Pair) (rows, error) {
	// A budget counts a nominal machine's work, since time would give another set on every run.
	const leastBudget, mostBudget = 4 * time.Microsecond, 600 * time.Microsecond
	if e.recipe.Contract == Full {
		pair = pair.FirstUEPort()
	}
	hints := pair.Hints
	if pair.Random.Float64() < e.recipe.CutShortShare {
		hints.Budget = time.Duration(float64(leastBudget) * math.Pow(float64(mostBudget/leastBudget), pair.Random.Float64()))
	}
	e.plan.Extract(e.estimate, pair.Uplink, hints)
	count := e.write(pair)
	return rows{pair.Number, slices.Clone(e.inputs[:count*e.sizes.Input]), slices.Clone(e.labels[:count*e.sizes.Label])}, nil
}
