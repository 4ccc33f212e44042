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

// pass is one go over the uplink frames.
type pass struct {
	maxPaths int
	coupling bool // is fitted too
}

// Early passes get few paths, or spurious waves would absorb the errors that are to be found; later ones get more,
// so that real multipath is not taken for errors. The coupling is small, and shows only once the chains are about right.
var (
	chainPasses    = [...]int{1, 1, 1, 2, 3, 4}
	couplingPasses = [...]int{1, 1, 1, 2, 2, 3, 4, 8}
)

const (
	// Passes is how often Estimate improves its result.
	Passes = len(chainPasses) + len(couplingPasses)
	// misfitPaths is enough to explain most users, when the misfit is measured before and after.
	misfitPaths = 24
)

// Frame is one UE port's sounding. Downlink is nil where it was not measured.
type Frame struct {
	Uplink, Downlink []complex64
	Sounding         dsp.Sounding
}

// Panel is an array's faults in one direction.
type Panel struct {
	Chains   Chains
	Coupling Couplings
}

// Result is what Estimate found.
type Result struct {
	Receive, Transmit Chains
	// Coupling is that of both directions, or nil if the frames show none that matters.
	Coupling Couplings
	// CouplingRefused says why coupling that the frames seemed to show was left out, or is nil.
	CouplingRefused error
	// TransmitMeasured says that the downlink frames showed Transmit. Otherwise it is Receive.
	TransmitMeasured bool
	// Scattered says that the ports' phases were too far apart to show where broadside is:
	// the paths' angles are then all off by one unknown turn.
	Scattered  bool
	Frames     int // that were usable
	Directions int // beams in which some frame's strongest path lies
	// The median share of a frame's power that plane waves leave unexplained, noise included.
	MisfitBeforeDB, MisfitAfterDB float64
	// The mean number of plane waves that this took. An array's errors make one wavefront look like many.
	PathsBefore, PathsAfter float64

	geometry dsp.Geometry
}

// Estimate finds each port's gain, phase, delay and coupling from frames of users in many directions. It takes
// turns between fitting plane waves to the corrected frames and fitting the ports to those waves.
// A factor that is itself a plane wave cannot be seen in traffic, and is left out of the result.
// passDone is called after each of the Passes.
func Estimate(ctx context.Context, g dsp.Geometry, frames []Frame, passDone func()) (*Result, error) {
	if elements := g.Array.Columns * g.Array.Rows; elements < 4 {
		return nil, fmt.Errorf("the array has %d elements, expected at least 4: with fewer, errors look like directions", elements)
	}
	result, panel := &Result{geometry: g}, Panel{Chains: perfectChains(g.Array.Ports())}
	before, err := fitUplinks(ctx, g, frames, panel, pass{maxPaths: misfitPaths})
	if err != nil {
		return nil, err
	}
	if result.Frames = len(before.chains.misfits); result.Frames < MinFrames {
		return nil, fmt.Errorf("%d of %d frames hold a usable signal, expected at least %d", result.Frames, len(frames), MinFrames)
	}
	if err := result.estimateChains(ctx, frames, panel, passDone); err != nil {
		return nil, err
	}
	if panel, err = result.estimateCoupling(ctx, frames, panel, passDone); err != nil {
		return nil, err
	}
	after, err := fitUplinks(ctx, g, frames, panel, pass{maxPaths: misfitPaths})
	if err != nil {
		return nil, err
	}
	result.Receive, result.Coupling = panel.Chains, panel.Coupling
	result.MisfitBeforeDB, result.MisfitAfterDB = before.chains.medianMisfitDB(), after.chains.medianMisfitDB()
	result.PathsBefore, result.PathsAfter = before.meanPaths(), after.meanPaths()
	if err := result.estimateTransmit(ctx, frames); err != nil {
		return nil, err
	}
	return result, nil
}

// estimateChains improves the chains of a panel that has no coupling, in place.
func (r *Result) estimateChains(ctx context.Context, frames []Frame, panel Panel, passDone func()) error {
	g := r.geometry
	matchPolarizations(g, frames, panel.Chains)
	for _, maxPaths := range chainPasses {
		if err := r.improve(ctx, frames, &panel, pass{maxPaths: maxPaths}); err != nil {
			return err
		}
		passDone()
	}
	if needed := min(5, max(g.Array.Columns, g.Array.Rows)); r.Directions < needed {
		return fmt.Errorf("the frames come from %d directions, expected at least %d: one user's multipath cannot be told from the array's errors",
			r.Directions, needed)
	}
	if r.Scattered && g.Array.Wideband {
		return findBroadside(ctx, g, frames, panel.Chains)
	}
	return nil
}

// estimateCoupling returns the panel with its coupling and better chains. Coupling that comes out
// negligible, or too strong to be believed, is left out, and the remaining passes serve the chains alone.
func (r *Result) estimateCoupling(ctx context.Context, frames []Frame, panel Panel, passDone func()) (Panel, error) {
	uncoupled, fitted := slices.Clone(panel.Chains), true
	for _, maxPaths := range couplingPasses {
		if err := r.improve(ctx, frames, &panel, pass{maxPaths, fitted}); err != nil {
			return panel, err
		}
		switch rmsDB := panel.Coupling.RMSdB(); {
		case !fitted:
		case rmsDB < negligibleCouplingDB:
			panel.Coupling, fitted = nil, false
		default:
			if r.CouplingRefused = panel.Coupling.check(r.geometry); r.CouplingRefused != nil {
				panel, fitted = Panel{Chains: uncoupled}, false
			}
		}
		passDone()
	}
	return panel, nil
}

// improve makes one pass.
func (r *Result) improve(ctx context.Context, frames []Frame, panel *Panel, p pass) error {
	fit, err := fitUplinks(ctx, r.geometry, frames, *panel, p)
	if err != nil {
		return err
	}
	fit.chains.update(panel.Chains)
	if err := checkAlive(panel.Chains, fit.chains.ports); err != nil {
		return err
	}
	if p.coupling {
		fit.coupling.update(panel)
	}
	r.Directions = countBeams(r.geometry.Array, fit.strongest)
	r.Scattered, err = removePlaneWave(r.geometry, *panel)
	return err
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
	p, err := newPredictor(g, Panel{r.Receive, r.Coupling}, dsp.DefaultOptions().MaxPaths)
	if err != nil {
		return err
	}
	var measured [][]complex64
	var paths [][]dsp.Path
	for _, frame := range frames {
		if frame.Downlink != nil && ctx.Err() == nil && p.predict(frame) {
			measured, paths = append(measured, frame.Downlink), append(paths, slices.Clone(p.estimate.Paths))
		}
	}
	if len(measured) < MinFrames {
		return ctx.Err()
	}
	transmit := slices.Clone(r.Receive)
	var misfitsDB [passes]float64
	for pass := range passes {
		fit := newRegression(g.Array, g.Downlink, nil, nil)
		response, err := calibration.New(g, nil, transmit.Response(g.Array, g.Downlink), r.Coupling)
		if err != nil {
			return err
		}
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

// Save writes a file that calibration.Load takes for both responses.
func (r *Result) Save(path string) error {
	g := r.geometry
	var rows []complex64
	for port := range r.Receive {
		var coupling *calibration.Coupling
		if r.Coupling != nil {
			coupling = &r.Coupling[port]
		}
		rows = calibration.AppendRow(rows, r.Receive[port:port+1].Response(g.Array, g.Uplink), r.Transmit[port:port+1].Response(g.Array, g.Downlink), coupling)
	}
	return npy.Save(path, rows, len(r.Receive), len(rows)/len(r.Receive))
}
