// Package dataset reads uplink and downlink pairs from scenes, recordings and the simulator, and
// turns them into training sets with the code that serves.
package dataset

import (
	"fmt"
	"math/rand/v2"
	"strings"

	"extrap/dsp"
	"extrap/internal/format/frames"
	"extrap/internal/format/scene"
	"extrap/internal/sim/cell"
	"extrap/internal/sim/render"
	"extrap/rt"
	"extrap/rt/calibration"
)

const (
	// Simulator is the input name that stands for the simulator. "sim:dense" and "sim:CDL-C-300" pick a preset.
	Simulator = "sim"
	// RandomSimulator draws a geometry and conditions for each batch of frames, in place of the configuration's and the selection's.
	RandomSimulator = Simulator + ":random"
	// ThinnedSimulator does so too, for cells whose users have few paths.
	ThinnedSimulator = Simulator + ":thinned"
	// batchFrames is enough to pay for a batch's plan, and few enough for a set to hold thousands of geometries.
	batchFrames = 48
	// otherMaxPathsShare of the batches are extracted with room for 1 to mostRandomPaths paths, whatever the configuration says.
	otherMaxPathsShare, mostRandomPaths = 0.07, 64
)

var randomDraws = map[string]func(*rand.Rand) cell.Random{RandomSimulator: cell.Draw, ThinnedSimulator: cell.DrawThinned}

// Input names a scene, a trace, a file of uplink frames or the simulator.
type Input struct {
	Path string
	// DownlinkPath holds the downlink of a file that has none of its own.
	DownlinkPath string
	// RequestsPath is a CSV file that says what each of its frames holds.
	RequestsPath string
}

// Selection says which frames are taken from each input, and how scenes are sounded.
type Selection struct {
	// Skip frames are left out, and then at most Frames are taken; 0 is all. A scene's users come
	// in one shuffled order whatever the seed, so Skip keeps test users apart from training users.
	Frames, Skip int
	Seed         uint64
	// Each rendered frame's SNR is drawn evenly from this range.
	MinSNRdB, MaxSNRdB float64
	// Conditions are those of rendered frames, but for the seed, the SNR and the preset. Nil is cell.Default.
	Conditions *cell.Conditions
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

// Source yields the frames of several inputs, one input after the other. It can be read once.
type Source struct {
	config       rt.Config
	selection    Selection
	setup        *Setup // of all inputs but the random simulator
	trackedUsers int
	random       bool
	streams      []*stream
	total, read  int
	lastUserID   uint32
}

// Open opens every input, so that a bad one is found before any work is done.
func Open(inputs []Input, config rt.Config, selection Selection) (*Source, error) {
	if err := selection.validate(); err != nil {
		return nil, err
	}
	s := &Source{config: config, selection: selection, trackedUsers: config.Tracking.Users}
	var err error
	if s.setup, err = newSetup(config, selection); err != nil {
		return nil, err
	}
	for _, input := range inputs {
		if err := s.add(input); err != nil {
			s.Close()
			return nil, err
		}
	}
	if s.trackedUsers > 0 {
		if s.setup.users, err = dsp.NewUsers(s.setup.Geometry, s.setup.Options, s.trackedUsers); err != nil {
			s.Close()
			return nil, err
		}
	}
	return s, nil
}

func newSetup(config rt.Config, selection Selection) (s *Setup, err error) {
	s = &Setup{
		Geometry: config.SoundingGeometry(), Options: config.Options(), Conditions: cell.Default(),
		comb: config.Uplink.Comb, combOffset: config.Uplink.CombOffset,
	}
	if selection.Conditions != nil {
		s.Conditions = *selection.Conditions
	}
	c := &s.Conditions
	c.Seed, c.MinSNRdB, c.MaxSNRdB = selection.Seed, selection.MinSNRdB, selection.MaxSNRdB
	c.UsersAtOnce = 0 // whose turn it is changes no answer, and users in a row can be shared among workers
	s.Options.UEPorts, s.Options.WarmStartUsers = max(s.Options.UEPorts, c.UEPorts), 0
	sounded := config.Geometry()
	if c.Comb > 1 {
		sounded = s.Geometry
	}
	if s.renderer, err = render.New(sounded, c.Options); err != nil {
		return nil, err
	}
	// As in the engine, a response need cover only the configured offset of a comb.
	if s.calibration, err = calibration.Load(s.Geometry, config.Calibration.Receive, config.Calibration.Transmit); err != nil {
		s.calibration, err = calibration.Load(sounded, config.Calibration.Receive, config.Calibration.Transmit)
	}
	return s, err
}

// Setup returns the setup of the source's frames. The random simulator's have others.
func (s *Source) Setup() *Setup { return s.setup }

// IsRandom reports whether one of the inputs is the random simulator.
func (s *Source) IsRandom() bool { return s.random }

// IsRandom reports whether an input draws its own geometries and conditions.
func IsRandom(path string) bool { return randomDraws[path] != nil }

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
	s.random = s.random || IsRandom(input.Path)
	opened := &stream{skip: s.selection.Skip, users: map[uint32]*knownUser{}}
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
		if _, err := current.next(); err != nil {
			return nil, err
		}
	}
	pair, err := current.next()
	if err != nil {
		return nil, err
	}
	pair.Number = s.read
	pair.Random = rand.New(rand.NewPCG(s.selection.Seed, uint64(s.selection.Skip)<<32+uint64(s.read)))
	s.identify(pair, current)
	current.left--
	s.read++
	return pair, nil
}

// identify gives a pair's user an id that no other input has, and hints for tracking if the pair has a time.
func (s *Source) identify(pair *Pair, from *stream) {
	if pair.UserID != 0 {
		user := from.users[pair.UserID]
		if user == nil {
			s.lastUserID++
			user = &knownUser{id: s.lastUserID}
			from.users[pair.UserID] = user
		}
		pair.UserID, pair.link.ID, pair.Turn = user.id, user.id, user.turns
		user.turns++
	}
	if pair.Hints.UserID = pair.UserID; pair.UserID == 0 || pair.Hints.TimeNs == 0 || s.trackedUsers == 0 {
		pair.Hints.UserID, pair.Hints.TimeNs = 0, 0
	}
}
