package dsp

import (
	"encoding/json"
	"math/cmplx"
	"os"
	"slices"
	"testing"

	"extrap/dsp/internal/forecast"
	"extrap/dsp/internal/wave"
)

// encoded extracts a frame and returns its input rows.
func (r *rig) encoded(codec Codec, uplink []complex64) (input []float32, rows int) {
	input = make([]float32, codec.MaxRows()*codec.InputWidth())
	r.Extract(r.estimate, uplink, Hints{})
	rows = codec.Encode(input, r.estimate)
	return input[:rows*codec.InputWidth()], rows
}

func TestCompactZeroOutputIsTheModelBasedAnswer(t *testing.T) {
	overGeometries(t, func(t *testing.T, r *rig) {
		codec := NewCompactCodec(r.Plan)
		uplink, got := r.frames(r.randomPaths(4), 0.01)
		_, rows := r.encoded(codec, uplink)
		codec.Decode(got, r.estimate, make([]float32, rows*CompactOutputWidth))
		wantErrorBelow(t, got, r.predict(uplink, Hints{}), -120)
	})
}

// The error of separate paths is nearly all in their local bases, so a perfect network would remove it.
func TestCompactLabelsDecodeToTheDownlink(t *testing.T) {
	overGeometries(t, func(t *testing.T, r *rig) {
		codec := NewCompactCodec(r.Plan)
		uplink, downlink := r.frames(r.randomPaths(3), 0.01)
		plainDB := errorDB(r.predict(uplink, Hints{}), downlink)
		_, rows := r.encoded(codec, uplink)
		labels, got := make([]float32, rows*CompactLabelWidth), make([]complex64, len(downlink))
		codec.Labels(labels, r.estimate, downlink)
		codec.Decode(got, r.estimate, labels) // the last column only sets the predicted error
		wantErrorBelow(t, got, downlink, plainDB-15)
	})
}

func TestCompactInputIgnoresScalePhaseAndTiming(t *testing.T) {
	r := newRig(t, ReferenceGeometry())
	codec := NewCompactCodec(r.Plan)
	uplink, _ := r.frames(r.randomPaths(1), 0.01)
	want, _ := r.encoded(codec, uplink)
	for i := range uplink {
		uplink[i] *= complex64(cmplx.Rect(3e-7, 1) * wave.Phasor(1, -float64(i%32)/64))
	}
	got, _ := r.encoded(codec, uplink)
	if len(want) == 0 || !slices.EqualFunc(got, want, nearlyEqual) {
		t.Errorf("the input is %v, expected %v", got, want)
	}
}

// Stored models depend on what each column means. The golden rows are those of format 1, for waves that
// are given rather than found, so that the search may change and the contract may not.
func TestCompactRowsAreThoseOfFormat1(t *testing.T) {
	r := newRig(t, ReferenceGeometry())
	codec, paths := NewCompactCodec(r.Plan), append(groundPair(), Path{Gain: [2]complex128{0.2i}, DelayS: 118e-9, DirH: 0.22, DirV: -0.1})
	paths[1].DirH = 0.29
	uplink, downlink := r.frames(paths, 0.01)
	e := r.estimate
	r.begin(e, uplink, &Hints{})
	r.project(uplink, Sounding{})
	r.startFit(0)
	for i := range paths {
		r.fit.Waves = append(r.fit.Waves, r.frame.wave(&paths[i], 1/r.frame.scale))
	}
	r.fit.Recompute()
	r.describeWaves(e)
	r.describeScatter(e)
	r.assess(e)
	got := make([]float32, codec.MaxRows()*CompactInputWidth)
	rows := codec.Encode(got, e)
	labels := make([]float32, rows*CompactLabelWidth)
	for i := range e.forecast.Clusters { // labels are relative to the answer, which did not fade in format 1
		e.forecast.Clusters[i].Trust = [forecast.MostKnots]float32(slices.Repeat([]float32{1}, forecast.MostKnots))
	}
	codec.Labels(labels, e, downlink)
	got = append(got[:rows*CompactInputWidth], labels...)

	golden, err := os.ReadFile("testdata/compact_v1.json")
	if err != nil {
		t.Fatal(err)
	}
	var want []float32
	if err := json.Unmarshal(golden, &want); err != nil {
		t.Fatal(err)
	}
	if !slices.EqualFunc(got, want, nearlyEqual) {
		t.Errorf("the rows and labels are %.3f, expected %.3f", got, want)
	}
}

func nearlyEqual(a, b float32) bool { return max(a-b, b-a) < 0.02 }
