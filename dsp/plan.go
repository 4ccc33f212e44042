package dsp

import (
	"cmp"
	"fmt"
	"slices"

	"extrap/dsp/internal/clock"
	"extrap/dsp/internal/cluster"
	"extrap/dsp/internal/fit"
	"extrap/dsp/internal/forecast"
	"extrap/dsp/internal/interference"
	"extrap/dsp/internal/kernel"
	"extrap/dsp/internal/layout"
	"extrap/dsp/internal/load"
	"extrap/dsp/internal/local"
	"extrap/dsp/internal/normal"
	"extrap/dsp/internal/scan"
	"extrap/dsp/internal/scatter"
	"extrap/dsp/internal/search"
	"extrap/dsp/internal/support"
	"extrap/dsp/internal/synth"
	"extrap/dsp/internal/track"
	"extrap/dsp/internal/wave"
)

// Plan extracts and synthesises frames of one geometry. It owns all scratch memory, and serves one goroutine at a time.
type Plan struct {
	geometry Geometry
	options  Options
	panel    *layout.Panel
	clock    *clock.Clock

	// The stages, in the order of their first use.
	loader    *load.Loader
	finder    *support.Finder
	ports     *interference.Ports
	fit       *fit.Fit
	search    *search.Search
	colour    *scatter.Colour
	lags      *scatter.Lags
	clusters  *cluster.Scan
	lines     *scatter.Lines
	profile   *scatter.Profile
	projector *local.Projector // nil until a codec wants the clusters' residuals
	renderer  *forecast.Renderer
	users     *track.Store // nil if there is none, as is blender
	blender   *track.Blender

	frame frame
	// Scratch.
	earlier    []wave.Wave
	posteriors []normal.Doubt
	centres    [][3]float64
	slopes     [][2]float64
	grid       []float32
}

// Extract finds the paths of an uplink frame, and predicts what it can of the rest. dst comes from NewEstimate, and uplink
// is not changed. With no budget and no user, the result depends on the frame alone.
// It panics on a frame of the wrong length, and on a sounding that fails its Check.
func (p *Plan) Extract(dst *Estimate, uplink []complex64, hints Hints) {
	p.begin(dst, uplink, &hints)
	if dst.Status = p.project(uplink, hints.Sounding); dst.Status != OK { // weigh the tones, find the user's delays, learn the interference
		return
	}
	p.startFit(hints.NoisePower) // weigh the ports
	user, known := p.claimUser(&hints)
	followed := false
	if known {
		defer user.Release()
		followed = p.search.Resume(user.Recall(p.earlier[:0], p.frame.sounding(hints.TimeNs)))
	}
	p.findWaves()      // SAGE, then again under the residual's colour over the delays
	for p.findLags() { // only an array that is not calibrated has any
		if dst.Status = p.project(uplink, hints.Sounding); dst.Status != OK { // only if a host has written to the frame meanwhile
			return
		}
		p.startFit(hints.NoisePower)
		p.findWaves()
	}
	p.describeWaves(dst) // DBSCAN and the posterior
	p.describeScatter(dst)
	p.assess(dst) // fading and confidence
	if known {
		user.Remember(dst.forecast.Waves, dst.forecast.Variances, p.frame.sounding(hints.TimeNs), followed)
		dst.Tracked, dst.userID, dst.timeNs = followed && hints.TimeNs != 0, hints.UserID, hints.TimeNs
	}
}

// Accelerated reports whether vector kernels are in use.
func Accelerated() bool { return kernel.Accelerated() }

// NewPlan allocates all that the geometry and options need.
func NewPlan(g Geometry, o Options) (*Plan, error) {
	if err := cmp.Or(g.Validate(), o.Validate()); err != nil {
		return nil, err
	}
	g.MissingTones, g.DeadPorts = slices.Clone(g.MissingTones), slices.Clone(g.DeadPorts)
	panel, tones, uePorts := layout.NewPanel(g.Array.Columns, g.Array.Rows, g.Array.Polarizations), g.Uplink.Tones, o.uePorts()
	dims, bins := support.MostPadded(tones), support.MostBins(tones)
	p := &Plan{
		geometry: g, options: o, panel: panel, clock: clock.New(clock.Monotonic),
		loader: load.New(panel, tones, uePorts, g.MissingTones, g.DeadPorts), finder: support.New(panel, tones, uePorts),
		ports: interference.NewPorts(panel, g.DeadPorts), colour: scatter.NewColour(uePorts, dims, panel.Width),
		lags: scatter.NewLags(panel, tones, uePorts, dims), clusters: cluster.New(o.MaxPaths), lines: scatter.NewLines(tones, dims, bins), profile: scatter.NewProfile(tones, dims, bins),
		renderer: forecast.NewRenderer(synth.New(panel, g.Downlink.Tones, uePorts, g.Array.Wideband)),
		earlier:  make([]wave.Wave, o.MaxPaths), posteriors: make([]normal.Doubt, o.MaxPaths+1), centres: make([][3]float64, o.MaxPaths),
		slopes: make([][2]float64, o.MaxPaths+scatter.MostLines), grid: kernel.Aligned[float32]((bins + dims) * dims),
	}
	p.fit = fit.New(panel, fit.Sizes{
		Waves: o.MaxPaths, UEPorts: uePorts, Tones: tones, Dims: dims, Terms: p.mostSquintTerms(), DeadPorts: cap(p.ports.Dead),
	}, p.clock)
	p.search = search.New(p.fit, scan.New(&p.fit.Space, uePorts*dims, dims, bins))
	if o.WarmStartUsers > 0 {
		p.ShareUsers(&Users{track.NewStore(o.WarmStartUsers, trackSizes(g, o))})
	}
	return p, nil
}

// Geometry returns the plan's geometry.
func (p *Plan) Geometry() Geometry { return p.geometry }

// Options returns the plan's options.
func (p *Plan) Options() Options { return p.options }

// NewEstimate returns an estimate with room for all that Extract can find.
func (p *Plan) NewEstimate() *Estimate {
	_, groups := p.options.ToneGroups(p.geometry.Downlink)
	return &Estimate{
		Paths: make([]Path, 0, p.options.MaxPaths), GroupNMSEdB: make([]float32, groups), UEPorts: 1,
		DistrustedPorts: make([]int, 0, p.panel.Ports()), DistrustedTones: make([]int, 0, p.geometry.Uplink.Tones),
		forecast: forecast.New(p.panel, p.options.MaxPaths, p.options.uePorts()), rows: make([]compactRow, 0, compactClusters*wave.MostLooks),
	}
}

func checkLength(band string, frame []complex64, samples int) {
	if len(frame) != samples {
		panic(fmt.Sprintf("dsp: the %s frame has %d samples, expected %d", band, len(frame), samples))
	}
}
