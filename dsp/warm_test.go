package dsp

import (
	"slices"
	"testing"

	"extrap/dsp/internal/wave"
)

func newWarmRig(t *testing.T, users int) *rig {
	return newRig(t, ReferenceGeometry(), func(o *Options) { o.WarmStartUsers = users })
}

func TestWarmStartFollowsAMovingUser(t *testing.T) {
	r := newWarmRig(t, 4)
	paths := r.randomPaths(8)
	for sounding := range 10 {
		uplink, downlink := r.frames(paths, 0.01)
		cold := r.predict(uplink, Hints{})
		warm := r.predict(uplink, Hints{UserID: 9})
		wantErrorBelow(t, warm, downlink, errorDB(cold, downlink)+2)
		if slices.Equal(warm, cold) != (sounding == 0) {
			t.Fatalf("sounding %d: only the first should start cold", sounding)
		}
		for i := range paths {
			paths[i].DelayS += 0.5e-9 * r.rng.NormFloat64()
			paths[i].Gain[0] *= wave.Phasor(1, r.rng.Float64())
		}
	}
}

func TestAWrongIDChangesNoAnswer(t *testing.T) {
	r := newWarmRig(t, 2)
	for frame := range uint32(30) {
		uplink, _ := r.frames(r.randomPaths(5), 0.01)
		if !slices.Equal(r.predict(uplink, Hints{UserID: 1 + frame/3%5}), r.predict(uplink, Hints{})) {
			t.Fatalf("frame %d was changed by another user's paths", frame)
		}
	}
}
