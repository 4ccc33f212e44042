package main

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"path/filepath"

	"extrap/bench"
	"extrap/bench/sidecar"
	"extrap/internal/format/trace"
	"extrap/internal/sim/cell"
	"extrap/internal/sim/export"
	"extrap/internal/sim/render"
	"extrap/rt"
)

// Tracked users walk at 3 km/h, and sound a quarter of the carrier every 10 ms.
const (
	hops, intervalS, walkingMps = 4, 0.01, 3 / 3.6
	soundingTimingS             = 5e-9
	hoppingSNRdB                = 10
	// The crowd's users share a few channels, since a thousand would fill gigabytes.
	crowdChannels, crowdSoundings = 16, 2 * hops
)

// offAndOn is the same frames, replayed without and with a memory of their users.
type offAndOn struct {
	Name string        `json:"name"`
	Off  *bench.Result `json:"off"`
	On   *bench.Result `json:"on"`
}

func (r *replays) offAndOn(ctx context.Context, name string, off, on rt.Config, flags ...string) offAndOn {
	both := offAndOn{Name: name}
	for range r.rounds {
		both.Off, both.On = fasterReplay(both.Off, r.of(ctx, r.extrap, off, flags...)), fasterReplay(both.On, r.of(ctx, r.extrap, on, flags...))
	}
	return both
}

// crowd is many tracked four-port users, on a sidecar with two workers.
type crowd struct {
	offAndOn
	Users int `json:"users"`
	// The sidecar's peak resident size.
	OffMB float64 `json:"off_mb"`
	OnMB  float64 `json:"on_mb"`
}

func (s *suite) measureHopping(ctx context.Context, r *result) error {
	s.say("measuring hopping users")
	on, err := s.carrier()
	if err != nil {
		return err
	}
	const soundings = 8 * hops
	on = s.pinned(on, 1)
	on.Uplink.UEPorts = 1
	off, users := on, max(s.frames/8, 1)
	off.Tracking.Users = 0
	runs := &replays{suite: s, in: input{uplink: filepath.Join(s.scratch, "hopping.trace")}}
	runs.err = s.simulateTo(ctx, condition{config: on, snrDB: hoppingSNRdB, flags: deployed}, "mix", users*soundings, "-o", runs.in.uplink,
		fmt.Sprint("--hops=", hops), fmt.Sprint("--soundings=", soundings), fmt.Sprint("--users-at-once=", users), fmt.Sprint("--speed=", walkingMps),
		fmt.Sprint("--interval=", intervalS, "s"), "--sounding-phase", fmt.Sprint("--sounding-timing-ns=", 1e9*soundingTimingS))
	if measured := runs.offAndOn(ctx, "tracking, hopping users", off, on, repeat(s.passes/10)); runs.err == nil {
		r.Hopping = &measured
	}
	return runs.err
}

// turns is a source in which the users take turns. Each has one of the tracks.
type turns struct {
	tracks      [][]render.Frame
	users, next int
}

func (t *turns) Len() int    { return t.users * crowdSoundings }
func (t *turns) Timed() bool { return false }

func (t *turns) Read(dst *trace.Frame) error {
	if t.next == t.Len() {
		return io.EOF
	}
	user := t.next % t.users
	*dst = export.TraceFrame(&t.tracks[user%len(t.tracks)][t.next/t.users])
	dst.UserID = uint32(user + 1)
	t.next++
	return nil
}

func crowdTracks(config rt.Config, count int) (tracks [][]render.Frame, err error) {
	c := cell.Default()
	c.MinSNRdB, c.MaxSNRdB, c.UEPorts = hoppingSNRdB, hoppingSNRdB, config.Uplink.UEPorts
	c.Soundings, c.Hops, c.IntervalS, c.SpeedMps = crowdSoundings, hops, intervalS, walkingMps
	c.SoundingPhase, c.SoundingTimingS = true, soundingTimingS
	for ; len(tracks) < count; c.Seed++ {
		track, err := cell.Frames(config.Geometry(), c, crowdSoundings)
		if err != nil {
			return nil, err
		}
		if track[0].UserID == track[crowdSoundings-1].UserID { // a track may end early
			tracks = append(tracks, track)
		}
	}
	return tracks, nil
}

func (s *suite) measureCrowd(ctx context.Context, r *result) error {
	if len(s.cpus) < 2 {
		return nil
	}
	s.say("measuring %d tracked users", s.crowdUsers)
	on, err := s.carrier()
	if err != nil {
		return err
	}
	on = s.pinned(on, 2)
	off := on
	off.Tracking.Users, on.Tracking.Users = 0, max(on.Tracking.Users, s.crowdUsers)
	tracks, err := crowdTracks(on, min(crowdChannels, s.crowdUsers))
	if err != nil {
		return err
	}
	measured := &crowd{Users: s.crowdUsers}
	measured.Name = fmt.Sprintf("tracking, %d four-port users", s.crowdUsers)
	// Untracked users who share a channel are all alike, so a few rounds of the tracks will do.
	if measured.Off, measured.OffMB, err = s.serve(ctx, off, &turns{tracks: tracks, users: min(8*len(tracks), s.crowdUsers)}); err != nil {
		return err
	}
	if measured.On, measured.OnMB, err = s.serve(ctx, on, &turns{tracks: tracks, users: s.crowdUsers}); err != nil {
		return err
	}
	r.Crowd = measured
	return nil
}

// serve replays the frames to a sidecar of their own, in bursts.
func (s *suite) serve(ctx context.Context, config rt.Config, source bench.Source) (run *bench.Result, peakMB float64, err error) {
	process, err := sidecar.Start(ctx, s.extrap.path, config)
	if err != nil {
		return nil, 0, err
	}
	defer func() { err = cmp.Or(err, process.Stop()) }()
	link, err := bench.Attach(ctx, process.Name)
	if err != nil {
		return nil, 0, err
	}
	defer link.Close()
	if run, err = bench.Replay(ctx, link, source, bench.Options{Burst: burstUsers}); err != nil {
		return nil, 0, err
	}
	usage, err := process.Usage()
	return run, usage.PeakMB, err
}
