// Package diagnosis looks at a capture's first frames for signs that they are being misread, and names the
// likely cause and its mend. It uses plain statistics of the samples, and not the estimator whose input it judges.
//
// A false alarm teaches users to ignore warnings. So each check compares a frame with itself, which makes it
// independent of the SNR and the channel, and then asks most frames to agree.
package diagnosis

import (
	"slices"
	"strings"

	"extrap/internal/format/frames"
	"extrap/internal/format/trace"
	"extrap/rt/calibration"
	"extrap/rt/config"
)

// Kind is a family of faults.
type Kind string

// The faults that Examine knows.
const (
	NonFinite     Kind = "NaN or Inf"
	Empty         Kind = "empty frames"
	RealOnly      Kind = "half of each sample"
	Clipped       Kind = "clipping"
	CopiedPorts   Kind = "copied ports"
	RepeatedTones Kind = "repeated tones"
	FFTOrder      Kind = "FFT order"
	PhaseStep     Kind = "steps between sub-bands"
	NoDelays      Kind = "no delay structure"
	CyclicShift   Kind = "other cyclic shifts"
	Mirrored      Kind = "conjugated or reversed"
	EarlyPaths    Kind = "paths before the window"
	PortOrder     Kind = "port order"
	Uncalibrated  Kind = "calibration"
)

// Finding is one likely fault.
type Finding struct {
	Kind Kind
	// Cause says what was seen and what it suggests. Mend names the flag or key that puts it right.
	Cause, Mend string
	// PortMap is the input.port_map that does what Mend's flag does, which is too long for a warning.
	PortMap []int
}

func (f Finding) String() string {
	if f.PortMap != nil {
		return f.Cause + ": " + f.Mend + ` ("extrap inspect" prints the input.port_map)`
	}
	return f.Cause + ": " + f.Mend
}

// Diagnosis is what the frames showed.
type Diagnosis struct {
	Findings []Finding
	// Of the Frames that were judged, Usable have enough finite samples, and Distinct show different channels.
	Frames, Usable, Distinct int
	// Unchecked lists the checks that the frames were too few or too alike for.
	Unchecked []Kind

	config config.Config
	views  []*view
	delays *delays // nil if no frame is usable
}

// maxSamples bounds the time that a diagnosis takes, to a few tenths of a second.
const maxSamples = 1 << 20

// Examine judges frames as the engine would get them under a configuration. It fails only if the calibration does not load.
func Examine(first frames.Preview, c config.Config) (*Diagnosis, error) {
	d, err := examine(first.Frames, c)
	if err != nil {
		return nil, err
	}
	for i, finding := range d.Findings {
		if at := slices.IndexFunc(first.Mends, func(flag string) bool { return strings.Contains(finding.Mend, flag) }); at >= 0 {
			d.Findings[i].Mend, d.Findings[i].PortMap = first.Mends[at]+" or its key in [input] is applied, and may be the cause: try without it", nil
		}
	}
	return d, nil
}

func examine(frames []trace.Frame, c config.Config) (*Diagnosis, error) {
	chains, err := LoadReceive(c)
	if err != nil {
		return nil, err
	}
	d := &Diagnosis{config: c}
	d.add(FindNonFinite(frames, 0, c)...)
	frames = frames[:min(len(frames), max(maxSamples/c.Geometry().UplinkSamples(), 3*minDistinct))]
	d.Frames = len(frames)
	var clipped, lacking int
	for i := range frames {
		v := newView(&frames[i], c)
		if v.isClipped() {
			clipped++
		}
		if v.lacksAPart() {
			lacking++
		}
		if v.calibrate(chains); v.isUsable() {
			d.views = append(d.views, v)
		}
	}
	maskOutliers(d.views)
	d.views = slices.DeleteFunc(d.views, func(v *view) bool { return !v.isUsable() })
	if d.Usable = len(d.views); d.Usable == 0 {
		if len(d.Findings) == 0 {
			d.add(Finding{Kind: Empty, Cause: "the first frames hold next to nothing on the sounded tones", Mend: "check uplink.comb_offset, --requests and --format"})
		}
		return d, nil
	}
	d.delays = newDelays(d.views, c)
	distinct := distinctProfiles(d.delays.profiles)
	if d.Distinct = len(distinct); d.Distinct < minDistinct {
		d.Unchecked = []Kind{Mirrored, EarlyPaths}
	}
	if d.Distinct < minDistinctForCalibration {
		d.Unchecked = append(d.Unchecked, Uncalibrated)
	}

	if d.add(judgeParts(lacking, d.Frames)...) {
		return d, nil
	}
	d.add(judgeClipping(clipped, d.Frames)...)
	copies := findCopiedPorts(d.delays.profiles, c)
	d.add(copies...)
	// What misplaces tones also smears the delays, and the checks on those would only add false causes.
	if !d.add(findRepeatedTones(d.views)...) && !d.add(findSteps(d.views, distinct)...) && !d.add(d.delays.findNoStructure()...) {
		clusters := d.delays.clusters(distinct)
		d.add(d.delays.findCyclicShifts(clusters, c)...)
		if !d.add(d.delays.findMirrored(distinct, clusters, c)...) && len(clusters) < 2 {
			d.add(d.delays.findEarlyPaths(distinct)...)
		}
	}
	if len(copies) == 0 && !d.add(findPortOrder(d.delays.profiles, c)...) {
		d.add(findUncalibrated(distinct, c)...)
	}
	return d, nil
}

// LoadReceive loads the receive calibration as the engine does. It may cover the configured comb offset alone.
func LoadReceive(c config.Config) (*calibration.Calibration, error) {
	if chains, err := calibration.Load(c.SoundingGeometry(), c.Calibration.Receive, ""); err == nil {
		return chains, nil
	}
	return calibration.Load(c.Geometry(), c.Calibration.Receive, "")
}

func (d *Diagnosis) add(findings ...Finding) bool {
	d.Findings = append(d.Findings, findings...)
	return len(findings) > 0
}
