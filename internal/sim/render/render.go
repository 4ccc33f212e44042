// Package render turns users' true paths into the frames that a radio would see: a noisy uplink
// and a clean downlink. It shares no code with the estimator that is judged on them.
package render

import (
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"

	"extrap/dsp"
	"extrap/internal/format/scene"
)

// Options describes the radio. The zero value is a perfect array at 0 dB, with absolute delays.
type Options struct {
	Seed uint64
	// Each user's SNR is drawn evenly from this range. Make both equal for a fixed one, or +Inf for no noise.
	MinSNRdB, MaxSNRdB float64
	// TimingAdvance moves the first arrival to delay 0, give or take up to TimingJitterS.
	TimingAdvance bool
	TimingJitterS float64
	// PortErrors are drawn once from the seed, and act on both bands.
	PortErrors PortErrors
	// NearField curves the wavefronts. With NearFieldRadiusM above 0, all radii are scaled to give the strongest path that one.
	NearField        bool
	NearFieldRadiusM float64
}

// DefaultTimingJitterS is a typical error of timing advance.
const DefaultTimingJitterS = 20e-9

// PortErrors holds the rms errors of an uncalibrated array's ports.
type PortErrors struct{ GainDB, PhaseDeg, DelayS float64 }

func (o Options) validate() error {
	noiseless := math.IsInf(o.MinSNRdB, 1) && math.IsInf(o.MaxSNRdB, 1)
	if !noiseless && !(-100 <= o.MinSNRdB && o.MinSNRdB <= o.MaxSNRdB && o.MaxSNRdB <= 300) {
		return fmt.Errorf("the SNR range is %g to %g dB, expected a rising one within -100 to 300, or inf", o.MinSNRdB, o.MaxSNRdB)
	}
	for _, limit := range []struct {
		name        string
		value, most float64
	}{
		{"timing jitter in ns", o.TimingJitterS * 1e9, 1e6},
		{"gain error in dB", o.PortErrors.GainDB, 20},
		{"phase error in degrees", o.PortErrors.PhaseDeg, 1000},
		{"delay error in ns", o.PortErrors.DelayS * 1e9, 1e6},
		{"near-field radius in metres", o.NearFieldRadiusM, 1e6},
	} {
		if !(limit.value >= 0 && limit.value <= limit.most) {
			return fmt.Errorf("the %s is %g, expected 0 to %g", limit.name, limit.value, limit.most)
		}
	}
	return nil
}

// Frame is one rendered sounding, scaled so that the uplink without noise has unit mean power.
type Frame struct {
	// Uplink is zero at the geometry's missing tones and dead ports.
	Uplink, Downlink  []complex64
	SNRdB, NoisePower float64
	// Paths are the true paths as rendered: scaled, timing-advanced and split over the polarizations.
	Paths []dsp.Path
}

// Renderer renders frames for one geometry. It is not safe for concurrent use.
type Renderer struct {
	geometry         dsp.Geometry
	options          Options
	uplink, downlink *band
	noise            *rand.Rand
	// draws is seeded anew for each user and path, so that a moving user's soundings share what it gives.
	draws     *rand.Rand
	drawState *rand.PCG
	rendered  uint64
	radiiM    []float64
}

// New returns a renderer. The same seed and users give the same frames.
func New(g dsp.Geometry, options Options) (*Renderer, error) {
	if err := g.Validate(); err != nil {
		return nil, err
	}
	if err := options.validate(); err != nil {
		return nil, err
	}
	r := &Renderer{
		geometry: g, options: options, uplink: newBand(g.Array, g.Uplink), downlink: newBand(g.Array, g.Downlink),
		noise: rand.New(rand.NewPCG(options.Seed, 0x6e6f697365)), drawState: new(rand.PCG),
	}
	r.draws = rand.New(r.drawState)
	if errs := options.PortErrors; errs != (PortErrors{}) {
		for range g.Array.Ports() {
			gain := cmplx.Rect(math.Pow(10, errs.GainDB*r.noise.NormFloat64()/20), errs.PhaseDeg*r.noise.NormFloat64()*math.Pi/180)
			delayS := errs.DelayS * r.noise.NormFloat64()
			r.uplink.addPortResponse(gain, delayS)
			r.downlink.addPortResponse(gain, delayS)
		}
	}
	return r, nil
}

// PortResponses returns the [port][tone] factors that the port errors put on each band, or nil without errors.
func (r *Renderer) PortResponses() (uplink, downlink []complex64) {
	return r.uplink.response, r.downlink.response
}

