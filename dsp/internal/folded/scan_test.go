package kernel

import (
	"math"
	"math/bits"
	"math/cmplx"
	"slices"
	"testing"

	"gonum.org/v1/gonum/dsp/fourier"
)

func powerOf(z complex128) complex128 { return z * cmplx.Conj(z) }

func TestFan(t *testing.T) {
	rng := seeded()
	for _, size := range [][3]int{{1, 1, 1}, {3, 2, 5}, {8, 4, 8}} {
		fan, lines, lineStep := Fan{Pairs: size[0], Groups: size[1]}, size[2], 2*size[0]+2
		fan.Weights = random[float32](t, rng, fan.Beams()*fan.Pairs)
		src, beams, power := random[CVec](t, rng, lines*lineStep), guarded[CVec](t, fan.Beams()*lines), random[Vec](t, rng, fan.Beams()*lines)
		before := slices.Clone(power)
		fan.Spread(beams, src, lines, lineStep)
		fan.AddPower(power, src, lines, lineStep)
		for i := range len(beams) * Lanes {
			beam, line, lane := i/Lanes/lines, i/Lanes%lines, i%Lanes
			var sum complex128
			for x := range 2 * fan.Pairs {
				weight := wide(fan.Weights[(beam/2/FanGroup*2*fan.Pairs+x)*FanGroup+beam/2%FanGroup])
				if beam%2 == 1 && x%2 == 1 {
					weight = -weight
				}
				sum += weight * complex128(src[line*lineStep+x].At(lane))
			}
			near(t, "beam", toneOf(beams, i), sum, 1e-5)
			near(t, "power", wide(power[i/Lanes][lane]), wide(before[i/Lanes][lane])+powerOf(sum), 2e-4)
		}
	}
}

func TestLaneReductions(t *testing.T) {
	src, sums := random[Vec](t, seeded(), 12), guarded[float32](t, 12)
	before, want := slices.Clone(src), src[0]
	var top Vec
	LaneMax(&top, src)
	DrainLanes(sums, src)
	for i := range before {
		var sum complex128
		for lane, x := range before[i] {
			sum, want[lane] = sum+wide(x), max(want[lane], x)
		}
		near(t, "sum", wide(sums[i]), sum, 1e-5)
	}
	if top != want || !slices.Equal(src, make([]Vec, 12)) {
		t.Errorf("maxima are %v, expected %v; the drained source is %v", top, want, src)
	}
}

func TestGather(t *testing.T) {
	const depth = 5
	rng := seeded()
	dst, src := guarded[CVec](t, Lanes), random[CVec](t, rng, 20)
	starts := [Lanes]int{0, 15, 3, 3, 7, 1, 9, 12}
	var weights [Lanes][]float32
	for i := range weights {
		weights[i] = random[float32](t, rng, depth)
	}
	Gather((*[Lanes]CVec)(dst), src, &starts, &weights, depth)
	for i := range Lanes * Lanes {
		tone, beam := i/Lanes, i%Lanes
		var sum complex128
		for z, weight := range weights[beam] {
			sum += wide(weight) * complex128(src[starts[beam]+z].At(tone))
		}
		near(t, "beam", complex128(dst[tone].At(beam)), sum, 1e-5)
	}
}

func TestAddSpectrumAgreesWithGonum(t *testing.T) {
	rng := seeded()
	for _, order := range []int{1, 3, 6, 9} {
		n := 1 << order
		data, dst, twiddles := random[CVec](t, rng, n), guarded[Vec](t, n), guarded[complex64](t, n/2)
		for i := range twiddles {
			twiddles[i] = complex64(cmplx.Rect(1, -2*math.Pi*float64(i)/float64(n)))
		}
		before := slices.Clone(data)
		AddSpectrum(dst, data, twiddles)
		for lane := range Lanes {
			sequence := make([]complex128, n)
			for i := range sequence {
				sequence[i] = complex128(before[i].At(lane))
			}
			for bin, z := range fourier.NewCmplxFFT(n).Coefficients(nil, sequence) {
				near(t, "power", wide(dst[bits.Reverse(uint(bin))>>(bits.UintSize-order)][lane]), powerOf(z), 2e-5*float64(n))
			}
		}
	}
}
