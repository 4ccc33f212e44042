package accuracy

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/stat/combin"

	"extrap/dsp"
)

func TestWasserstein1AgreesWithTryingEveryMatching(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for range 100 {
		n := 1 + rng.IntN(6)
		a, b := make([][]float32, n), make([][]float32, n)
		for i := range n { // whole numbers give ties
			a[i], b[i] = []float32{float32(rng.IntN(5)), float32(rng.IntN(5))}, []float32{float32(rng.IntN(5)), float32(rng.IntN(5))}
		}
		want := math.Inf(1)
		for _, partners := range combin.Permutations(n, n) {
			mean := 0.0
			for i, j := range partners {
				mean += math.Hypot(float64(a[i][0]-b[j][0]), float64(a[i][1]-b[j][1])) / float64(n)
			}
			want = min(want, mean)
		}
		if got := Wasserstein1(a, b); !near(got, want) {
			t.Fatalf("%v to %v: %g, want %g", a, b, got, want)
		}
	}
}

func TestExtractionErrors(t *testing.T) {
	g := dsp.ReferenceGeometry()
	// The two are orthogonal, and the weak one holds a fifth of the power.
	strong, weak := dsp.Path{Gain: [2]complex128{2}}, dsp.Path{Gain: [2]complex128{1}, DirH: 0.5}
	both := []dsp.Path{strong, weak}
	cancelling := []dsp.Path{strong, weak, {Gain: [2]complex128{1}, DirV: 0.5}, {Gain: [2]complex128{-1}, DirV: 0.5 + 1e-9}}
	for name, c := range map[string]struct {
		uplink, downlink []dsp.Path
		radius           float64
		nmde, ubnpae     float64
	}{
		"all found":                 {both, both, 0.6, 0, 0},
		"none found":                {nil, nil, 0.6, 1, 1},
		"one missed in the uplink":  {both[:1], both, 0.6, 0.1, 0.1},
		"one missed in both":        {both[:1], both[:1], 0.6, 0.2, 0.2},
		"false paths in a cluster":  {cancelling, both, 0.6, 0, 0},
		"false paths on their own":  {cancelling, both, 0, 0, 0.2},
		"the wrong one in one band": {both[:1], both[1:], 0.6, 0.5, 0.5},
	} {
		x := Extraction{response(g, g.Uplink, both), response(g, g.Downlink, both), c.uplink, c.downlink, both}
		options := dsp.DefaultOptions()
		options.ClusterRadius = c.radius
		if nmde, ubnpae := x.NMDE(g), x.UBNPAE(g, options); !near(nmde, c.nmde) || !near(ubnpae, c.ubnpae) {
			t.Errorf("%s: NMDE %g and UB-NPAE %g, want %g and %g", name, nmde, ubnpae, c.nmde, c.ubnpae)
		}
	}
}

func TestNMDEOfARecordingIgnoresMaskedSamples(t *testing.T) {
	g, paths := dsp.ReferenceGeometry(), []dsp.Path{{Gain: [2]complex128{1}}}
	g.MissingTones, g.DeadPorts = []int{3}, []int{1}
	x := Extraction{response(g, g.Uplink, paths), response(g, g.Downlink, paths), paths, paths, nil}
	x.Uplink[3], x.Uplink[32], x.Uplink[0] = 1e6, 1e6, 0
	if got, want := x.NMDE(g), 0.5/(127*31-1); !near(got, want) {
		t.Errorf("NMDE %g, want %g", got, want)
	}
}
