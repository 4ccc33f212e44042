package selfcal

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"extrap/dsp"
	"extrap/internal/format/npy"
	"extrap/rt/calibration"
)

// MinFrames is the fewest usable frames that Estimate accepts.
const MinFrames = 20

// pathsInPass limits each pass's paths. Early passes get few, or spurious waves would absorb the errors
// that are to be found; later ones get more, so that real multipath is not taken for errors.
var pathsInPass = [...]int{1, 1, 1, 2, 3, 4, 6, 8, 12, 16, 24, 24}

// Passes is how often Estimate goes over the uplink frames.
const Passes = len(pathsInPass)

// Frame is one sounding. Downlink is nil where it was not measured.
type Frame struct{ Uplink, Downlink []complex64 }

// Result is what Estimate found.
type Result struct {
	Receive, Transmit Chains
	// TransmitMeasured says that the downlink frames showed Transmit. Otherwise it is Receive.
	TransmitMeasured bool
	// Scattered says that the ports' phases were too far apart to show where broadside is:
	// the paths' angles are then all off by one unknown turn.
	Scattered  bool
	Frames     int // that were usable
	Directions int // beams in which some frame's strongest path lies
	// The median share of a frame's power that plane waves leave unexplained, noise included.
	MisfitBeforeDB, MisfitAfterDB float64

	geometry dsp.Geometry
}

// Estimate finds each port's gain, phase and delay from frames of users in many directions. It takes
// turns between fitting plane waves to the corrected frames and fitting the chains to those waves.
// A factor that is itself a plane wave cannot be seen in traffic, and is left out of the result.
// passDone is called after each of the Passes.
func Estimate(ctx context.Context, g dsp.Geometry, frames []Frame, passDone func()) (*Result, error) {
	if elements := g.Array.Columns * g.Array.Rows; elements < 4 {
		return nil, fmt.Errorf("the array has %d elements, expected at least 4: with fewer, errors look like directions", elements)
	}
	result := &Result{Receive: perfectChains(g.Array.Ports()), geometry: g}
	mostPaths := pathsInPass[Passes-1]
	before, _, err := fitUplinks(ctx, g, frames, result.Receive, mostPaths)
	if err != nil {
		return nil, err
	}
	if result.Frames = len(before.misfits); result.Frames < MinFrames {
		return nil, fmt.Errorf("%d of %d frames hold a usable signal, expected at least %d", result.Frames, len(frames), MinFrames)
	}
	result.MisfitBeforeDB = before.medianMisfitDB()
	matchPolarizations(g, frames, result.Receive)
	for pass, maxPaths := range pathsInPass {
		fit, strongest, err := fitUplinks(ctx, g, frames, result.Receive, maxPaths)
		if err != nil {
			return nil, err
		}
		fit.update(result.Receive)
		if err := checkAlive(result.Receive, fit.ports); err != nil {
			return nil, err
		}
		if result.Scattered, err = removePlaneWave(g, result.Receive); err != nil {
			return nil, err
		}
		if pass == Passes/2 && result.Scattered && g.Array.Wideband {
			if err := findBroadside(ctx, g, frames, result.Receive); err != nil {
				return nil, err
			}
		}
		result.Directions, result.MisfitAfterDB = countBeams(g.Array, strongest), fit.medianMisfitDB()
		passDone()
	}
	if needed := min(5, max(g.Array.Columns, g.Array.Rows)); result.Directions < needed {
		return nil, fmt.Errorf("the frames come from %d directions, expected at least %d: one user's multipath cannot be told from the array's errors",
			result.Directions, needed)
	}
	if err := result.estimateTransmit(ctx, frames); err != nil {
		return nil, err
	}
	return result, nil
}

// predictor corrects uplink frames and synthesises their paths on its geometry's downlink.
type predictor struct {
	plan             *dsp.Plan
	estimate         *dsp.Estimate
	calibration      *calibration.Calibration
	corrected, model []complex64
}

func newPredictor(g dsp.Geometry, receive Chains, maxPaths int) (*predictor, error) {
	options := dsp.DefaultOptions()
	options.MaxPaths, options.Fallback = maxPaths, false
	plan, err := dsp.NewPlan(g, options)
	if err != nil {
		return nil, err
	}
	p := &predictor{
		plan: plan, estimate: plan.NewEstimate(),
		corrected: make([]complex64, g.UplinkSamples()), model: make([]complex64, g.DownlinkSamples()),
	}
	p.calibration = calibration.New(g, receive.Response(g.Array, g.Uplink), nil)
	return p, nil
}

