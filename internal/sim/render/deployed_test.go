package render

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/cmplxs"

	"extrap/dsp"
	"extrap/internal/format/scene"
)

// crowd returns a link with many paths, at delays of up to several windows.
func crowd(paths int) Link {
	random := rand.New(rand.NewPCG(1, uint64(paths)))
	link := Link{User: scene.User{ID: 1}}
	for range paths {
		path := dsp.Path{Gain: [2]complex128{complex128(gaussian(random, 1))}, DelayS: 3e-6 * (random.Float64() - 0.1)}
		path.DirH, path.DirV = dsp.Direction(3*(random.Float64()-0.5), 1+random.Float64())
		link.Paths, link.ArrivalsRad = append(link.Paths, path), append(link.ArrivalsRad, 7*random.Float64())
	}
	return link
}

func renderLink(t *testing.T, g dsp.Geometry, options Options, link Link) (frame Frame) {
	t.Helper()
	newRenderer(t, g, options).RenderLink(&frame, link)
	return frame
}

func widen(frame []complex64) []complex128 {
	wide := make([]complex128, len(frame))
	for i, z := range frame {
		wide[i] = complex128(z)
	}
	return wide
}

// alikeness is the squared cosine of the angle between two vectors.
func alikeness(a, b []complex128) float64 {
	return math.Pow(cmplx.Abs(cmplxs.Dot(a, b))/cmplxs.Norm(a, 2)/cmplxs.Norm(b, 2), 2)
}

func TestTheGridAgreesWithTheDirectSum(t *testing.T) {
	for _, tones := range []int{1, 2, 7, 32, 137} {
		for _, curved := range []bool{false, true} {
			g := oddGeometry()
			g.Uplink.Tones, g.Array.Wideband = tones, tones != 32
			b, r := newBand(g.Array, g.Uplink), rays{byUEPort: resizePaths(nil, 2, crowd(20).Paths)}
			for i := range r.byUEPort[1] {
				r.byUEPort[1][i].Gain = [2]complex128{1i, complex(float64(i)/20, 0)}
			}
			if curved {
				r.radiiM = slices.Repeat([]float64{2}, 20)
			}
			direct := b.render(nil, &r)
			gridded := make([]complex64, len(direct))
			b.sumOnGrid(gridded, &r)
			if miss := meanSquare(direct, gridded) / meanSquare(direct, make([]complex64, len(direct))); !(miss < 1e-10) {
				t.Errorf("%d tones, curved %v: the relative error is %g", tones, curved, miss)
			}
		}
	}
}

func TestManyPathsInOneBandAreStillTheirSum(t *testing.T) {
	g := oddGeometry()
	g.Downlink = g.Uplink
	frame := renderLink(t, g, noiseless, crowd(300))
	if want := plainSum(g.Array, g.Uplink, frame.Paths); !(meanSquare(frame.Uplink, want) < 1e-10 && meanSquare(frame.Downlink, want) < 1e-10) {
		t.Error("the frames are not the sum of their paths")
	}
}

func TestUEPortsShareThePathsAndLeaveTheFirstAlone(t *testing.T) {
	g := oddGeometry()
	for _, xprDB := range []float64{0, 8} {
		link := crowd(1)
		link.XPRdB = xprDB
		one, options := renderLink(t, g, Options{MinSNRdB: 10, MaxSNRdB: 10}, link), Options{MinSNRdB: 10, MaxSNRdB: 10, UEPorts: 4}
		if four := renderLink(t, g, options, link); !slices.Equal(four.Uplink[:len(one.Uplink)], one.Uplink) || len(four.Downlink) != 4*g.DownlinkSamples() {
			t.Fatal("more UE ports changed the first")
		}
		ports := slices.Collect(slices.Chunk(widen(renderLink(t, g, options, link).Downlink), g.DownlinkSamples()))
		// One ray: another place only turns it, and the other polarization is another vector on the same wave.
		half := g.DownlinkSamples() / 2
		if alikeness(ports[0], ports[2]) < 0.9999 || alikeness(ports[0], ports[1]) > 0.5 || alikeness(ports[0][:half], ports[1][half:]) < 0.9999 {
			t.Errorf("XPR %g: the ports are alike by %.2f and %.2f", xprDB, alikeness(ports[0], ports[1]), alikeness(ports[0], ports[2]))
		}
		// A gain's phase, which carries the Doppler shift, must reach all ports alike.
		link.Paths[0].Gain[0] *= 1i
		turned := widen(renderLink(t, g, options, link).Downlink)
		if cmplxs.Scale(-1i, turned); !cmplxs.EqualApprox(turned, slices.Concat(ports...), 1e-4) {
			t.Errorf("XPR %g: the UE ports do not turn with the path", xprDB)
		}
	}
}

func TestCrossPolarizationHasItsRatio(t *testing.T) {
	link := crowd(50)
	link.XPRdB, link.LineOfSight = 9, true
	for i, path := range renderLink(t, oddGeometry(), noiseless, link).Paths {
		want := math.Pow(10, -9.0/20)
		if i == 0 {
			want = 0
		}
		if leak := cmplx.Abs((path.Gain[0] - path.Gain[1]) / (path.Gain[0] + path.Gain[1])); math.Abs(leak-want) > 1e-9 {
			t.Fatalf("path %d leaks %g, expected %g", i, leak, want)
		}
	}
}

