package kernel

import (
	"fmt"
	"math"
	"math/cmplx"
	"testing"
)

func TestSteer(t *testing.T) {
	rng := seeded()
	for _, count := range []int{1, 3, 8} {
		value, slope, pairs := guarded[Vec](t, 2*count), guarded[Vec](t, 2*count), random[Pair](t, rng, count)
		var first, half CVec
		for lane := range Lanes {
			first.Set(lane, complex64(cmplx.Rect(1, rng.NormFloat64())))
			half.Set(lane, complex64(cmplx.Rect(1, rng.NormFloat64())))
		}
		Steer(value, slope, pairs, &first, &half)
		for i, pair := range pairs {
			for lane := range Lanes {
				z := complex128(first.At(lane)) * cmplx.Pow(complex128(half.At(lane)), complex(2*float64(i), 0))
				near(t, "value", complex128(complex(value[2*i][lane], value[2*i+1][lane])), wide(pair.Weight)*z, 1e-5)
				near(t, "slope", complex128(complex(slope[2*i][lane], slope[2*i+1][lane])), 1i*wide(pair.Moment)*z, 1e-5)
			}
		}
	}
}

func TestBeamform(t *testing.T) {
	rng := seeded()
	for _, s := range testShapes() {
		dst, frame, table := random[Beams](t, rng, s.Blocks), random[CVec](t, rng, s.Len()), randomTable(t, rng, &s)
		Beamform(dst, frame, table, &s)
		for k := range s.Blocks * Lanes {
			block, lane := k/Lanes, k%Lanes
			weights := table[block*s.TableStep:]
			for beam, starts := range [3][2]int{{0, 0}, {s.Inner, 0}, {0, s.Outer}} {
				var sum complex128
				for i := range s.Outer * s.Inner {
					weight := weights[starts[0]+i%s.Inner][lane] * weights[2*s.Inner+starts[1]+i/s.Inner][lane]
					sum += wide(weight) * complex128(frame[block*s.Outer*s.Inner+i].At(lane))
				}
				near(t, "beam", complex128(dst[block][beam].At(lane)), sum, 1e-4)
			}
		}
	}
}

func TestAccumulate(t *testing.T) {
	rng := seeded()
	for count, s := range testShapes() {
		dst, src := guarded[CVec](t, s.Len()), random[CVec](t, rng, s.Len())
		want := make([]complex128, s.Len()*Lanes)
		var terms []Term
		for term := range count {
			table, tones := randomTable(t, rng, &s), random[CVec](t, rng, s.Blocks)
			terms = append(terms, NewTerm(table, term == 1, term == 2, tones, &s))
			inner, outer := term%2*s.Inner, 2*s.Inner+term/2*s.Outer
			for i := range want {
				at, lane := i/Lanes, i%Lanes
				block := at / (s.Outer * s.Inner)
				weights := table[block*s.TableStep:]
				want[i] += wide(weights[inner+at%s.Inner][lane]*weights[outer+at/s.Inner%s.Outer][lane]) * complex128(tones[block].At(lane))
			}
		}
		got := Accumulate(dst, src, terms, &s)
		var energy float64
		for i := range want {
			near(t, "sample", toneOf(dst, i), toneOf(src, i)+want[i], 2e-5)
			energy += math.Pow(cmplx.Abs(toneOf(src, i)+want[i]), 2)
		}
		near(t, "energy", wide(got), complex(energy, 0), 1e-5*energy)
	}
}

func TestShortSlicePanics(t *testing.T) {
	s := testShapes()[1]
	defer func() {
		if recover() == nil {
			t.Error("Beamform read past a frame that is too short")
		}
	}()
	Beamform(make([]Beams, s.Blocks), make([]CVec, s.Len()-1), make([]Vec, s.TableLen()), &s)
}

// BenchmarkPass times the kernels that pass over a 16×8×32 frame. It counts the multiply-adds of the sums only.
func BenchmarkPass(b *testing.B) {
	const paths = 8
	rng, s := seeded(), Shape{Blocks: 4, Outer: 8, Inner: 16}
	frame, out, beams := random[CVec](b, rng, s.Len()), guarded[CVec](b, s.Len()), guarded[Beams](b, s.Blocks)
	table, terms := randomTable(b, rng, &s), make([]Term, paths)
	for i := range terms {
		terms[i] = NewTerm(randomTable(b, rng, &s), false, false, random[CVec](b, rng, s.Blocks), &s)
	}
	fan := Fan{Pairs: 8, Groups: 4, Weights: random[float32](b, rng, 8*24)}
	spread, reals := guarded[CVec](b, fan.Beams()*s.Outer), 2*Lanes*s.Len()
	for _, pass := range []struct {
		name         string
		multiplyAdds int
		run          func()
	}{
		{"Beamform", 2*reals + 3*reals/s.Inner, func() { Beamform(beams, frame, table, &s) }},
		{fmt.Sprint("Accumulate", paths), (paths + 1) * reals, func() { Accumulate(out, frame, terms, &s) }},
		{"Spread", fan.Beams() / 2 * reals, func() {
			for block := range s.Blocks {
				fan.Spread(spread, frame[block*s.Outer*s.Inner:], s.Outer, s.Inner)
			}
		}},
	} {
		b.Run(pass.name, func(b *testing.B) {
			for b.Loop() {
				pass.run()
			}
			b.ReportMetric(2*float64(pass.multiplyAdds)*float64(b.N)/float64(b.Elapsed().Nanoseconds()), "GFLOP/s")
		})
	}
}