// Render fills dst with a user's frames. It reuses dst's slices, so a zero Frame gets new ones.
func (r *Renderer) Render(dst *Frame, user scene.User) {
	userKey := uint64(user.ID)
	if r.rendered++; user.ID == 0 {
		userKey = r.rendered << 32
	}
	r.drawState.Seed(r.options.Seed, userKey)
	dst.SNRdB = r.options.MinSNRdB
	if u := r.draws.Float64(); r.options.MaxSNRdB > r.options.MinSNRdB {
		dst.SNRdB += u * (r.options.MaxSNRdB - r.options.MinSNRdB)
	}
	dst.NoisePower = math.Pow(10, -dst.SNRdB/10)
	dst.Paths = append(dst.Paths[:0], user.Paths...)
	if jitterS := (2*r.draws.Float64() - 1) * r.options.TimingJitterS; r.options.TimingAdvance {
		advance(dst.Paths, jitterS)
	}
	// Ray tracers' gains can be too small to square in float32.
	strongest := 0.0
	for _, path := range dst.Paths {
		strongest = max(strongest, cmplx.Abs(path.Gain[0]), cmplx.Abs(path.Gain[1]))
	}
	scaleGains(dst.Paths, strongest)
	if r.geometry.Array.Polarizations == 2 {
		r.polarize(dst.Paths, user.Origins, userKey)
	}

	radiiM := r.wavefrontRadii(user)
	dst.Uplink = r.uplink.render(dst.Uplink, dst.Paths, radiiM)
	rms := normalize(dst.Uplink)
	scaleGains(dst.Paths, rms)
	dst.Downlink = r.downlink.render(dst.Downlink, dst.Paths, radiiM)
	r.addNoise(dst.Uplink, dst.NoisePower)
	r.mask(dst.Uplink)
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

// polarize splits each scalar gain over two polarizations, and keeps its power. For half of the users
// each path has its own polarization; for the others all lie near that of the user's antenna.
func (r *Renderer) polarize(paths []dsp.Path, origins []scene.Origin, userKey uint64) {
	tilt, phase, spread := r.draws.Float64()*math.Pi/2, r.draws.Float64()*2*math.Pi, 1.0
	if r.draws.IntN(2) == 0 {
		spread = 0.05 + 0.35*r.draws.Float64()
	}
	for i := range paths {
		if paths[i].Gain[1] != 0 {
			continue
		}
		pathKey := uint64(i)
		if origins != nil {
			pathKey = origins[i].Key
		}
		r.drawState.Seed(r.options.Seed^(pathKey+1)*0x9e3779b97f4a7c15, userKey)
		sin, cos := math.Sincos(tilt + spread*(r.draws.Float64()-0.5)*math.Pi)
		gain := paths[i].Gain[0]
		paths[i].Gain = [2]complex128{gain * complex(cos, 0), gain * cmplx.Rect(sin, phase+spread*(r.draws.Float64()-0.5)*2*math.Pi)}
	}
}

// wavefrontRadii returns nil for plane waves. Where the source does not tell, a radius is the path's length.
func (r *Renderer) wavefrontRadii(user scene.User) []float64 {
	if !r.options.NearField {
		return nil
	}
	const minRadiusM = 0.1
	r.radiiM = r.radiiM[:0]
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
		r.radiiM = append(r.radiiM, max(scale*radiusM, minRadiusM))
	}
	return r.radiiM
}

// normalize scales a frame to unit mean power, and returns the rms value that it had.
func normalize(frame []complex64) float64 {
	energy := 0.0
	for _, z := range frame {
		energy += float64(real(z)*real(z) + imag(z)*imag(z))
	}
	if energy == 0 {
		return 0
	}
	rms := math.Sqrt(energy / float64(len(frame)))
	scale := float32(1 / rms)
	for i, z := range frame {
		frame[i] = complex(scale*real(z), scale*imag(z))
	}
	return rms
}

func (r *Renderer) addNoise(frame []complex64, power float64) {
	if power == 0 {
		return
	}
	deviation := math.Sqrt(power / 2)
	for i := range frame {
		frame[i] += complex(float32(deviation*r.noise.NormFloat64()), float32(deviation*r.noise.NormFloat64()))
	}
}

func (r *Renderer) mask(uplink []complex64) {
	tones := r.geometry.Uplink.Tones
	for _, port := range r.geometry.DeadPorts {
		clear(uplink[port*tones:][:tones])
	}
	for _, tone := range r.geometry.MissingTones {
		for at := tone; at < len(uplink); at += tones {
			uplink[at] = 0
		}
	}
}
