// Package forecast holds what one frame says of the downlink, and how far to trust it.
//
// The answer is a sum of parts: clusters of waves, and lines. It aims at the posterior mean, so each part fades with the
// distance from the sounded band as fast as its delay is in doubt. What has faded is the predicted error.
// Powers are per sample, summed over the looks, in the loaded frame's units.
package forecast

import (
	"extrap/dsp/internal/kernel"
	"extrap/dsp/internal/layout"
	"extrap/dsp/internal/local"
	"extrap/dsp/internal/normal"
	"extrap/dsp/internal/scatter"
	"extrap/dsp/internal/wave"
)

// Part is a piece of the answer that fades as one.
type Part struct {
	Power float64
	// Floor is its error's power within the sounded band, and Doubt the variance of its tone slope, in radians.
	Floor, Doubt float64
	Crowd        Crowd
	// Trust is the share of it that is carried to each knot as it stands. The smooth profile predicts the rest.
	Trust [MostKnots]float32
}

// Envelope is a factor at each knot.
type Envelope = [scatter.MostPlaces]complex64

// Blend returns the envelope of a part, or of one of its waves, of which the profile makes smooth.
func (p *Part) Blend(smooth *Envelope, knots int) (envelope Envelope) {
	for knot, trust := range p.Trust[:knots] {
		envelope[knot] = complex(trust+(1-trust)*real(smooth[knot]), (1-trust)*imag(smooth[knot]))
	}
	return envelope
}

// Cluster is a group of close waves.
type Cluster struct {
	Part
	Centre    [3]float64 // the waves' mean slopes, weighted by power
	Waves     int
	Posterior normal.Doubt // at the probe
}

// Line is a delay with an amplitude of its own on every port.
type Line struct {
	Part
	scatter.Line
}

// Forecast is all that synthesis needs.
type Forecast struct {
	Panel   *layout.Panel
	Reach   Reach
	Lengths wave.Lengths
	UEPorts int
	Scale   float64 // takes the frame's units to the caller's
	// Unit is the power of one sample's white noise, spread over a wave's samples.
	Unit float64
	// Signal is the user's power in the sounded band, and Unfitted the part of it that neither waves nor lines hold.
	Signal, Unfitted float64
	// Unfinished says that time or room for waves ran out, and Coloured that the noise was not white.
	Unfinished, Coloured bool

	// Lags is empty, or has each port's own tone slope in turns. All else is of the frame with those taken out.
	// LagVariance is that of their errors, in radians.
	Lags        []float64
	LagVariance float64

	Waves []wave.Wave // strongest first
	// Variances are those of the waves' slopes, in radians.
	Variances [][3]float64
	ClusterOf []int
	Clusters  []Cluster
	// Residuals is the residual about each cluster's centre, [cluster][look], if a network wants it.
	Residuals []local.Coefficients
	Lines     []Line
	// Amplitudes has a frame's row for each UE port and line.
	Amplitudes kernel.M32
	amplitudes []float32
	// Smooth is what the smooth profile makes of each wave, then each line, over its own value. Missed is the
	// share of the power that the profile misses at each knot. With no profile they are 0 and 1.
	Smooth []Envelope
	Missed [scatter.MostPlaces]float32
}

// SetLineCount sizes Amplitudes.
func (f *Forecast) SetLineCount(lines int) {
	f.Amplitudes = kernel.Shape(f.amplitudes, f.UEPorts*lines, f.Panel.Width)
}

// UndoLags takes the ports' lags out of a downlink frame, so that it can be compared with the parts. It is for offline use.
func (f *Forecast) UndoLags(downlink []complex64) {
	for i := 0; i < len(downlink) && len(f.Lags) > 0; i++ {
		place := f.Reach.Start + f.Reach.Step*float64(i%f.Reach.Tones)
		downlink[i] *= complex64(wave.Phasor(1, -f.Lags[i/f.Reach.Tones%len(f.Lags)]*place))
	}
}

// Parts counts the clusters and the lines.
func (f *Forecast) Parts() int { return len(f.Clusters) + len(f.Lines) }

// Part returns a cluster, or after those a line.
func (f *Forecast) Part(i int) *Part {
	if i < len(f.Clusters) {
		return &f.Clusters[i].Part
	}
	return &f.Lines[i-len(f.Clusters)].Part
}

// NoProfile leaves what is not trusted out of the answer.
func (f *Forecast) NoProfile() {
	f.Smooth = f.Smooth[:len(f.Waves)+len(f.Lines)]
	clear(f.Smooth)
	for knot := range f.Missed {
		f.Missed[knot] = 1
	}
}

// New returns room for the given waves and UE ports.
func New(p *layout.Panel, waves, uePorts int) Forecast {
	return Forecast{
		Panel: p, UEPorts: 1, Lags: make([]float64, 0, p.Ports()), Waves: make([]wave.Wave, 0, waves), Variances: make([][3]float64, 0, waves), ClusterOf: make([]int, 0, waves),
		Clusters: make([]Cluster, 0, waves), Residuals: make([]local.Coefficients, 0, waves*uePorts*p.Pols), Lines: make([]Line, 0, scatter.MostLines),
		Smooth: make([]Envelope, 0, waves+scatter.MostLines), amplitudes: kernel.Aligned[float32](uePorts * scatter.MostLines * p.Width),
	}
}

// Looks returns the number of gains that a wave has.
func (f *Forecast) Looks() int { return f.UEPorts * f.Panel.Pols }

// Clear leaves an answer of zeros.
func (f *Forecast) Clear(uePorts int) {
	f.UEPorts, f.Waves, f.Clusters, f.Lines, f.Signal, f.Unfitted = uePorts, f.Waves[:0], f.Clusters[:0], f.Lines[:0], 0, 0
}

// Gather sums the waves into clusters, given ClusterOf and the posterior of each cluster.
func (f *Forecast) Gather(posteriors []normal.Doubt) {
	f.Clusters = f.Clusters[:len(posteriors)]
	for i := range f.Clusters {
		f.Clusters[i] = Cluster{Posterior: posteriors[i]}
	}
	for i := range f.Waves {
		w, c := &f.Waves[i], &f.Clusters[f.ClusterOf[i]]
		power := max(w.Power, 1e-30)
		if c.Power, c.Waves = c.Power+power, c.Waves+1; c.Waves == 1 {
			c.Centre = w.Turns
			continue
		}
		for axis, turns := range w.Turns {
			c.Centre[axis] += wave.Wrap(turns-c.Centre[axis]) * power / c.Power
		}
	}
}

// Variance returns a cluster's linearised error at the probe, summed over the looks, and the part that its gains alone make.
func (f *Forecast) Variance(c *Cluster) (all, ofGains float64) {
	for look, variance := range c.Posterior.Variance[:f.Looks()] {
		all, ofGains = all+float64(variance), ofGains+float64(c.Posterior.OfGains[look%f.Panel.Pols])
	}
	return all * f.Unit, ofGains * f.Unit
}

// Geometric reports whether waves hold more of the answer than lines.
func (f *Forecast) Geometric() bool { return 2*f.linePower() <= f.Signal }

func (f *Forecast) linePower() (power float64) {
	for i := range f.Lines {
		power += f.Lines[i].Part.Power
	}
	return power
}
