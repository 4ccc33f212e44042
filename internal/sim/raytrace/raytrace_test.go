package raytrace

import (
	"math"
	"math/cmplx"
	"reflect"
	"slices"
	"testing"

	"extrap/internal/format/scene"
	"extrap/internal/testenv"
)

func draw(t testing.TB, options Options, count int) []scene.User {
	t.Helper()
	s, err := New(options)
	if err != nil {
		t.Fatal(err)
	}
	users := make([]scene.User, count)
	for i := range users {
		users[i] = s.Next()
	}
	return users
}

func TestTheSeedDecidesEverything(t *testing.T) {
	for _, preset := range Presets {
		first := draw(t, Options{Preset: preset, Seed: 1}, 20)
		if !reflect.DeepEqual(first, draw(t, Options{Preset: preset, Seed: 1}, 20)) {
			t.Errorf("%s: one seed gave different users", preset)
		}
		if reflect.DeepEqual(first, draw(t, Options{Preset: preset, Seed: 2}, 20)) {
			t.Errorf("%s: two seeds gave the same users", preset)
		}
	}
}

func TestTheMixIsPhysicalAndWide(t *testing.T) {
	const count = 3000
	var inSight, few, many, near, far, fromAbove int
	for _, user := range draw(t, Options{Seed: 3, CarrierHz: DefaultCarrierHz}, count) {
		keys := map[uint64]bool{}
		for i, path := range user.Paths {
			lengthM := path.DelayS * scene.SpeedOfLight
			overFreeSpace := cmplx.Abs(path.Gain[0]) * 4 * math.Pi * path.DelayS * DefaultCarrierHz
			if !(lengthM >= minDistanceM && path.DirH*path.DirH+path.DirV*path.DirV <= 1+1e-9 && overFreeSpace > 0 && overFreeSpace < 1.01) {
				t.Fatalf("impossible path %+v, %.2f times free space", path, overFreeSpace)
			}
			if i > 0 && path.Power() > user.Paths[i-1].Power() || keys[user.Origins[i].Key] {
				t.Fatalf("path %d is out of order, or has another's key", i)
			}
			keys[user.Origins[i].Key] = true
		}
		strongest := user.Paths[0]
		for counter, holds := range map[*int]bool{
			&inSight: keys[0], &few: len(user.Paths) <= 3, &many: len(user.Paths) >= 25,
			&near: strongest.DelayS < 100e-9, &far: strongest.DelayS > 1e-6, &fromAbove: strongest.DirV > 0.05,
		} {
			if holds {
				*counter++
			}
		}
	}
	for name, users := range map[string]int{"in sight": inSight, "with few paths": few, "with many paths": many, "near": near, "far": far, "above the boresight": fromAbove} {
		if users < count/50 || users > count*3/4 {
			t.Errorf("%d of %d users are %s, expected 2%% to 75%%", users, count, name)
		}
	}
}

func TestPresetsRiseInDensity(t *testing.T) {
	var totals []int
	for _, preset := range Presets[1:] {
		total := 0
		for _, user := range draw(t, Options{Preset: preset}, 100) {
			total += len(user.Paths)
		}
		totals = append(totals, total)
	}
	if totals[1] < 2*totals[0] || totals[2] < 2*totals[1] {
		t.Errorf("the presets have %v paths, expected each to double the last", totals)
	}
}

func TestMovingUsersKeepTheirPaths(t *testing.T) {
	const intervalS, speed = 0.01, 10
	users := draw(t, Options{Seed: 4, Soundings: 5, IntervalS: intervalS, SpeedMps: speed}, 200)
	followed, fastest := 0, 0.0
	for i, now := range users[1:] {
		before := users[i]
		if now.ID != before.ID {
			if now.ID != before.ID+1 || now.TimeS != 0 {
				t.Fatalf("user %d follows user %d, and starts at %g s", now.ID, before.ID, now.TimeS)
			}
			continue
		}
		if math.Abs(now.TimeS-before.TimeS-intervalS) > 1e-12 {
			t.Fatalf("soundings at %g and %g s", before.TimeS, now.TimeS)
		}
		if at := slices.IndexFunc(now.Origins, func(o scene.Origin) bool { return o.Key == before.Origins[0].Key }); at >= 0 {
			followed++
			fastest = max(fastest, math.Abs(now.Paths[at].DelayS-before.Paths[0].DelayS)*scene.SpeedOfLight/intervalS)
		}
	}
	if followed < 150 || fastest > speed*1.001 || fastest < speed*0.9 {
		t.Errorf("the strongest path lasted %d of 160 steps and changed by up to %g m/s, expected nearly all and %d", followed, fastest, speed)
	}
}

func TestBadOptionsAreNamed(t *testing.T) {
	for fragment, options := range map[string]Options{
		`"urban", expected one of mix, sparse`: {Preset: "urban"},
		"carrier is 3.4 Hz":                    {CarrierHz: 3.4},
		"soundings is -1":                      {Soundings: -1},
		"speed is NaN":                         {SpeedMps: math.NaN()},
		"interval between soundings is -1":     {IntervalS: -1},
		"users to a site is -2":                {UsersPerSite: -2},
	} {
		_, err := New(options)
		testenv.WantError(t, err, fragment)
	}
}

func BenchmarkMix(b *testing.B) {
	s, err := New(Options{})
	if err != nil {
		b.Fatal(err)
	}
	for b.Loop() {
		s.Next()
	}
}
