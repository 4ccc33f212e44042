package dsp_test

import (
	"math"
	"slices"
	"testing"

	"extrap/dsp"
	"extrap/internal/sim/cell"
	"extrap/internal/sim/render"
)

const soundings = 8

func wholeCarrier() dsp.Geometry {
	g := panel()
	g.Uplink.Tones = 272
	g.Downlink = g.Uplink
	return g
}

// hopping returns users who sound a quarter of the carrier every 10 ms, one user after the other.
func hopping(t *testing.T, users int, speedMps, diffuseShare float64) []render.Frame {
	return simulated(t, wholeCarrier(), users*soundings, func(c *cell.Conditions) {
		c.Preset, c.MinSNRdB, c.MaxSNRdB, c.DiffuseShare = "medium", 10, 10, diffuseShare
		c.Soundings, c.IntervalS, c.SpeedMps, c.Hops, c.SoundingPhase, c.SoundingTimingS = soundings, 0.01, speedMps, 4, true, 5e-9
	})
}

func trackingPlan(t *testing.T) (*dsp.Plan, *dsp.Users) {
	plan := newPlan(t, wholeCarrier())
	users, err := dsp.NewUsers(plan.Geometry(), plan.Options(), 16)
	if err != nil {
		t.Fatal(err)
	}
	plan.ShareUsers(users)
	return plan, users
}

// gainDB returns what tracking takes off the beam loss, as a ratio.
func gainDB(t *testing.T, frames []render.Frame) float64 {
	plan, _ := trackingPlan(t)
	return decibels(score(newPlan(t, wholeCarrier()), frames).BeamLossDB / score(plan, frames).BeamLossDB)
}

func TestEarlierSoundingsImproveTheAnswer(t *testing.T) {
	for name, c := range map[string]struct{ speedMps, diffuseShare, leastDB float64 }{
		"walking": {1, 0, 1}, "driving": {8, 0, 0}, "still, in scatter": {0.01, 0.1, 2},
	} {
		if gain := gainDB(t, hopping(t, 12, c.speedMps, c.diffuseShare)); gain < c.leastDB {
			t.Errorf("%s: tracking gains %.1f dB", name, gain)
		}
	}
}

func TestAReusedIDOrALongGapCostsLittle(t *testing.T) {
	frames := hopping(t, 6, 1, 0)
	reused, late := slices.Clone(frames), slices.Clone(frames)
	for i := range frames {
		reused[i] = frames[i%6*soundings+i/6]
		reused[i].UserID, reused[i].TimeNs, late[i].TimeNs = 1, int64(1+i)*1e7, int64(1+i)*5e9
	}
	if gain := gainDB(t, reused); gain < -0.5 {
		t.Errorf("an id that changes hands at every sounding costs %.1f dB", -gain)
	}
	if gain := gainDB(t, late); gain != 0 {
		t.Errorf("soundings 5 s apart changed the answers by %g dB", gain)
	}
}

func TestAUserIsFollowedAcrossPlansUntilForgotten(t *testing.T) {
	frames := hopping(t, 1, 1, 0)
	first, users := trackingPlan(t)
	second := newPlan(t, wholeCarrier())
	second.ShareUsers(users)
	e, downlink := first.NewEstimate(), make([]complex64, len(frames[0].Downlink))
	for i, want := range []bool{false, true, true, false, true, false} {
		plan, hints := []*dsp.Plan{first, second}[i%2], frames[i].Hints()
		switch i {
		case 3:
			users.Forget(hints.UserID)
		case 5:
			hints.TimeNs = 0
		}
		plan.Extract(e, frames[i].Uplink, hints)
		if plan.Synthesize(downlink, e); e.Tracked != want || users.Len() != 1 {
			t.Errorf("sounding %d: tracked is %t, with %d users", i, e.Tracked, users.Len())
		}
	}
	next := 5
	if allocations := testing.AllocsPerRun(2, func() {
		first.Extract(e, frames[next].Uplink, frames[next].Hints())
		first.Synthesize(downlink, e)
		next++
	}); allocations != 0 || !e.Tracked {
		t.Errorf("%g allocations, and tracked is %t", allocations, e.Tracked)
	}
}

func decibels(ratio float64) float64 { return 10 * math.Log10(ratio) }
