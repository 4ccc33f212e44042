// Package dataset reads uplink and downlink pairs from scenes, recordings and the simulator, and
// turns them into training sets with the code that serves.
package dataset

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"strings"

	"extrap/dsp"
	"extrap/internal/format/frames"
	"extrap/internal/format/scene"
	"extrap/internal/format/trace"
	"extrap/internal/sim/raytrace"
	"extrap/rt"
	"extrap/rt/calibration"
)

// Simulator is the input name that stands for the simulator. "sim:dense" picks a preset.
const Simulator = "sim"

// Input names a scene, a trace, a file of uplink frames or the simulator.
type Input struct {
	Path string
	// DownlinkPath holds the downlink of a file that has none of its own.
	DownlinkPath string
}

// Selection says which frames are taken from each input, and how scenes are sounded.
type Selection struct {
	// Skip frames are left out, and then at most Frames are taken; 0 is all. A scene's users come
	// in one shuffled order whatever the seed, so Skip keeps test users apart from training users.
	Frames, Skip int
	Seed         uint64
	// Each rendered frame's SNR is drawn evenly from this range.
	MinSNRdB, MaxSNRdB float64
	// TimingAdvanceShare of the rendered frames have their delays counted from the first arrival.
	TimingAdvanceShare float64
	// NoisyDownlink gives a rendered downlink as much noise as its uplink, as if it had been measured.
	NoisyDownlink bool
	// UplinkOnly accepts recordings with no downlink.
	UplinkOnly bool
	Scene      scene.Options
	Files      frames.Options
}

func (s Selection) validate() error {
	switch {
	case s.Frames < 0:
		return fmt.Errorf("--frames is %d, expected 0 (all) or more", s.Frames)
	case s.Skip < 0:
		return fmt.Errorf("--skip is %d, expected 0 or more", s.Skip)
	}
	return validateShare("--timing-advance", s.TimingAdvanceShare)
}

func validateShare(flag string, share float64) error {
	if !(share >= 0 && share <= 1) {
		return fmt.Errorf("%s is %g, expected a share from 0 to 1", flag, share)
	}
	return nil
}

// Pair is one frame in both bands, as a calibrated array would see it.
type Pair struct {
	// Number counts the frames through all inputs.
	Number int
	// Downlink is empty if the input has none.
	Uplink, Downlink []complex64
	// NoiseHint is what a host said of the uplink's noise, or 0.
	NoiseHint float64
	// TruePaths is nil for a recording.
	TruePaths []dsp.Path
	// Random gives the same numbers for the same seed and frame.
	Random *rand.Rand

	// downlinkFloor stands in for the noise that a rendered downlink lacks: extraction stops there.
	downlinkFloor float64
	user          scene.User // until it is rendered
}

// Source yields the frames of several inputs, one input after the other. It can be read once.
type Source struct {
	geometry    dsp.Geometry
	selection   Selection
	calibration *calibration.Calibration
	streams     []*stream
	total, read int
}

// stream is one open input. It has either users or a recording.
type stream struct {
	nextUser   func() scene.User
	recording  *frames.Pairs
	skip, left int
}

// Open opens every input, so that a bad one is found before any work is done.
func Open(inputs []Input, config rt.Config, selection Selection) (*Source, error) {
	if err := selection.validate(); err != nil {
		return nil, err
	}
	s := &Source{geometry: config.Geometry(), selection: selection}
	if _, err := s.newRenderer(0, false); err != nil {
		return nil, err
	}
	var err error
	if s.calibration, err = calibration.Load(s.geometry, config.Calibration.Receive, config.Calibration.Transmit); err != nil {
		return nil, err
	}
	for _, input := range inputs {
		if err := s.add(input); err != nil {
			s.Close()
			return nil, err
		}
	}
	return s, nil
}

// IsRendered reports whether an input gives paths, as against recorded frames.
func IsRendered(path string) bool { return isSimulator(path) || scene.Is(path) }