func TestCouplingReachesTheNeighboursAlone(t *testing.T) {
	g, options := dsp.ReferenceGeometry(), noiseless
	g.Array.Polarizations, options.PortErrors.Coupling = 2, 0.05
	r := newRenderer(t, g, options)
	power, a := 0.0, g.Array
	for _, l := range r.uplinkPanel.leaks {
		across, up := l.to/a.Rows%a.Columns-l.from/a.Rows%a.Columns, l.to%a.Rows-l.from%a.Rows
		if across*across+up*up != 1 || l.to/(a.Columns*a.Rows) != l.from/(a.Columns*a.Rows) {
			t.Fatalf("port %d leaks into %d", l.from, l.to)
		}
		power += math.Pow(cmplx.Abs(complex128(l.factor)), 2) / float64(a.Ports())
	}
	var frame Frame
	r.RenderLink(&frame, crowd(60))
	want := 0.05 * 0.05 * 2 * (15.0/16 + 7.0/8)
	for _, got := range []float64{power, meanSquare(frame.Uplink, plainSum(a, g.Uplink, frame.Paths)), meanSquare(frame.Downlink, plainSum(a, g.Downlink, frame.Paths))} {
		if math.Abs(got/want-1) > 0.2 {
			t.Errorf("the coupled power is %g, expected %g", got, want)
		}
	}
}

func TestAnInterfererHasItsPowerAndOneDirection(t *testing.T) {
	g, options := dsp.ReferenceGeometry(), noiseless
	g.Uplink.Tones, options.MinSIRdB, options.MaxSIRdB = 512, 3, 3
	link := crowd(5)
	alone := renderLink(t, g, options, link)
	link.Interferers = []Link{crowd(1)}
	frame := renderLink(t, g, options, link)
	if power := meanSquare(frame.Uplink, alone.Uplink); math.Abs(power/0.5-1) > 0.15 || math.Abs(frame.InterferencePower-0.5) > 0.01 || !slices.Equal(frame.Downlink, alone.Downlink) {
		t.Errorf("the interference has the power %g and is said to have %g, expected 0.5 in the uplink alone", power, frame.InterferencePower)
	}
	added := cmplxs.SubTo(make([]complex128, len(frame.Uplink)), widen(frame.Uplink), widen(alone.Uplink))
	first, second := added[:512], added[512:1024]
	if overPorts, overTones := alikeness(first, second), alikeness(first[1:], first[:511]); overPorts < 0.999 || overTones > 0.02 {
		t.Errorf("it is alike by %.3f over ports and %.3f over tones, expected 1 and 0", overPorts, overTones)
	}
}

func TestHopsCoverTheUsersRangeOnce(t *testing.T) {
	g := dsp.ReferenceGeometry()
	g.Uplink.Tones = 100
	for hops := 1; hops <= 9; hops++ {
		r, link := newRenderer(t, g, Options{Hops: hops, MinTones: 75, MaxTones: 75, Comb: 2, UEPorts: 2}), crowd(1)
		var covered []int
		var frame Frame
		for link.Number = range hops {
			r.RenderLink(&frame, link)
			s := frame.Sounding
			for at, z := range frame.Uplink {
				tone := at % 100
				if sounded := tone >= s.FirstTone && tone < s.FirstTone+s.Tones && tone%2 == s.CombOffset; sounded == cmplx.IsNaN(complex128(z)) {
					t.Fatalf("%+v: tone %d holds %g", s, tone, z)
				}
			}
			for tone := range s.Tones {
				covered = append(covered, s.FirstTone+tone)
			}
		}
		if slices.Sort(covered); len(slices.Compact(covered)) != 75 || covered[74]-covered[0] != 74 {
			t.Errorf("%d hops cover %v", hops, covered)
		}
	}
	if order := []int{hopAt(0, 4), hopAt(1, 4), hopAt(2, 4), hopAt(3, 4)}; !slices.Equal(order, []int{0, 2, 1, 3}) {
		t.Errorf("four hops come as %v", order)
	}
}

func TestEachSoundingHasItsOwnPhaseAndTiming(t *testing.T) {
	options := noiseless
	options.SoundingPhase, options.SoundingTimingS = true, 5e-9
	r, link := newRenderer(t, oddGeometry(), options), crowd(2)
	var frame Frame
	var meanTurn complex128
	var meanSquareS float64
	const soundings = 400
	for range soundings {
		r.RenderLink(&frame, link)
		lateS := frame.Paths[0].DelayS - link.Paths[0].DelayS
		if math.Abs(frame.Paths[1].DelayS-link.Paths[1].DelayS-lateS) > 1e-18 {
			t.Fatal("the paths do not share the timing error")
		}
		meanTurn += cmplx.Rect(1.0/soundings, cmplx.Phase(frame.Paths[0].Gain[0]))
		meanSquareS += lateS * lateS / soundings
	}
	if cmplx.Abs(meanTurn) > 0.15 || math.Abs(math.Sqrt(meanSquareS)/5e-9-1) > 0.15 {
		t.Errorf("the mean phasor is %.2f and the rms timing error %g s", meanTurn, math.Sqrt(meanSquareS))
	}
}
