package dsp

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"
)

// planGeometries spans the array shapes, band plans and masks that a plan serves.
func planGeometries() map[string]Geometry {
	geometries := map[string]Geometry{}
	for name, change := range map[string]func(g *Geometry){
		"reference":       func(*Geometry) {},
		"off the grid":    func(g *Geometry) { g.Downlink.StartHz = 3.5037e9 },
		"wideband":        func(g *Geometry) { g.Array.Wideband = true },
		"odd sizes":       func(g *Geometry) { g.Array.Columns, g.Array.Rows, g.Uplink.Tones, g.Downlink.Tones = 7, 3, 29, 13 },
		"tall, wideband":  func(g *Geometry) { g.Array.Columns, g.Array.Rows, g.Array.Wideband = 3, 10, true },
		"horizontal line": func(g *Geometry) { g.Array.Rows = 1 },
		"vertical line":   func(g *Geometry) { g.Array.Columns = 1 },
		"one port":        func(g *Geometry) { g.Array.Columns, g.Array.Rows, g.Uplink.Tones = 1, 1, 64 },
		"dual":            func(g *Geometry) { g.Array.Columns, g.Array.Rows, g.Array.Polarizations, g.Uplink.Tones = 8, 4, 2, 34 },
		"downlink below":  func(g *Geometry) { g.Downlink = Band{3.31e9, 1.7e6, 50} },
		"overlap":         func(g *Geometry) { g.Downlink = Band{3.42e9, 5e6, 9} },
		"holes":           func(g *Geometry) { g.MissingTones, g.DeadPorts = []int{0, 16, 17}, []int{3, 64, 127} },
		"comb": func(g *Geometry) {
			g.Uplink = Band{3.4e9, 1.25e6, 64}
			for tone := 0; tone < 64; tone += 2 {
				g.MissingTones = append(g.MissingTones, tone)
			}
		},
	} {
		g := ReferenceGeometry()
		change(&g)
		geometries[name] = g
	}
	return geometries
}

// rig is a plan with its buffers.
type rig struct {
	*Plan
	estimate *Estimate
	rng      *rand.Rand
}

func newRig(t testing.TB, g Geometry, change ...func(*Options)) *rig {
	t.Helper()
	options := DefaultOptions()
	for _, f := range change {
		f(&options)
	}
	plan, err := NewPlan(g, options)
	if err != nil {
		t.Fatal(err)
	}
	return &rig{plan, plan.NewEstimate(), rand.New(rand.NewPCG(7, 11))}
}

// randomPaths returns paths of falling power from anywhere in front of the array and in the delay window.
func (r *rig) randomPaths(count int) []Path {
	paths := make([]Path, count)
	for i := range paths {
		p := &paths[i]
		p.DirH, p.DirV = Direction(2.4*(r.rng.Float64()-0.5), 0.4+2.3*r.rng.Float64())
		p.DelayS = -45e-9 + 390e-9*r.rng.Float64()
		for pol := range r.geometry.Array.Polarizations {
			p.Gain[pol] = cmplx.Rect(math.Pow(0.8, float64(i)), 2*math.Pi*r.rng.Float64())
		}
	}
	return paths
}

// frames returns the noisy uplink, with NaN in every masked sample, and the clean downlink.
func (r *rig) frames(paths []Path, noisePower float64) (uplink, downlink []complex64) {
	g := r.geometry
	uplink, downlink = make([]complex64, g.UplinkSamples()), make([]complex64, g.DownlinkSamples())
	AddPaths(uplink, g.Array, g.Uplink, paths)
	AddPaths(downlink, g.Array, g.Downlink, paths)
	for i := range uplink {
		uplink[i] += complex64(complex(r.rng.NormFloat64(), r.rng.NormFloat64()) * complex(math.Sqrt(noisePower/2), 0))
		if slices.Contains(g.MissingTones, i%g.Uplink.Tones) || slices.Contains(g.DeadPorts, i/g.Uplink.Tones) {
			uplink[i] = complex64(cmplx.NaN())
		}
	}
	return uplink, downlink
}

func (r *rig) predict(uplink []complex64, hints Hints) []complex64 {
	downlink := make([]complex64, max(hints.Sounding.UEPorts, 1)*r.geometry.DownlinkSamples())
	r.Extract(r.estimate, uplink, hints)
	r.Synthesize(downlink, r.estimate)
	return downlink
}