func isSimulator(path string) bool {
	return path == Simulator || strings.HasPrefix(path, Simulator+":")
}

func (s *Source) add(input Input) error {
	open := s.openRecording
	if isSimulator(input.Path) {
		open = s.openSimulator
	} else if scene.Is(input.Path) {
		open = s.openScene
	}
	opened := &stream{skip: s.selection.Skip}
	available, err := open(opened, input)
	s.streams = append(s.streams, opened)
	if err != nil {
		return err
	}
	if opened.left = available - opened.skip; opened.left <= 0 {
		return fmt.Errorf("--skip is %d, but %s has only %d frames", opened.skip, input.Path, available)
	}
	if s.selection.Frames > 0 {
		opened.left = min(opened.left, s.selection.Frames)
	}
	s.total += opened.left
	return nil
}

func (s *Source) openSimulator(dst *stream, input Input) (int, error) {
	if s.selection.Frames == 0 {
		return 0, errors.New("the simulator never ends: say how many frames to take with --frames")
	}
	_, preset, _ := strings.Cut(input.Path, ":")
	simulator, err := raytrace.New(raytrace.Options{Preset: preset, Seed: s.selection.Seed, NominalHz: s.geometry.Array.ReferenceHz})
	if err != nil {
		return 0, err
	}
	dst.nextUser = simulator.Next
	return s.selection.Skip + s.selection.Frames, nil
}

func (s *Source) openScene(dst *stream, input Input) (int, error) {
	opened, err := scene.Open(input.Path, s.selection.Scene)
	if err != nil {
		return 0, err
	}
	order := rand.New(rand.NewPCG(0, 0)).Perm(len(opened.Users))
	dst.nextUser = func() scene.User {
		user := opened.Users[order[0]]
		order = order[1:]
		return user
	}
	return len(order), nil
}

func (s *Source) openRecording(dst *stream, input Input) (int, error) {
	recording, err := frames.OpenPairs(input.Path, input.DownlinkPath, s.geometry, s.selection.Files)
	if err != nil {
		return 0, err
	}
	dst.recording = recording
	if !recording.HasTruth() && !s.selection.UplinkOnly {
		return 0, fmt.Errorf("%s lacks the downlink of its frames: give it with --truth or --downlink-var", input.Path)
	}
	return recording.Len(), nil
}

// Len returns the number of frames.
func (s *Source) Len() int { return s.total }

// Close releases the files.
func (s *Source) Close() {
	for _, stream := range s.streams {
		if stream.recording != nil {
			stream.recording.Close()
		}
	}
}

// next returns the next frame, of which there must be one. A user is left for a worker to render.
func (s *Source) next() (*Pair, error) {
	current := s.streams[0]
	for i := 1; current.left == 0; i++ {
		current = s.streams[i]
	}
	for ; current.skip > 0; current.skip-- {
		if _, err := current.next(s.calibration); err != nil {
			return nil, err
		}
	}
	pair, err := current.next(s.calibration)
	if err != nil {
		return nil, err
	}
	pair.Number = s.read
	pair.Random = rand.New(rand.NewPCG(s.selection.Seed, uint64(s.selection.Skip)<<32+uint64(s.read)))
	current.left--
	s.read++
	return pair, nil
}

func (s *stream) next(chains *calibration.Calibration) (*Pair, error) {
	if s.recording == nil {
		return &Pair{user: s.nextUser()}, nil
	}
	var frame trace.Frame
	if err := s.recording.Read(&frame); err != nil {
		return nil, err
	}
	chains.CorrectUplink(frame.Uplink)
	if len(frame.Downlink) > 0 {
		transmit := make([]complex64, len(frame.Downlink))
		for i := range transmit {
			transmit[i] = 1
		}
		chains.ApplyDownlink(transmit)
		for i, response := range transmit {
			frame.Downlink[i] /= response
		}
	}
	return &Pair{Uplink: frame.Uplink, Downlink: frame.Downlink, NoiseHint: frame.NoisePower * chains.NoiseGain()}, nil
}
