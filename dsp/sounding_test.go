package dsp

import (
	"errors"
	"math"
	"math/cmplx"
	"slices"
	"testing"

	"extrap/dsp/internal/wave"
)

// carrier is halfCarrier's panel, with the whole carrier as both bands.
func carrier() Geometry {
	g := halfCarrier()
	g.Uplink.Tones = 272
	g.Downlink = g.Uplink
	return g
}

// sounded returns the frames of some paths with new gains for each UE port, and NaN outside the sounding.
func (r *rig) sounded(paths []Path, s Sounding, noisePower float64) (uplink, downlink []complex64) {
	tones := r.geometry.Uplink.Tones
	first, end, step := s.tones(tones)
	for u := range max(s.UEPorts, 1) {
		own := slices.Clone(paths)
		for i := 0; u > 0 && i < len(own); i++ {
			own[i].Gain[0], own[i].Gain[1] = own[i].Gain[0]*wave.Phasor(1, r.rng.Float64()), own[i].Gain[1]*wave.Phasor(1, r.rng.Float64())
		}
		ul, dl := r.frames(own, noisePower)
		uplink, downlink = append(uplink, ul...), append(downlink, dl...)
	}
	for i := range uplink {
		if tone := i % tones; tone < first || tone >= end || (tone-first)%step != 0 {
			uplink[i] = complex64(cmplx.NaN())
		}
	}
	return uplink, downlink
}

// within returns some tones of every port.
func within(frame []complex64, tones, first, end int) (part []complex64) {
	for at := 0; at < len(frame); at += tones {
		part = append(part, frame[at+first:at+end]...)
	}
	return part
}

func TestUEPortsGainFromBeingFittedTogether(t *testing.T) {
	r := newRig(t, halfCarrier(), func(o *Options) { o.UEPorts = 4 })
	const frames = 10
	var gainDB float64
	for range frames {
		uplink, downlink := r.sounded(r.randomPaths(5), Sounding{UEPorts: 4}, 2)
		var alone []complex64
		for own := range slices.Chunk(uplink, r.geometry.UplinkSamples()) {
			alone = append(alone, r.predict(own, Hints{})...)
		}
		gainDB += (errorDB(alone, downlink) - errorDB(r.predict(uplink, Hints{Sounding: Sounding{UEPorts: 4}}), downlink)) / frames
	}
	if gainDB < 2 {
		t.Errorf("four ports together gain %.1f dB", gainDB)
	}
}

func TestAnyRangeIsDenoisedAndTrustFallsWithDistance(t *testing.T) {
	const noisePower = 0.1
	r := newRig(t, carrier(), func(o *Options) { o.UEPorts, o.GroupTones = 2, 4 })
	for _, s := range []Sounding{
		{FirstTone: 68, Tones: 68}, {FirstTone: 268}, {Tones: 5, UEPorts: 2}, {}, {FirstTone: 101, Tones: 37}, {FirstTone: 10, Tones: 90, Comb: 4, CombOffset: 3},
	} {
		uplink, downlink := r.sounded(r.randomPaths(3), s, noisePower)
		got, e := r.predict(uplink, Hints{Sounding: s}), r.estimate
		first, end, _ := s.tones(272)
		// The channel's power is about 2, so the frame itself is at −13 dB.
		wantErrorBelow(t, within(got, 272, first, end), within(downlink, 272, first, end), -24)
		if nmse := errorDB(got, downlink); nmse > min(e.PredictedNMSEdB+6, 0.5) {
			t.Errorf("%+v: %.1f dB, predicted %.1f", s, nmse, e.PredictedNMSEdB)
		}
		if inside, far := e.GroupNMSEdB[(first+end)/8], max(e.GroupNMSEdB[0], e.GroupNMSEdB[67]); inside > -20 || end-first < 272 && far < inside+6 {
			t.Errorf("%+v: %.1f dB is predicted inside, and %.1f at the far end", s, inside, far)
		}
		if allocations := testing.AllocsPerRun(3, func() { r.Extract(e, uplink, Hints{Sounding: s}); r.Synthesize(got, e) }); allocations != 0 {
			t.Errorf("%+v: %g allocations", s, allocations)
		}
	}
}

func TestAnImpossibleSoundingIsNamed(t *testing.T) {
	g, o := carrier(), DefaultOptions()
	g.MissingTones = []int{1}
	for s, want := range map[Sounding]error{
		{UEPorts: 2}: ErrUEPorts, {FirstTone: 272}: ErrToneRange, {FirstTone: 200, Tones: 73}: ErrToneRange, {FirstTone: 1, Tones: math.MaxInt}: ErrToneRange,
		{Comb: 2, CombOffset: 2}: ErrCombOffset, {Tones: 4}: ErrFewTones, {FirstTone: 4, Tones: 12, Comb: 4}: ErrFewTones, {Tones: 5}: nil,
	} {
		if err := s.Check(&g, &o); !errors.Is(err, want) {
			t.Errorf("%+v: %v, expected %v", s, err, want)
		}
	}
}