func errorDB(got, want []complex64) float64 {
	var missed, power float64
	for i := range want {
		missed, power = missed+abs2(complex128(got[i])-complex128(want[i])), power+abs2(complex128(want[i]))
	}
	return decibels(missed / power)
}

func wantErrorBelow(t *testing.T, got, want []complex64, limitDB float64) {
	t.Helper()
	if nmse := errorDB(got, want); !(nmse <= limitDB) {
		t.Fatalf("the NMSE is %.1f dB, expected at most %.0f", nmse, limitDB)
	}
}

func overGeometries(t *testing.T, test func(t *testing.T, r *rig)) {
	for name, g := range planGeometries() {
		t.Run(name, func(t *testing.T) { test(t, newRig(t, g)) })
	}
}

func TestSynthesisAgreesWithThePlainModel(t *testing.T) {
	overGeometries(t, func(t *testing.T, r *rig) {
		paths := r.randomPaths(5)
		_, want := r.frames(paths, 0)
		got := make([]complex64, len(want))
		r.SynthesizePaths(got, paths)
		wantErrorBelow(t, got, want, -110)
	})
}

func TestOneNoiselessPathIsRecoveredToFloatPrecision(t *testing.T) {
	overGeometries(t, func(t *testing.T, r *rig) {
		for range 20 {
			want := r.randomPaths(1)
			uplink, downlink := r.frames(want, 0)
			wantErrorBelow(t, r.predict(uplink, Hints{}), downlink, -100)
			got, array := r.estimate.Paths, r.geometry.Array
			if len(got) != 1 || math.Abs(got[0].DelayS-want[0].DelayS) > 1e-13 ||
				math.Abs(got[0].DirH-want[0].DirH)*float64(array.Columns-1) > 1e-5 || math.Abs(got[0].DirV-want[0].DirV)*float64(array.Rows-1) > 1e-5 {
				t.Fatalf("found %+v, expected %+v", got, want)
			}
		}
	})
}

func TestNoisyPathsAndTheirNoiseAreEstimated(t *testing.T) {
	overGeometries(t, func(t *testing.T, r *rig) {
		const frames, noisePower = 20, 0.003
		var meanDB, noise, surplus float64
		for range frames {
			uplink, downlink := r.frames(r.randomPaths(4), noisePower)
			meanDB += errorDB(r.predict(uplink, Hints{}), downlink) / frames
			noise += r.estimate.NoisePower / frames
			surplus += float64(len(r.estimate.Paths)-4) / frames
		}
		// The Cramér-Rao bound of four separate paths, carried 1.25 bands away, is about 50 samples' noise.
		boundDB := decibels(50 * noisePower / 2.3 / r.fit.Space.Samples())
		if !(meanDB < boundDB+4) || math.Abs(noise/noisePower-1) > 0.15 || math.Abs(surplus) > 0.3 {
			t.Errorf("NMSE %.1f dB (bound %.1f), noise %g of %g, %.2f paths too many", meanDB, boundDB, noise, noisePower, surplus)
		}
	})
}

// groundPair is a path and its ground reflection, a quarter of a cell later and a third lower.
func groundPair() []Path {
	return []Path{
		{Gain: [2]complex128{1}, DelayS: 100e-9, DirH: 0.3, DirV: -0.2},
		{Gain: [2]complex128{0.3 - 0.4i}, DelayS: 103e-9, DirH: 0.3, DirV: -0.28},
	}
}

func TestJointRefinementSeparatesWhatTextbookSAGECannot(t *testing.T) {
	joint, textbook := newRig(t, ReferenceGeometry()), newRig(t, ReferenceGeometry(), func(o *Options) { o.Method = Textbook })
	uplink, downlink := joint.frames(groundPair(), 0.001)
	wantErrorBelow(t, joint.predict(uplink, Hints{}), downlink, -30)
	if nmse := errorDB(textbook.predict(uplink, Hints{}), downlink); nmse < -20 {
		t.Errorf("textbook SAGE gave %.1f dB: it is no longer the plain algorithm", nmse)
	}
	uplink, downlink = textbook.frames(textbook.randomPaths(4), 0.01)
	wantErrorBelow(t, textbook.predict(uplink, Hints{}), downlink, -35)
}

