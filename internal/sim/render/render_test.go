package render

import (
	"math"
	"math/cmplx"
	"slices"
	"testing"

	"extrap/dsp"
	"extrap/internal/format/scene"
	"extrap/internal/sim/raytrace"
	"extrap/internal/testenv"
)

var noiseless = Options{MinSNRdB: math.Inf(1), MaxSNRdB: math.Inf(1)}

func simulated(t testing.TB, options raytrace.Options, count int) (users []scene.User) {
	t.Helper()
	s, err := raytrace.New(options)
	if err != nil {
		t.Fatal(err)
	}
	for range count {
		users = append(users, s.Next())
	}
	return users
}

func newRenderer(t testing.TB, g dsp.Geometry, options Options) *Renderer {
	t.Helper()
	r, err := New(g, options)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func renderOne(t testing.TB, g dsp.Geometry, options Options, user scene.User) (frame Frame) {
	t.Helper()
	newRenderer(t, g, options).Render(&frame, user)
	return frame
}

// meanSquare returns the mean power of a − b.
func meanSquare(a, b []complex64) (mean float64) {
	for i := range a {
		mean += math.Pow(cmplx.Abs(complex128(a[i]-b[i])), 2) / float64(len(a))
	}
	return mean
}

func plainSum(array dsp.Array, band dsp.Band, paths []dsp.Path) []complex64 {
	frame := make([]complex64, array.Ports()*band.Tones)
	dsp.AddPaths(frame, array, band, paths)
	return frame
}

func oddGeometry() dsp.Geometry {
	return dsp.Geometry{
		Array:    dsp.Array{Columns: 5, Rows: 3, Polarizations: 2, SpacingH: 0.5, SpacingV: 0.7, ReferenceHz: 2e9, Wideband: true},
		Uplink:   dsp.Band{StartHz: 2.11e9, SpacingHz: 1e6, Tones: 13},
		Downlink: dsp.Band{StartHz: 1.92e9, SpacingHz: 1.5e6, Tones: 7},
	}
}

func TestFramesAreTheSumOfTheirPathsAtUnitPower(t *testing.T) {
	narrow := oddGeometry()
	narrow.Array.Wideband = false
	for _, g := range []dsp.Geometry{dsp.ReferenceGeometry(), oddGeometry(), narrow} {
		r := newRenderer(t, g, noiseless)
		var frame Frame
		for _, user := range simulated(t, raytrace.Options{}, 10) {
			user.Paths[0].Gain[0] *= 1e-20 // also with gains that float32 cannot square
			r.Render(&frame, scene.User{Paths: user.Paths[:1]})
			r.Render(&frame, user)
			up, down := meanSquare(frame.Uplink, plainSum(g.Array, g.Uplink, frame.Paths)), meanSquare(frame.Downlink, plainSum(g.Array, g.Downlink, frame.Paths))
			if power := meanSquare(frame.Uplink, make([]complex64, len(frame.Uplink))); !(up < 1e-10 && down < 1e-10 && math.Abs(power-1) < 1e-5) {
				t.Fatalf("errors %g and %g at power %g, expected none at 1", up, down, power)
			}
		}
	}
}

func TestNoiseFollowsTheDrawnSNR(t *testing.T) {
	g := dsp.ReferenceGeometry()
	r := newRenderer(t, g, Options{MinSNRdB: 0, MaxSNRdB: 30})
	var frame Frame
	var snrs []float64
	for _, user := range simulated(t, raytrace.Options{Preset: "sparse"}, 40) {
		r.Render(&frame, user)
		snrs = append(snrs, frame.SNRdB)
		if measured := -10 * math.Log10(meanSquare(frame.Uplink, plainSum(g.Array, g.Uplink, frame.Paths))); math.Abs(measured-frame.SNRdB) > 0.3 {
			t.Errorf("the SNR is %.2f dB, expected %.2f", measured, frame.SNRdB)
		}
	}
	if low, high := slices.Min(snrs), slices.Max(snrs); low < 0 || low > 5 || high < 25 || high > 30 {
		t.Errorf("the SNRs span %.1f to %.1f dB, expected about 0 to 30", low, high)
	}
}

func TestATrackSharesItsTimingAdvanceAndSNR(t *testing.T) {
	r := newRenderer(t, oddGeometry(), Options{MaxSNRdB: 30, TimingAdvance: true, TimingJitterS: 20e-9})
	firsts, snrs := map[uint32]float64{}, map[uint32]float64{}
	var frame Frame
	for _, user := range simulated(t, raytrace.Options{Soundings: 3}, 60) {
		r.Render(&frame, user)
		first := math.Inf(1)
		for _, path := range frame.Paths {
			first = min(first, path.DelayS)
		}
		if user.TimeS == 0 {
			firsts[user.ID], snrs[user.ID] = first, frame.SNRdB
		}
		if math.Abs(first) > 20e-9 || math.Abs(first-firsts[user.ID]) > 1e-15 || frame.SNRdB != snrs[user.ID] || first == firsts[user.ID-1] {
			t.Fatalf("user %d arrives at %g s with %g dB, and began at %g s with %g dB", user.ID, first, frame.SNRdB, firsts[user.ID], snrs[user.ID])
		}
	}
}

func TestPortErrorsActOnBothBands(t *testing.T) {
	g, options := dsp.ReferenceGeometry(), noiseless
	options.PortErrors = PortErrors{GainDB: 1, PhaseDeg: 20, DelayS: 1e-9}
	r := newRenderer(t, g, options)
	var frame Frame
	r.Render(&frame, simulated(t, raytrace.Options{}, 1)[0])
	up, down := r.PortResponses()
	wantUp, wantDown := plainSum(g.Array, g.Uplink, frame.Paths), plainSum(g.Array, g.Downlink, frame.Paths)
	for i := range up {
		wantUp[i] *= up[i]
		wantDown[i] *= down[i]
	}
	if meanSquare(frame.Uplink, wantUp) > 1e-10 || meanSquare(frame.Downlink, wantDown) > 1e-10 {
		t.Error("the frames are not the paths times the ports' responses")
	}
	var squares [3]float64
	for first := 0; first < len(up); first += g.Uplink.Tones {
		z := complex128(up[first])
		delayS := cmplx.Phase(z/complex128(down[first])) / (2 * math.Pi * (g.Downlink.StartHz - g.Uplink.StartHz))
		for i, relative := range []float64{20 * math.Log10(cmplx.Abs(z)), cmplx.Phase(z) * 180 / math.Pi / 20, delayS / 1e-9} {
			squares[i] += relative * relative / float64(g.Array.Ports())
		}
	}
	if slices.Min(squares[:]) < 0.65 || slices.Max(squares[:]) > 1.4 {
		t.Errorf("the errors' mean squares are %.2f of those asked for", squares)
	}
}

func TestNearFieldTendsToThePlaneWave(t *testing.T) {
	g := oddGeometry()
	user := simulated(t, raytrace.Options{Preset: "sparse"}, 1)[0]
	plane := renderOne(t, g, noiseless, user)
	errorAt := func(radiusM float64) float64 {
		options := noiseless
		options.NearField, options.NearFieldRadiusM = true, radiusM
		return meanSquare(renderOne(t, g, options, user).Downlink, plane.Downlink)
	}
	// The error's amplitude falls as one over the radius.
	if near, far := errorAt(10), errorAt(1000); near < 1e-5 || math.Abs(near/far/1e4-1) > 0.1 {
		t.Errorf("the errors at 10 m and 1 km are %g and %g, expected a ratio of 1e4", near, far)
	}
}

func TestMaskedSamplesAreZero(t *testing.T) {
	g := oddGeometry()
	g.MissingTones, g.DeadPorts = []int{6}, []int{29}
	frame := renderOne(t, g, Options{}, simulated(t, raytrace.Options{}, 1)[0])
	for i, z := range frame.Uplink {
		if masked := i%13 == 6 || i/13 == 29; masked != (z == 0) {
			t.Fatalf("sample %d is %g", i, z)
		}
	}
}

func TestBadOptionsAreNamed(t *testing.T) {
	for fragment, options := range map[string]Options{
		"SNR range is 30 to 0":   {MinSNRdB: 30},
		"SNR range is NaN":       {MinSNRdB: math.NaN()},
		"gain error in dB is -1": {PortErrors: PortErrors{GainDB: -1}},
		"SIR range is 3 to 0":    {MinSIRdB: 3},
		"UE ports is 9":          {UEPorts: 9},
		"sounds 8 to 33 tones":   {MinTones: 8, MaxTones: 33},
		"fewer than 4 usable":    {Hops: 4, Comb: 4},
		"more hops than":         {Hops: 9, MinTones: 8, MaxTones: 8},
	} {
		_, err := New(dsp.ReferenceGeometry(), options)
		testenv.WantError(t, err, fragment)
	}
}

func BenchmarkRender(b *testing.B) {
	users := simulated(b, raytrace.Options{}, 500)
	for _, name := range []string{"narrowband", "wideband"} {
		g := dsp.ReferenceGeometry()
		g.Array.Wideband = name == "wideband"
		b.Run(name, func(b *testing.B) {
			r := newRenderer(b, g, Options{})
			var frame Frame
			for i := 0; b.Loop(); i++ {
				r.Render(&frame, users[i%len(users)])
			}
		})
	}
}
