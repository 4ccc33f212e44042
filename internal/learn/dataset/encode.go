package dataset

import (
	"slices"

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

// pathEncoder serves the contracts that have a row for each cluster of paths.
type pathEncoder struct {
	setup          *Setup
	options        dsp.Options
	recipe         Recipe
	stages         map[int]*stage // by MaxPaths
	downlink       *DownlinkExtractor
	inputs, labels []float32
}

// stage is a plan with its codec, one of the two.
type stage struct {
	plan     *dsp.Plan
	estimate *dsp.Estimate
	compact  *dsp.CompactCodec
	full     *dsp.FullCodec
}

func (s *stage) codec() dsp.Codec {
	if s.full != nil {
		return s.full
	}
	return s.compact
}

func newPathEncoder(setup *Setup, recipe Recipe) (*pathEncoder, error) {
	g, options := setup.Geometry, setup.Options
	e := &pathEncoder{setup: setup, options: options, recipe: recipe, stages: map[int]*stage{}}
	whole, err := e.stage(options.MaxPaths)
	if err == nil && recipe.Contract == Full {
		e.downlink, err = NewDownlinkExtractor(g, options)
	}
	if err != nil {
		return nil, err
	}
	mostRows := whole.codec().MaxRows()
	e.inputs, e.labels = make([]float32, mostRows*e.widths().Input), make([]float32, mostRows*e.widths().Label)
	return e, nil
}

func (e *pathEncoder) stage(maxPaths int) (*stage, error) {
	if made := e.stages[maxPaths]; made != nil {
		return made, nil
	}
	setup := *e.setup
	if setup.Options.MaxPaths = maxPaths; maxPaths != e.options.MaxPaths {
		setup.users = nil
	}
	plan, err := setup.NewPlan()
	if err != nil {
		return nil, err
	}
	s := &stage{plan: plan, estimate: plan.NewEstimate()}
	if e.recipe.Contract == Full {
		s.full = dsp.NewFullCodec(plan, e.recipe.Alignment)
	} else {
		s.compact = dsp.NewCompactCodec(plan)
	}
	e.stages[maxPaths] = s
	return s, nil
}

func (e *pathEncoder) widths() Widths {
	if full := e.stages[e.options.MaxPaths].full; full != nil {
		return Widths{full.InputWidth(), full.OutputWidth(), full.LabelWidth()}
	}
	return Widths{dsp.CompactInputWidth, dsp.CompactOutputWidth, dsp.CompactLabelWidth}
}

func (e *pathEncoder) encode(pair *Pair) (rows, error) {
	if e.recipe.Contract == Full {
		pair = pair.FirstUEPort()
	}
	s, err := e.extract(pair)
	if err != nil {
		return rows{}, err
	}
	var count int
	if whole := e.stages[e.options.MaxPaths]; whole.full != nil {
		count = whole.full.EncodePair(e.inputs, e.labels, s.estimate, e.downlink.Paths(pair, s.estimate.Paths))
	} else if count = s.compact.Encode(e.inputs, s.estimate); count > 0 {
		s.compact.Labels(e.labels, s.estimate, pair.Downlink)
	}
	widths := e.widths()
	return rows{pair.Number, slices.Clone(e.inputs[:count*widths.Input]), slices.Clone(e.labels[:count*widths.Label])}, nil
}

// extract returns the stage that holds the frame's estimate. A frame is cut short by a limit on its
// paths, since a real deadline would give another set on every run. A tracked frame is not: it can be extracted only once.
func (e *pathEncoder) extract(pair *Pair) (*stage, error) {
	s, hints := e.stages[e.options.MaxPaths], pair.Hints
	s.plan.Extract(s.estimate, pair.Uplink, hints)
	found := len(s.estimate.Paths)
	if found < 2 || hints.UserID != 0 || pair.Random.Float64() >= e.recipe.CutShortShare {
		return s, nil
	}
	fewest := (found + 2) / 3
	s, err := e.stage(fewest + pair.Random.IntN(found-fewest))
	if err != nil {
		return nil, err
	}
	s.plan.Extract(s.estimate, pair.Uplink, hints)
	s.estimate.CutShort = true
	return s, nil
}