func TestAPairOnEitherSideOfTheWindowsEdgeIsNotInDoubt(t *testing.T) {
	r, pair := newRig(t, ReferenceGeometry()), groundPair()
	pair[0].DelayS, pair[1].DelayS = 349e-9, 351e-9
	uplink, downlink := r.frames(pair, 0.001)
	wantErrorBelow(t, r.predict(uplink, Hints{}), downlink, -30)
}

func TestSquintTellsEndfireFromItsAlias(t *testing.T) {
	r := newRig(t, planGeometries()["wideband"])
	for _, dirH := range []float64{0.995, -0.995, 0.98, -0.98} {
		uplink, downlink := r.frames([]Path{{Gain: [2]complex128{1}, DelayS: 80e-9, DirH: dirH}}, 0.01)
		wantErrorBelow(t, r.predict(uplink, Hints{}), downlink, -35)
	}
}

func TestOutputScalesWithInput(t *testing.T) {
	r := newRig(t, ReferenceGeometry())
	uplink, _ := r.frames(r.randomPaths(6), 0.01)
	want := r.predict(uplink, Hints{})
	for _, scale := range []complex64{1e-30, 1e-9, 3e4, 1e30} {
		scaled := slices.Clone(uplink)
		for i := range scaled {
			scaled[i] *= scale
		}
		got := r.predict(scaled, Hints{})
		for i := range got {
			got[i] /= scale
		}
		wantErrorBelow(t, got, want, -90)
	}
}

func TestBadFramesGetZerosAndHarmNoOther(t *testing.T) {
	r := newRig(t, ReferenceGeometry())
	good, _ := r.frames(r.randomPaths(6), 0.01)
	want, zeros := r.predict(good, Hints{}), make([]complex64, len(good))
	for _, c := range []struct {
		frame  []complex64
		status Status
	}{
		{append(slices.Clone(good[1:]), complex64(cmplx.NaN())), NonFinite},
		{append([]complex64{complex64(cmplx.Inf())}, good[1:]...), NonFinite},
		{zeros, Silent},
	} {
		if got := r.predict(c.frame, Hints{}); r.estimate.Status != c.status || !slices.Equal(got, zeros) {
			t.Errorf("the status is %d, expected %d and a zero answer", r.estimate.Status, c.status)
		}
		if !slices.Equal(r.predict(good, Hints{}), want) {
			t.Errorf("a frame of status %d changed the next one's answer", c.status)
		}
	}
}

func TestPureNoiseSeldomYieldsAPath(t *testing.T) {
	for _, name := range []string{"reference", "dual", "horizontal line"} {
		r, alarms := newRig(t, planGeometries()[name]), 0
		for range 100 {
			uplink, _ := r.frames(nil, 1)
			r.Extract(r.estimate, uplink, Hints{})
			alarms += min(len(r.estimate.Paths), 1)
		}
		if alarms > 12 {
			t.Errorf("%s: %d of 100 frames of noise gave a path", name, alarms)
		}
	}
}

func TestAnyFiniteFrameGivesABoundedAnswer(t *testing.T) {
	overGeometries(t, func(t *testing.T, r *rig) {
		crowded, _ := r.frames(r.randomPaths(60), 0)
		impulse, constant := make([]complex64, len(crowded)), slices.Repeat([]complex64{1}, len(crowded))
		impulse[len(impulse)/3] = 1
		for _, frame := range [][]complex64{crowded, impulse, constant} {
			for _, z := range r.predict(frame, Hints{NoisePower: 1e-20}) {
				if !(cmplx.Abs(complex128(z)) < 100) || math.IsNaN(r.estimate.PredictedNMSEdB+r.estimate.SNRdB) {
					t.Fatalf("a sample is %v, with the estimate %+v", z, r.estimate)
				}
			}
		}
	})
}

func TestNoiseHintIsFollowedOnlyWhereTheFrameAllows(t *testing.T) {
	r := newRig(t, ReferenceGeometry())
	uplink, downlink := r.frames(r.randomPaths(3), 0.01)
	for hint, want := range map[float64]float64{0.009: 0.009, 5: 0.01, 1e-9: 0.005} {
		wantErrorBelow(t, r.predict(uplink, Hints{NoisePower: hint}), downlink, -25)
		if math.Abs(r.estimate.NoisePower/want-1) > 0.08 || len(r.estimate.Paths) != 3 {
			t.Errorf("a hint of %g gave %d paths and a noise power of %g, expected 3 and %g", hint, len(r.estimate.Paths), r.estimate.NoisePower, want)
		}
	}
}

