package cell

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"extrap/dsp"
	"extrap/internal/sim/render"
)

func randomLink(paths int) (link render.Link) {
	r := random{rand.New(rand.NewPCG(1, 1))}
	for i := range paths {
		gain := complex(math.Pow(0.99, float64(i)), 0)
		link.Paths = append(link.Paths, dsp.Path{Gain: [2]complex128{gain}, DelayS: r.uniform(0, 1e-6), DirH: r.uniform(-0.7, 0.7), DirV: r.uniform(-0.7, 0.7)})
	}
	return link
}

func TestThinningKeepsTheStrongestPathAndAShareOfTheStrongOnes(t *testing.T) {
	link, q := randomLink(400), Quirks{KeptShare: 0.3, LeastPower: math.Pow(0.99, 2*199.5)}
	kept := func(paths []dsp.Path) int {
		return len(slices.DeleteFunc(slices.Clone(paths), func(p dsp.Path) bool { return p.Power() < 1e-12 }))
	}
	thinned := q.Reshape(link).Paths
	if strong := kept(thinned[:200]); strong < 40 || strong > 80 || kept(thinned[200:]) != 0 || thinned[0] != link.Paths[0] || kept(link.Paths) != 400 {
		t.Errorf("%d of 200 strong paths and %d weak ones are left, and %d in the given link", strong, kept(thinned[200:]), kept(link.Paths))
	}
}

func TestStretchedPathsStayPhysical(t *testing.T) {
	link, q := randomLink(100), Quirks{DelayScale: 0.5, AngleScale: 6}
	for i, p := range q.Reshape(link).Paths {
		if p.DelayS != link.Paths[i].DelayS/2 || math.Hypot(p.DirH, p.DirV) > 1+1e-12 || i > 0 && p.DirH == link.Paths[i].DirH {
			t.Fatalf("%+v became %+v", link.Paths[i], p)
		}
	}
}

func TestAFilterIsAlikeOnAllPortsAndDroopsOutwards(t *testing.T) {
	g, r := dsp.ReferenceGeometry(), random{rand.New(rand.NewPCG(1, 1))}
	var outer, inner float64
	for range 50 {
		var q Quirks
		r.drawFilter(&q, g)
		frame := render.Frame{Uplink: slices.Repeat([]complex64{1}, g.UplinkSamples()), Downlink: slices.Repeat([]complex64{1}, g.DownlinkSamples())}
		q.Filter(&frame)
		tones := g.Downlink.Tones
		if !slices.Equal(frame.Downlink[:tones], frame.Downlink[tones:2*tones]) {
			t.Fatal("two ports have different filters")
		}
		inner, outer = inner+cmplx.Abs(complex128(frame.Downlink[0])), outer+cmplx.Abs(complex128(frame.Downlink[tones-1]))
	}
	if outer > 0.9*inner {
		t.Errorf("the outer tone has %.2f of the inner one's amplitude", outer/inner)
	}
}
