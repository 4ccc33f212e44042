// Package render turns users' true paths into the frames that a radio would see: a noisy uplink
// and a clean downlink. It shares no code with the estimator that is judged on them.
package render

import (
	"math"
	"math/cmplx"
	"math/rand/v2"

	"extrap/dsp"
	"extrap/internal/format/scene"
)

// Link is what reaches the array in one sounding.
type Link struct {
	scene.User
	// ArrivalsRad holds each path's azimuth at the user. With nil they are drawn.
	ArrivalsRad []float64
	// XPRdB above 0 gives the paths TR 38.901's polarization matrices, in which with LineOfSight the path of key 0 is
	// the direct one. With 0, each gain is split at random.
	XPRdB       float64
	LineOfSight bool
	// Number counts the user's soundings from 0, and chooses the hop.
	Number int
	// TimeNs is passed on to the frame.
	TimeNs int64
	// Interferers are users of other cells.
	Interferers []Link
}

// Frame is one rendered sounding, scaled so that the first UE port's whole uplink, without noise, has unit mean power.
type Frame struct {
	// Both are [UE port][port][tone]. Uplink is NaN outside the sounding, and zero at the geometry's missing tones and dead ports.
	Uplink, Downlink  []complex64
	SNRdB, NoisePower float64
	// InterferencePower is that of other cells alone, in one sounded sample.
	InterferencePower float64
	Sounding          dsp.Sounding
	UserID            uint32
	TimeNs            int64
	// Paths are the true paths as rendered for the first UE port: scaled, timing-advanced and split over the polarizations.
	Paths []dsp.Path
}

// Hints returns what a host would say of the frame, which is nothing of its noise.
func (f *Frame) Hints() dsp.Hints {
	return dsp.Hints{UserID: f.UserID, TimeNs: f.TimeNs, Sounding: f.Sounding}
}

// Each purpose has its own random stream, so that turning one thing on leaves the others as they were.
const (
	noiseStream = 0x6e6f697365 + iota
	chanceStream
	couplingStream
	scheduleStream
)

// goldenRatio spreads small keys over all 64 bits.
const goldenRatio = 0x9e3779b97f4a7c15

// Renderer renders frames for one geometry. It is not safe for concurrent use.
type Renderer struct {
	geometry                   dsp.Geometry
	options                    Options
	uplink, downlink           *band
	uplinkPanel, downlinkPanel panel
	// noise is the first UE port's; chance draws whatever else differs from one sounding to the next.
	noise, chance *rand.Rand
	// draws is seeded anew for each user and path, so that a moving user's soundings share what it gives.
	draws     *rand.Rand
	drawState *rand.PCG
	rendered  uint64

	rays, otherRays rays
	sounded         []int // tones
	other, scratch  []complex64
}

// New returns a renderer. The same seed and users give the same frames.
func New(g dsp.Geometry, options Options) (*Renderer, error) {
	if err := g.Validate(); err != nil {
		return nil, err
	}
	if err := options.validate(g); err != nil {
		return nil, err
	}
	r := newWithoutPanel(g, options, options.Seed)
	coupling := rand.New(rand.NewPCG(options.Seed, couplingStream))
	r.uplinkPanel, r.downlinkPanel = drawPanel(r.uplink, r.downlink, options.PortErrors, r.noise, coupling)
	return r, nil
}

func newWithoutPanel(g dsp.Geometry, options Options, noiseSeed uint64) *Renderer {
	r := &Renderer{
		geometry: g, options: options, uplink: newBand(g.Array, g.Uplink), downlink: newBand(g.Array, g.Downlink),
		noise: rand.New(rand.NewPCG(noiseSeed, noiseStream)), chance: rand.New(rand.NewPCG(noiseSeed, chanceStream)),
		drawState: new(rand.PCG), scratch: make([]complex64, max(g.UplinkSamples(), g.DownlinkSamples())),
	}
	r.draws = rand.New(r.drawState)
	return r
}

// Fork returns a renderer of the same panel with other seeds and another choice of timing advance. Any goroutine may call it.
// Forks with the same userSeed agree on what a moving user keeps from one sounding to the next.
func (r *Renderer) Fork(userSeed, noiseSeed uint64, timingAdvance bool) *Renderer {
	options := r.options
	options.Seed, options.TimingAdvance = userSeed, timingAdvance
	fork := newWithoutPanel(r.geometry, options, noiseSeed)
	fork.uplinkPanel, fork.downlinkPanel = r.uplinkPanel, r.downlinkPanel
	return fork
}

// PortResponses returns the [port][tone] factors that the ports' chains put on each band, or nil for perfect ones.
func (r *Renderer) PortResponses() (uplink, downlink []complex64) {
	return r.uplinkPanel.response, r.downlinkPanel.response
}

// Render fills dst with the frames of a user who is alone. It reuses dst's slices, so a zero Frame gets new ones.
func (r *Renderer) Render(dst *Frame, user scene.User) { r.RenderLink(dst, Link{User: user}) }