func TestASpentBudgetStillGivesTheStrongestPath(t *testing.T) {
	r := newRig(t, ReferenceGeometry())
	paths := r.randomPaths(10)
	paths[0].Gain[0] *= 10
	uplink, _ := r.frames(paths, 0.001)
	r.Extract(r.estimate, uplink, Hints{Budget: time.Nanosecond})
	if e := r.estimate; !e.CutShort || len(e.Paths) == 0 || NewClusterer(r.geometry, 1, 1).Distance(e.Paths[0], paths[0]) > 0.2 {
		t.Errorf("cut short: %t, paths: %+v; expected the first of them near %+v", e.CutShort, e.Paths, paths[0])
	}
	want := r.predict(uplink, Hints{})
	if got := r.predict(uplink, Hints{Budget: time.Hour}); r.estimate.CutShort || !slices.Equal(got, want) {
		t.Error("an ample budget changed the answer")
	}
}

// Separate paths hide no others, so they fall short of the prediction by its allowance for that, 6.4 dB.
func TestPredictedErrorFollowsTheTrueError(t *testing.T) {
	r := newRig(t, ReferenceGeometry())
	for _, noisePower := range []float64{1e-4, 0.01, 1} {
		const frames = 30
		var biasDB float64
		for range frames {
			uplink, downlink := r.frames(r.randomPaths(6), noisePower)
			biasDB += (errorDB(r.predict(uplink, Hints{}), downlink) - r.estimate.PredictedNMSEdB) / frames
		}
		if math.Abs(biasDB+6.4) > 2 {
			t.Errorf("at a noise power of %g the error is %.1f dB above the prediction, expected -8.4 to -4.4", noisePower, biasDB)
		}
	}
}

func TestAFrameAllocatesNothing(t *testing.T) {
	for name, g := range planGeometries() {
		r := newRig(t, g, func(o *Options) { o.WarmStartUsers = 4 })
		codec := NewCompactCodec(r.Plan)
		input, output := make([]float32, codec.MaxRows()*codec.InputWidth()), make([]float32, codec.MaxRows()*codec.OutputWidth())
		uplink, downlink := r.frames(append(r.randomPaths(6), groundPair()...), 0.01)
		if allocations := testing.AllocsPerRun(3, func() {
			r.Extract(r.estimate, uplink, Hints{Budget: time.Second, UserID: 3})
			r.Synthesize(downlink, r.estimate)
			if codec.Encode(input, r.estimate) > 0 {
				codec.Decode(downlink, r.estimate, output)
			}
		}); allocations != 0 {
			t.Errorf("%s: %g allocations a frame", name, allocations)
		}
	}
}

func TestNewPlanNamesWhatIsImpossible(t *testing.T) {
	for want, change := range map[string]func(*Geometry, *Options){
		"array.columns is 0":                 func(g *Geometry, _ *Options) { g.Array.Columns = 0 },
		"downlink.spacing_hz is NaN":         func(g *Geometry, _ *Options) { g.Downlink.SpacingHz = math.NaN() },
		"array.dead_ports holds 128":         func(g *Geometry, _ *Options) { g.DeadPorts = []int{128} },
		"uplink.missing_tones leaves 3 of 4": func(g *Geometry, _ *Options) { g.Uplink.Tones, g.MissingTones = 4, []int{1} },
		"extraction.max_paths is 0":          func(_ *Geometry, o *Options) { o.MaxPaths = 0 },
	} {
		g, o := ReferenceGeometry(), DefaultOptions()
		change(&g, &o)
		if _, err := NewPlan(g, o); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("the error is %v, expected it to hold %q", err, want)
		}
	}
}

// BenchmarkFrame times extraction and synthesis of eight paths at 23 dB.
func BenchmarkFrame(b *testing.B) {
	for _, name := range []string{"reference", "wideband", "dual"} {
		r := newRig(b, planGeometries()[name])
		uplink, downlink := r.frames(append(r.randomPaths(6), groundPair()...), 0.02)
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				r.Extract(r.estimate, uplink, Hints{})
				r.Synthesize(downlink, r.estimate)
			}
		})
	}
}
