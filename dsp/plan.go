package dsp

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	kernel "extrap/dsp/internal/folded"
)

// The range of a frame's largest sample within which float32 holds everything derived from it.
const (
	leastPeak = 0x1p-126
	mostPeak  = 1e34
)

// Plan extracts and synthesises frames of one geometry. It owns all scratch memory, and serves one goroutine at a time.
type Plan struct {
	geometry    Geometry
	options     Options
	uplink      converter
	compacted   []complex64 // nil if frames are read in place
	extractor   *extractor
	posterior   *posterior
	clusterer   *Clusterer
	synthesizer *synthesizer
	tracks      *tracks
	fallback    *fallbackRule // nil if it is off
}

// Accelerated reports whether the AVX2 kernels are in use.
func Accelerated() bool { return kernel.Accelerated() }

// NewPlan allocates all that the geometry and options need.
func NewPlan(g Geometry, o Options) (*Plan, error) {
	if err := cmp.Or(g.Validate(), o.Validate()); err != nil {
		return nil, err
	}
	g.MissingTones, g.DeadPorts = slices.Clone(g.MissingTones), slices.Clone(g.DeadPorts)
	l := newLayout(g.Array, g.Uplink, g.MissingTones, g.Uplink.CentreHz())
	p := &Plan{geometry: g, options: o, uplink: newConverter(g, l), synthesizer: newSynthesizer(g, o.MaxPaths)}
	folder := newFolder(l, g.DeadPorts)
	if !folder.inPlace {
		p.compacted = aligned[complex64](g.Array.Ports() * l.Blocks * kernel.Lanes)
	}
	f := newFit(folder, g.DeadPorts, o.MaxPaths)
	p.extractor = &extractor{refiner: newRefiner(f), scanner: newScanner(f)}
	p.extractor.threshold = cmp.Or(o.DetectionThreshold, automaticThreshold(f.samples, f.pols))
	for axis, perCosine := range p.uplink.perCosine {
		if n := l.axes[axis].elements; g.Array.Wideband && n > 1 {
			p.extractor.visible[axis] = perCosine + aliasMarginCells/float64(n)
		}
	}
	p.posterior = newPosterior(p.extractor.refiner, g.Downlink)
	p.clusterer = NewClusterer(g, o.ClusterRadius, o.MaxPaths)
	p.tracks = newTracks(o.WarmStartUsers, o.MaxPaths)
	p.fallback = newFallbackRule(g, o)
	return p, nil
}

// Geometry returns the plan's geometry.
func (p *Plan) Geometry() Geometry { return p.geometry }

// Options returns the plan's options.
func (p *Plan) Options() Options { return p.options }

// NewEstimate returns an estimate with room for all that Extract can find.
func (p *Plan) NewEstimate() *Estimate {
	n := p.options.MaxPaths
	return &Estimate{
		Paths: make([]Path, 0, n), waves: make([]wave, 0, n), turned: make([]complex128, n),
		clusterOf: make([]int, n), clusters: make([]cluster, 0, n), rows: make([]compactRow, 0, 2*compactClusters),
		fallbackDownlink: p.fallback.newDownlink(),
	}
}

// Extract finds the paths of an uplink frame. dst comes from NewEstimate, and uplink is not changed.
// With no budget and no user, the result depends on the frame alone. It panics on a frame of the wrong length.
func (p *Plan) Extract(dst *Estimate, uplink []complex64, hints Hints) {
	checkLength("uplink", uplink, p.geometry.UplinkSamples())
	x := p.extractor
	x.clock.begin(p.fallback.planeWaveBudget(hints.Budget))
	dst.reset()
	if dst.Status = p.load(dst, uplink, hints.NoisePower); dst.Status != OK {
		return
	}
	if p.options.Method == Textbook {
		x.extractOneByOne()
	} else {
		p.tracks.resume(x, hints.UserID)
		x.extractJointly()
		p.tracks.remember(x.fit, hints.UserID)
	}
	p.report(dst)
	p.fallback.apply(dst, x, uplink, hints.Budget)
}

func (e *Estimate) reset() {
	e.CutShort, e.Fallback, e.NoisePower, e.SNRdB, e.PredictedNMSEdB = false, false, 0, 0, 0
	e.crowded = false
	e.Paths, e.waves, e.clusters = e.Paths[:0], e.waves[:0], e.clusters[:0]
}

// load folds the frame, scaled so that its largest part is 1.
func (p *Plan) load(e *Estimate, uplink []complex64, noiseHint float64) Status {
	f := p.extractor.fit
	if p.compacted != nil {
		f.compact(p.compacted, uplink)
		uplink = p.compacted
	}
	peak := kernel.Peak(uplink)
	switch {
	case !(peak <= mostPeak):
		return NonFinite
	case peak < leastPeak:
		return Silent
	}
	e.scale = float64(peak)
	f.fold(f.frame, uplink, 1/peak)
	f.start(noiseHint / (e.scale * e.scale))
	return OK
}

func (p *Plan) report(e *Estimate) {
	x := p.extractor
	slices.SortFunc(x.waves, func(a, b wave) int { return cmp.Compare(b.power(), a.power()) })
	for i := range x.waves {
		p.uplink.unwrap(&x.waves[i], p.geometry.MinDelayS)
		e.Paths = append(e.Paths, p.uplink.path(&x.waves[i], e.scale))
	}
	e.CutShort, e.unit, e.NoisePower = x.clock.expired, x.unit(), x.noise*e.scale*e.scale
	e.waves, e.power, e.unfinished = append(e.waves, x.waves...), x.framePower, e.CutShort || len(x.waves) == cap(x.waves)
	e.SNRdB = decibels(max(x.framePower/float64(x.pols)/x.noise-1, 1/x.samples))
	e.clusters = e.clusters[:p.clusterer.Cluster(e.clusterOf, e.Paths)]
	p.posterior.describe(e)
}

// Synthesize writes the model-based downlink of an estimate. It panics on a frame of the wrong length.
func (p *Plan) Synthesize(dst []complex64, e *Estimate) {
	if !e.Fallback {
		p.SynthesizePaths(dst, e.Paths)
		return
	}
	checkLength("downlink", dst, p.geometry.DownlinkSamples())
	copy(dst, e.fallbackDownlink)
}

// SynthesizePaths writes the downlink of up to MaxPaths paths. It panics on a frame of the wrong length.
func (p *Plan) SynthesizePaths(dst []complex64, paths []Path) {
	checkLength("downlink", dst, p.geometry.DownlinkSamples())
	p.synthesizer.begin(paths)
	p.synthesizer.finish(dst)
}

func checkLength(band string, frame []complex64, samples int) {
	if len(frame) != samples {
		panic(fmt.Sprintf("dsp: the %s frame has %d samples, expected %d", band, len(frame), samples))
	}
}

func decibels(ratio float64) float64 { return 10 * math.Log10(ratio) }
