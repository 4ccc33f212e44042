package cell

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"extrap/dsp"
	"extrap/internal/format/scene"
	"extrap/internal/sim/render"
	"extrap/internal/testenv"
)

const referenceHz = 3.5e9

func links(t *testing.T, c Conditions, count int) (links []render.Link) {
	t.Helper()
	traffic, err := NewTraffic(c, referenceHz)
	if err != nil {
		t.Fatal(err)
	}
	for range count {
		links = append(links, traffic.Next())
	}
	return links
}

func TestScatterHoldsItsShareBehindTheSameUsers(t *testing.T) {
	for _, preset := range []string{"dense", "CDL-B"} {
		c := Default()
		c.Preset = preset
		clean := links(t, c, 20)
		c.DiffuseShare, c.Interferers = 0.2, 2
		meanShare := 0.0
		for i, link := range links(t, c, 20) {
			var own []dsp.Path
			var tail, whole float64
			for j, path := range link.Paths {
				if whole += path.Power(); slices.Contains(clean[i].Origins, link.Origins[j]) {
					own = append(own, path)
				} else {
					tail += path.Power()
				}
			}
			meanShare += tail / whole / 20
			if !slices.Equal(own, clean[i].Paths) || len(link.Interferers) != 2 || link.Interferers[0].Paths[0] == link.Paths[0] {
				t.Fatalf("%s: user %d changed, or has no other users to disturb it", preset, i)
			}
		}
		if math.Abs(meanShare-0.2) > 0.015 {
			t.Errorf("%s: the tail holds %.3f of the power", preset, meanShare)
		}
	}
}

// The tracer moves its users, and the other sources turn their gains: both must agree with the angles of arrival.
func TestEveryRayTurnsWithItsDopplerShift(t *testing.T) {
	for _, preset := range []string{"sparse", "CDL-C"} {
		c := Default()
		c.Preset, c.Soundings, c.IntervalS, c.SpeedMps, c.DiffuseShare = preset, 2, 0.001, 10, 0.1
		track := links(t, c, 2)
		var miss, whole float64
		for i, path := range track[0].Paths {
			if j := slices.IndexFunc(track[1].Origins, func(o scene.Origin) bool { return o.Key == track[0].Origins[i].Key }); j >= 0 {
				turns := 10 * 0.001 * referenceHz / scene.SpeedOfLight * math.Cos(track[0].ArrivalsRad[i])
				miss += math.Pow(cmplx.Abs(track[1].Paths[j].Gain[0]-path.Gain[0]*cmplx.Rect(1, 2*math.Pi*turns)), 2)
				whole += path.Power()
			}
		}
		if !(miss < 1e-3*whole) || track[1].TimeNs-track[0].TimeNs != 1e6 {
			t.Errorf("%s: the gains miss by %g, %d ns later", preset, miss/whole, track[1].TimeNs-track[0].TimeNs)
		}
	}
}

func TestASceneCanBeSetInMotionWithUsersTakingTurns(t *testing.T) {
	c := Default()
	s := &scene.Scene{}
	for _, link := range links(t, c, 4) {
		s.Users = append(s.Users, scene.User{Paths: link.Paths})
	}
	c.Soundings, c.UsersAtOnce, c.IntervalS, c.Interferers = 2, 2, 0.01, 1
	taken := 0
	traffic, err := NewSceneTraffic(c, referenceHz, s, func() scene.User { taken++; return s.Users[taken-1] })
	if err != nil {
		t.Fatal(err)
	}
	for frame, want := range [][3]int64{{1, 0, 0}, {2, 0, 0}, {1, 1, 10}, {2, 1, 10}, {3, 0, 20}, {4, 0, 20}, {3, 1, 30}} {
		link := traffic.Next()
		if got := [3]int64{int64(link.ID), int64(link.Number), (link.TimeNs - firstTimeNs) / 1e6}; got != want || taken != c.UsersIn(frame+1) {
			t.Errorf("frame %d has the id, number and time %v, expected %v, after %d users", frame, got, want, taken)
		}
		if stands := link.Paths[0] == s.Users[link.ID-1].Paths[0]; stands != (link.Number == 0) {
			t.Errorf("frame %d: the user stands still: %v", frame, stands)
		}
	}
}

func TestEveryRandomCellCanBeRenderedAndServed(t *testing.T) {
	random, kinds := rand.New(rand.NewPCG(1, 1)), map[string]int{}
	const cells = 500
	for range cells {
		drawn := Draw(random)
		g, c := drawn.Geometry, drawn.Conditions
		if _, err := Frames(g, c, 0); err != nil {
			t.Fatalf("%+v, %+v: %v", g, c, err)
		}
		for kind, holds := range map[string]bool{
			"in band": g.Downlink == g.Uplink, "below": g.Downlink.StartHz < g.Uplink.StartHz, "above": g.Downlink.StartHz > g.Uplink.StartHz,
			"hops": c.Hops > 1, "ranges": c.MaxTones > 0, "UE ports": c.UEPorts > 1, "moving": c.Soundings > 1, "comb": c.Comb > 1,
			"64 ports": g.Array.Ports() >= 64, "line": g.Array.Rows == 1, "100 tones": g.Uplink.Tones >= 100,
		} {
			if kinds[kind] += 0; holds {
				kinds[kind]++
			}
		}
	}
	t.Log(kinds)
	for kind, count := range kinds {
		if count < cells/50 {
			t.Errorf("only %d cells are of the kind %q", count, kind)
		}
	}
}

func TestBadConditionsAreNamed(t *testing.T) {
	for fragment, c := range map[string]Conditions{
		"diffuse share of the power is 1": {DiffuseShare: 1},
		"interferers is -1":               {Interferers: -1},
		"need more than one sounding":     {UsersAtOnce: 2},
		"CDL-A has no sites":              {Preset: "CDL-A", UsersPerSite: 3},
		`model is "CDL-G"`:                {Preset: "CDL-G"},
		"speed is 200":                    {Preset: "CDL-A", Soundings: 2, SpeedMps: 200},
	} {
		_, err := NewTraffic(c, referenceHz)
		testenv.WantError(t, err, fragment)
	}
}
