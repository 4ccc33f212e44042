package scorecard

import (
	"errors"

	"extrap/dsp"
	"extrap/infer"
	"extrap/internal/learn/dataset"
	"extrap/rt"
)

// openModel returns the model that the engine would serve, or nil, and says which it is.
func openModel(config rt.Config) (model *infer.Model, name string, err error) {
	options := infer.Options{Provider: config.Model.Provider, DeviceID: config.Model.DeviceID, Library: config.Model.RuntimeLibrary}
	switch {
	case !config.Model.Enabled:
		return nil, "none", nil
	case config.Model.Path != "":
		model, err = infer.Open(config.Model.Path, options)
	default:
		if model, err = infer.OpenEmbedded(config.Geometry(), options); errors.Is(err, infer.ErrNoneFits) {
			return nil, "none: " + err.Error(), nil
		}
	}
	if err != nil {
		return nil, "", err
	}
	return model, model.Name(), nil
}

// predictor takes a frame through the engine's stages without its rings, which do not carry the
// paths' complex gains that NMDE and UB-NPAE need.
type predictor struct {
	plan     *dsp.Plan
	estimate *dsp.Estimate
	codec    dsp.Codec // nil without a model
	runner   *infer.Runner
}

func newPredictor(setup *dataset.Setup, model *infer.Model) (*predictor, error) {
	plan, err := setup.NewPlan()
	if err != nil {
		return nil, err
	}
	p := &predictor{plan: plan, estimate: plan.NewEstimate()}
	if model == nil {
		return p, nil
	}
	if p.codec, err = model.NewCodec(plan); err != nil {
		return nil, err
	}
	p.runner, err = model.NewRunner(p.codec.MaxRows())
	return p, err
}

// predict writes the downlink to dst. The estimate is valid until the next call.
func (p *predictor) predict(dst []complex64, pair *dataset.Pair) (*dsp.Estimate, error) {
	p.plan.Extract(p.estimate, pair.Uplink, pair.Hints)
	rows := 0
	if p.codec != nil {
		rows = p.codec.Encode(p.runner.Input(), p.estimate)
	}
	if rows == 0 {
		p.plan.Synthesize(dst, p.estimate)
		return p.estimate, nil
	}
	if err := p.runner.Run(rows); err != nil {
		return nil, err
	}
	p.codec.Decode(dst, p.estimate, p.runner.Output())
	return p.estimate, nil
}

func (p *predictor) close() {
	if p != nil && p.runner != nil {
		p.runner.Close()
	}
}