// predict reports whether the frame holds any path.
func (p *predictor) predict(uplink []complex64) bool {
	copy(p.corrected, uplink)
	p.calibration.CorrectUplink(p.corrected)
	p.plan.Extract(p.estimate, p.corrected, dsp.Hints{})
	p.plan.Synthesize(p.model, p.estimate)
	return len(p.estimate.Paths) > 0
}

// fitUplinks compares the corrected frames with their own plane waves, and returns each frame's strongest.
func fitUplinks(ctx context.Context, g dsp.Geometry, frames []Frame, receive Chains, maxPaths int) (fit *regression, strongest []dsp.Path, err error) {
	g.Downlink = g.Uplink
	p, err := newPredictor(g, receive, maxPaths)
	if err != nil {
		return nil, nil, err
	}
	fit = newRegression(g.Array, g.Uplink, g.DeadPorts, g.MissingTones)
	for _, frame := range frames {
		if err := ctx.Err(); err != nil {
			return nil, nil, err
		}
		if p.predict(frame.Uplink) {
			fit.add(p.corrected, p.model)
			strongest = append(strongest, p.estimate.Paths[0])
		}
	}
	return fit, strongest, nil
}

func countBeams(a dsp.Array, paths []dsp.Path) int {
	beams := map[[2]float64]bool{}
	for _, path := range paths {
		beams[[2]float64{math.Round(path.DirH * a.SpacingH * float64(a.Columns)), math.Round(path.DirV * a.SpacingV * float64(a.Rows))}] = true
	}
	return len(beams)
}

// checkAlive refuses a port so weak that dividing its response out would flood every frame with its noise.
func checkAlive(chains Chains, ports []int) error {
	const deadBelowDB = -20
	var powers []float64
	for _, port := range ports {
		powers = append(powers, power(chains[port].Gain))
	}
	var dead []string
	floor := median(powers) * math.Pow(10, deadBelowDB/10.0)
	for i, port := range ports {
		if !(powers[i] > floor) {
			dead = append(dead, strconv.Itoa(port))
		}
	}
	if len(dead) > 0 {
		return fmt.Errorf("ports [%s] are more than %d dB under the others: add them to array.dead_ports", strings.Join(dead, ", "), -deadBelowDB)
	}
	return nil
}

// estimateTransmit fits chains between the predicted and the measured downlinks. It keeps the receive chains
// unless those do clearly worse, as they will not where there are no downlinks or their phase is unpredictable.
func (r *Result) estimateTransmit(ctx context.Context, frames []Frame) error {
	const passes, clearlyBetterDB, predictableDB = 4, 0.5, -6
	g := r.geometry
	r.Transmit = r.Receive
	p, err := newPredictor(g, r.Receive, dsp.DefaultOptions().MaxPaths)
	if err != nil {
		return err
	}
	var measured [][]complex64
	var paths [][]dsp.Path
	for _, frame := range frames {
		if frame.Downlink != nil && ctx.Err() == nil && p.predict(frame.Uplink) {
			measured, paths = append(measured, frame.Downlink), append(paths, slices.Clone(p.estimate.Paths))
		}
	}
	if len(measured) < MinFrames {
		return ctx.Err()
	}
	transmit := slices.Clone(r.Receive)
	var misfitsDB [passes]float64
	for pass := range passes {
		fit, response := newRegression(g.Array, g.Downlink, nil, nil), calibration.New(g, nil, transmit.Response(g.Array, g.Downlink))
		for i := range measured {
			p.plan.SynthesizePaths(p.model, paths[i])
			response.ApplyDownlink(p.model)
			fit.add(measured[i], p.model)
		}
		fit.update(transmit)
		misfitsDB[pass] = fit.medianMisfitDB()
	}
	if misfitsDB[passes-1] < min(misfitsDB[0]-clearlyBetterDB, predictableDB) {
		for port := range transmit { // a silent transmitter has no response that Load would take
			if power(transmit[port].Gain) < calibration.MinMagnitude*calibration.MinMagnitude*4 {
				transmit[port] = Chain{Gain: 2 * calibration.MinMagnitude}
			}
		}
		r.Transmit, r.TransmitMeasured = transmit, true
	}
	return ctx.Err()
}

// Save writes [ports, uplink tones + downlink tones], which Load takes for both responses.
func (r *Result) Save(path string) error {
	g := r.geometry
	var rows []complex64
	for port := range r.Receive {
		rows = append(rows, r.Receive[port:port+1].Response(g.Array, g.Uplink)...)
		rows = append(rows, r.Transmit[port:port+1].Response(g.Array, g.Downlink)...)
	}
	return npy.Save(path, rows, len(r.Receive), g.Uplink.Tones+g.Downlink.Tones)
}
