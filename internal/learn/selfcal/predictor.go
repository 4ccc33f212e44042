package selfcal

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/blas/gonum"

	"extrap/dsp"
	"extrap/rt/calibration"
)

// predictor corrects uplink frames and synthesises their plane waves on its geometry's downlink.
type predictor struct {
	geometry         dsp.Geometry
	plan             *dsp.Plan
	estimate         *dsp.Estimate
	calibration      *calibration.Calibration
	corrected, model []complex64
}

func newPredictor(g dsp.Geometry, receive Panel, maxPaths int) (*predictor, error) {
	options := dsp.DefaultOptions()
	options.MaxPaths, options.Fallback = maxPaths, false
	plan, err := dsp.NewPlan(g, options)
	if err != nil {
		return nil, err
	}
	p := &predictor{
		geometry: g, plan: plan, estimate: plan.NewEstimate(),
		corrected: make([]complex64, g.UplinkSamples()), model: make([]complex64, g.DownlinkSamples()),
	}
	p.calibration, err = calibration.New(g, receive.Chains.Response(g.Array, g.Uplink), nil, receive.Coupling)
	return p, err
}

// predict reports whether the frame holds any path. The model is the plane waves alone: whatever else the
// estimator would predict holds the very errors that are sought.
func (p *predictor) predict(frame Frame) bool {
	copy(p.corrected, frame.Uplink)
	p.calibration.CorrectUplink(p.corrected)
	p.plan.Extract(p.estimate, p.corrected, dsp.Hints{Sounding: frame.Sounding})
	p.plan.SynthesizePaths(p.model, p.estimate.Paths)
	return len(p.estimate.Paths) > 0
}

// comparable returns an in-band prediction and its frame, zero where nothing was sounded. They are scaled
// to the strongest path, so that their products fit in float32 whatever the frame's units.
func (p *predictor) comparable(s dsp.Sounding) (measured, model []complex64) {
	g := p.geometry
	sounded := soundedTones(g, s)
	for tone := range g.Uplink.Tones {
		if _, found := slices.BinarySearch(sounded, tone); found {
			continue
		}
		for at := tone; at < len(p.model); at += g.Uplink.Tones {
			p.corrected[at], p.model[at] = 0, 0
		}
	}
	scale := float32(1 / math.Sqrt(p.estimate.Paths[0].Power()))
	gonum.Implementation{}.Csscal(len(p.model), scale, p.corrected, 1)
	gonum.Implementation{}.Csscal(len(p.model), scale, p.model, 1)
	return p.corrected, p.model
}

// uplinkFit is what comparing the corrected frames with their own plane waves shows.
type uplinkFit struct {
	chains    *regression
	coupling  *couplingFit
	strongest []dsp.Path // of each frame
	paths     int        // of all frames
}

func (f *uplinkFit) meanPaths() float64 { return float64(f.paths) / float64(max(len(f.strongest), 1)) }

func fitUplinks(ctx context.Context, g dsp.Geometry, frames []Frame, receive Panel, p pass) (*uplinkFit, error) {
	g.Downlink = g.Uplink
	predictor, err := newPredictor(g, receive, p.maxPaths)
	if err != nil {
		return nil, err
	}
	fit := &uplinkFit{chains: newRegression(g.Array, g.Uplink, g.DeadPorts, g.MissingTones), coupling: newCouplingFit(g)}
	for _, frame := range frames {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		if !predictor.predict(frame) {
			continue
		}
		fit.strongest = append(fit.strongest, predictor.estimate.Paths[0])
		fit.paths += len(predictor.estimate.Paths)
		measured, model := predictor.comparable(frame.Sounding)
		if weight := fit.chains.add(measured, model); weight > 0 && p.coupling {
			fit.coupling.add(measured, model, weight)
		}
	}
	return fit, nil
}
