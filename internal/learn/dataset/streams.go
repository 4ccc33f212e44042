package dataset

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"

	"extrap/dsp"
	"extrap/internal/format/frames"
	"extrap/internal/format/scene"
	"extrap/internal/format/trace"
	"extrap/internal/sim/cell"
	"extrap/internal/sim/render"
	"extrap/rt/calibration"
)

// stream is one open input.
type stream struct {
	// next returns a recorded frame, or one with a link that a worker is to render. Its user id is the input's own.
	next       func() (*Pair, error)
	recording  *frames.Pairs // or nil
	skip, left int
	users      map[uint32]*knownUser // by the input's id
}

type knownUser struct {
	id    uint32 // in the source
	turns int
}

func linkPair(setup *Setup, link render.Link) *Pair {
	return &Pair{Setup: setup, link: link, UserID: link.ID, Hints: dsp.Hints{TimeNs: link.TimeNs}}
}

func (s *Source) openSimulator(dst *stream, input Input) (available int, err error) {
	if s.selection.Frames == 0 {
		return 0, errors.New("the simulator never ends: say how many frames to take with --frames")
	}
	available = s.selection.Skip + s.selection.Frames
	if draw := randomDraws[input.Path]; draw != nil {
		dst.next = s.randomCells(dst, draw)
		return available, nil
	}
	c := s.setup.Conditions
	_, c.Preset, _ = strings.Cut(input.Path, ":")
	traffic, err := cell.NewTraffic(c, s.setup.Geometry.Array.ReferenceHz)
	dst.next = func() (*Pair, error) { return linkPair(s.setup, traffic.Next()), nil }
	return available, err
}

// randomCells yields batches of frames, each with its own geometry and conditions.
func (s *Source) randomCells(dst *stream, draw func(*rand.Rand) cell.Random) func() (*Pair, error) {
	random, given := rand.New(rand.NewPCG(s.selection.Seed, uint64(len(s.streams)))), 0
	var setup *Setup
	var traffic *cell.Traffic
	return func() (pair *Pair, err error) {
		if given++; given%batchFrames == 1 {
			clear(dst.users)
			if setup, err = s.newRandomSetup(draw(random), random); err != nil {
				return nil, err
			}
			if traffic, err = cell.NewTraffic(setup.Conditions, setup.Geometry.Array.ReferenceHz); err != nil {
				return nil, err
			}
		}
		return linkPair(setup, setup.quirks.Reshape(traffic.Next())), nil
	}
}

func (s *Source) newRandomSetup(drawn cell.Random, random *rand.Rand) (setup *Setup, err error) {
	setup = &Setup{Options: s.setup.Options, calibration: new(calibration.Calibration)}
	setup.Geometry, setup.Conditions, setup.quirks = drawn.Geometry, drawn.Conditions, drawn.Quirks
	if random.Float64() < otherMaxPathsShare {
		setup.Options.MaxPaths = int(math.Round(math.Pow(mostRandomPaths, random.Float64())))
	}
	c := &setup.Conditions
	c.MinSNRdB, c.MaxSNRdB, setup.Options.UEPorts = s.selection.MinSNRdB, s.selection.MaxSNRdB, c.UEPorts
	if setup.renderer, err = render.New(setup.Geometry, c.Options); err == nil && c.Soundings > 1 && s.trackedUsers > 0 {
		setup.users, err = dsp.NewUsers(setup.Geometry, setup.Options, batchFrames)
	}
	return setup, err
}

func (s *Source) openScene(dst *stream, input Input) (int, error) {
	opened, err := scene.Open(input.Path, s.selection.Scene)
	if err != nil {
		return 0, err
	}
	rows, c := shuffleUsers(opened.Users), s.setup.Conditions
	traffic, err := cell.NewSceneTraffic(c, s.setup.Geometry.Array.ReferenceHz, opened, func() scene.User {
		user := rows[0]
		rows = rows[1:]
		return user
	})
	dst.next = func() (*Pair, error) { return linkPair(s.setup, traffic.Next()), nil }
	return len(rows) * max(c.Soundings, 1), err
}

// shuffleUsers returns a scene's rows in one fixed shuffled order of its users. A moving user's rows stay in a row.
func shuffleUsers(rows []scene.User) (shuffled []scene.User) {
	var users [][]scene.User
	placeOf := map[uint32]int{}
	for i, row := range rows {
		if place, known := placeOf[row.ID]; known && row.ID != 0 {
			users[place] = append(users[place], row)
		} else {
			placeOf[row.ID], users = len(users), append(users, slices.Clip(rows[i:i+1]))
		}
	}
	for _, place := range rand.New(rand.NewPCG(0, 0)).Perm(len(users)) {
		shuffled = append(shuffled, users[place]...)
	}
	return shuffled
}

func (s *Source) openRecording(dst *stream, input Input) (int, error) {
	options := s.selection.Files
	options.Requests = input.RequestsPath
	recording, err := frames.OpenInput(input.Path, input.DownlinkPath, s.config, options)
	if err != nil {
		return 0, err
	}
	dst.recording = recording
	if !recording.HasTruth() && !s.selection.UplinkOnly {
		return 0, fmt.Errorf("%s lacks the downlink of its frames: give it with --truth or --downlink-var", input.Path)
	}
	s.setup.Options.UEPorts = max(s.setup.Options.UEPorts, recording.UEPorts())
	read := 0
	dst.next = func() (*Pair, error) {
		var frame trace.Frame
		if err := recording.Read(&frame); err != nil {
			return nil, err
		}
		hints := dsp.Hints{NoisePower: frame.NoisePower, TimeNs: frame.TimeNs, Sounding: frame.Sounding(s.setup.comb, s.setup.combOffset)}
		if err := hints.Sounding.Check(&s.setup.Geometry, &s.setup.Options); err != nil {
			return nil, fmt.Errorf("%s, frame %d: %w", input.Path, read, err)
		}
		read++
		pair := &Pair{Setup: s.setup, Uplink: frame.Uplink, Downlink: frame.Downlink, Hints: hints, UserID: frame.UserID}
		pair.calibrate()
		return pair, nil
	}
	return recording.Len(), nil
}