// RenderLink fills dst with a link's frames. It reuses dst's slices.
func (r *Renderer) RenderLink(dst *Frame, link Link) {
	o, userKey := &r.options, uint64(link.ID)
	if r.rendered++; link.ID == 0 {
		userKey = r.rendered << 32
	}
	r.drawState.Seed(o.Seed^scheduleStream*(1<<24), userKey)
	sirDB := r.drawBetween(o.MinSIRdB, o.MaxSIRdB)
	dst.UserID, dst.TimeNs, dst.Sounding = link.ID, link.TimeNs, r.drawSounding(link.Number)
	r.sounded = soundedTones(r.sounded, dst.Sounding, r.geometry.Uplink.Tones)

	r.drawState.Seed(o.Seed, userKey)
	dst.SNRdB = r.drawBetween(o.MinSNRdB, o.MaxSNRdB)
	dst.NoisePower, dst.InterferencePower = math.Pow(10, -dst.SNRdB/10), 0
	r.rays.byUEPort = resizePaths(r.rays.byUEPort, max(o.UEPorts, 1), link.Paths)
	r.shape(&r.rays, &link, userKey)
	r.addSoundingErrors()
	r.renderBands(dst)

	r.addNoise(dst.Uplink, dst.NoisePower)
	for i := range link.Interferers {
		dst.InterferencePower = math.Pow(10, -sirDB/10)
		r.addInterferer(dst.Uplink, &link.Interferers[i], dst.InterferencePower/float64(len(link.Interferers)))
	}
	r.mask(dst.Uplink)
}

// drawBetween always takes one number from the stream, and allows two infinite ends.
func (r *Renderer) drawBetween(low, high float64) float64 {
	if u := r.draws.Float64(); high > low {
		return low + u*(high-low)
	}
	return low
}

// resizePaths returns a copy of the paths for each UE port, in dst's storage.
func resizePaths(dst [][]dsp.Path, uePorts int, paths []dsp.Path) [][]dsp.Path {
	dst = resize(dst, uePorts)
	for uePort := range dst {
		dst[uePort] = append(dst[uePort][:0], paths...)
	}
	return dst
}

// shape gives copies of a link's paths their timing, polarization and curvature. r.draws must be seeded for the user.
func (r *Renderer) shape(dst *rays, link *Link, userKey uint64) {
	// Ray tracers' gains can be too small to square in float32.
	strongest := 0.0
	for _, path := range link.Paths {
		strongest = max(strongest, cmplx.Abs(path.Gain[0]), cmplx.Abs(path.Gain[1]))
	}
	jitterS := (2*r.draws.Float64() - 1) * r.options.TimingJitterS
	for _, paths := range dst.byUEPort {
		if r.options.TimingAdvance {
			advance(paths, jitterS)
		}
		scaleGains(paths, strongest)
	}
	r.polarize(dst.byUEPort, link, userKey)
	dst.radiiM = r.wavefrontRadii(dst.radiiM, link.User)
}

func (r *Renderer) addSoundingErrors() {
	turn, lateS := complex128(1), r.options.SoundingTimingS*r.chance.NormFloat64()
	if turns := r.chance.Float64(); r.options.SoundingPhase {
		turn = phasor(turns)
	}
	for _, paths := range r.rays.byUEPort {
		for i := range paths {
			paths[i].DelayS += lateS
			paths[i].Gain[0] *= turn
			paths[i].Gain[1] *= turn
		}
	}
}

// renderBands writes both clean bands, and the paths at their scale.
func (r *Renderer) renderBands(dst *Frame) {
	g := r.geometry
	dst.Uplink = r.uplink.render(dst.Uplink, &r.rays)
	r.uplinkPanel.apply(dst.Uplink, r.scratch[:g.UplinkSamples()])
	rms := normalize(dst.Uplink, g.UplinkSamples())
	for _, paths := range r.rays.byUEPort {
		scaleGains(paths, rms)
	}
	dst.Paths = append(dst.Paths[:0], r.rays.byUEPort[0]...)
	if g.Downlink == g.Uplink && r.rays.many() {
		dst.Downlink = append(dst.Downlink[:0], dst.Uplink...)
		return
	}
	dst.Downlink = r.downlink.render(dst.Downlink, &r.rays)
	r.downlinkPanel.apply(dst.Downlink, r.scratch[:g.DownlinkSamples()])
}

func advance(paths []dsp.Path, firstS float64) {
	earliestS := math.Inf(1)
	for _, path := range paths {
		earliestS = min(earliestS, path.DelayS)
	}
	for i := range paths {
		paths[i].DelayS += firstS - earliestS
	}
}

func scaleGains(paths []dsp.Path, divisor float64) {
	if divisor == 0 {
		return
	}
	for i := range paths {
		paths[i].Gain[0] /= complex(divisor, 0)
		paths[i].Gain[1] /= complex(divisor, 0)
	}
}

// wavefrontRadii returns nil for plane waves. Where the source does not tell, a radius is the path's length.
func (r *Renderer) wavefrontRadii(dst []float64, user scene.User) []float64 {
	if !r.options.NearField {
		return nil
	}
	const minRadiusM = 0.1
	dst = dst[:0]
	scale := 1.0
	for i, path := range user.Paths {
		radiusM := path.DelayS * scene.SpeedOfLight
		if user.Origins != nil {
			radiusM = user.Origins[i].RadiusM
		}
		radiusM = max(radiusM, minRadiusM)
		if i == 0 && r.options.NearFieldRadiusM > 0 {
			scale = r.options.NearFieldRadiusM / radiusM
		}
		dst = append(dst, max(scale*radiusM, minRadiusM))
	}
	return dst
}

// normalize scales a frame so that its first samples have unit mean power, and returns the rms value that they had.
func normalize(frame []complex64, samples int) float64 {
	energy := 0.0
	for _, z := range frame[:samples] {
		energy += float64(real(z)*real(z) + imag(z)*imag(z))
	}
	if energy == 0 {
		return 0
	}
	rms := math.Sqrt(energy / float64(samples))
	scale := float32(1 / rms)
	for i, z := range frame {
		frame[i] = complex(scale*real(z), scale*imag(z))
	}
	return rms
}
