package dsp

import (
	"cmp"
	flags "flag"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"
)

func randomGeometry(rng *rand.Rand) Geometry {
	g := ReferenceGeometry()
	g.Array.Columns, g.Array.Rows, g.Array.Polarizations = 1+rng.IntN(13), 1+rng.IntN(6), 1+rng.IntN(2)
	g.Array.SpacingV, g.Array.Wideband = 0.3+rng.Float64(), rng.IntN(2) == 0
	g.Uplink.Tones, g.Downlink.Tones = MinTones+rng.IntN(40), 1+rng.IntN(40)
	g.Downlink.StartHz += 2e8 * rng.NormFloat64()
	if rng.IntN(2) == 0 {
		g.MissingTones = rng.Perm(g.Uplink.Tones)[:rng.IntN(g.Uplink.Tones-MinTones+1)]
		g.DeadPorts = rng.Perm(g.Array.Ports())[:rng.IntN(g.Array.Ports()/2+1)]
	}
	return g
}

func TestEveryValidPlanGivesFiniteAnswers(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 5))
	for range 150 {
		r := newRig(t, randomGeometry(rng), func(o *Options) {
			o.MaxPaths, o.Method, o.WarmStartUsers = []int{1, 2, 5, 32, MaxPathsLimit}[rng.IntN(5)], Method(rng.IntN(4)/3), 1
		})
		codec := NewCompactCodec(r.Plan)
		for _, noisePower := range []float64{1e-4, 1} {
			uplink, _ := r.frames(r.randomPaths(1+rng.IntN(8)), noisePower)
			values := r.predict(uplink, Hints{UserID: 1})
			values = append(values, complex64(complex(r.estimate.PredictedNMSEdB, r.estimate.SNRdB)))
			input, _ := r.encoded(codec, uplink)
			for _, x := range input {
				values = append(values, complex(x, 0))
			}
			for i, z := range values {
				if !(cmplx.Abs(complex128(z)) < 1e3) {
					t.Fatalf("value %d is %v with %+v and %+v", i, z, r.geometry, r.options)
				}
			}
		}
	}
}

// spoil does to a frame some of what a radio can.
func spoil(rng *rand.Rand, frame []complex64, tones int) {
	gaussian := func(size float64) complex64 {
		return complex64(complex(size*rng.NormFloat64(), size*rng.NormFloat64()))
	}
	for range rng.IntN(4) {
		port, tone, size, kind := rng.IntN(len(frame)/tones), rng.IntN(tones), math.Pow(10, 5*rng.Float64()-3), rng.IntN(6)
		factors := make([]complex64, len(frame)/tones+tones)
		for i := range factors {
			factors[i] = gaussian(1)
		}
		for i := range frame {
			switch onPort, onTone := i/tones == port, i%tones == tone; {
			case kind == 0 && (onPort || onTone), kind == 1 && i%3 != 0:
				frame[i] *= 0
			case kind == 2 && onPort, kind == 3 && onTone:
				frame[i] += gaussian(size)
			case kind == 4:
				frame[i] += factors[i%tones] * factors[tones+i/tones] * complex(float32(size), 0)
			case kind == 5:
				frame[i] *= factors[tones+i/tones]
			}
		}
	}
}

func TestAnySoundingOfAnySpoiltFrameGivesABoundedAnswer(t *testing.T) {
	rng := rand.New(rand.NewPCG(4, 6))
	for trial := range *randomPlans {
		g := randomGeometry(rng)
		if g.Uplink.Tones += rng.IntN(2) * rng.IntN(300); trial%2 == 0 {
			g.Downlink = g.Uplink
		}
		g.MaxDelayS = 200e-9 * float64(rng.IntN(2))
		r := newRig(t, g, func(o *Options) {
			o.MaxPaths, o.UEPorts, o.WarmStartUsers = []int{1, 5, 32}[rng.IntN(3)], 1+rng.IntN(3), 1
		})
		paths := r.randomPaths(1 + rng.IntN(12))
		for sounding := range 4 {
			s := Sounding{UEPorts: 1 + rng.IntN(r.options.UEPorts), FirstTone: rng.IntN(g.Uplink.Tones / 2), Comb: 1 + rng.IntN(2)}
			if s.Tones = 1 + rng.IntN(g.Uplink.Tones-s.FirstTone); s.Check(&g, &r.options) != nil {
				s = Sounding{}
			}
			var uplink []complex64
			var peak float64
			for range max(s.UEPorts, 1) {
				own, _ := r.frames(paths, []float64{0, 1e-4, 1}[trial%3])
				uplink = append(uplink, own...)
			}
			spoil(rng, uplink, g.Uplink.Tones)
			for _, z := range uplink {
				if size := cmplx.Abs(complex128(z)); size > peak {
					peak = size
				}
			}
			values := r.predict(uplink, Hints{UserID: 1, TimeNs: 1e7 * int64(1+sounding), Sounding: s})
			e := r.estimate
			if worst := slices.MaxFunc(values, func(a, b complex64) int {
				return cmp.Compare(-1/(1+abs2(complex128(a))), -1/(1+abs2(complex128(b))))
			}); slices.ContainsFunc(values, func(z complex64) bool { return cmplx.IsNaN(complex128(z)) }) || cmplx.Abs(complex128(worst)) > 30*peak ||
				!(e.PredictedNMSEdB <= 0) || math.IsNaN(e.SNRdB+e.InterferencePower+float64(slices.Max(e.GroupNMSEdB))) {
				t.Fatalf("trial %d, %+v: %v from a peak of %g, at %g dB, with %+v", trial, s, worst, peak, e.PredictedNMSEdB, g)
			}
		}
	}
}

var randomPlans = flags.Int("random-plans", 80, "how many random plans to try")
