package kernel

// Fan is a set of beams along one folded axis, in mirrored couples: beam 2i is the cosine part plus
// the sine part of couple i, and beam 2i+1 their difference.
type Fan struct {
	Pairs  int // element pairs on the axis
	Groups int // the couples come in groups of FanGroup
	// Weights is [group][pair][cosine, sine][couple of the group].
	Weights []float32
}

// FanGroup is the number of couples that fit the registers at once.
const FanGroup = 3

// Beams returns the number of beams.
func (f *Fan) Beams() int { return 2 * FanGroup * f.Groups }

func (f *Fan) check(src []CVec, lines, lineStep int) {
	_, _ = &src[(lines-1)*lineStep+2*f.Pairs-1], f.Weights[f.Beams()*f.Pairs-1]
}

func (f *Fan) couple(line []CVec, couple int) (sum, difference CVec) {
	weights := f.Weights[couple/FanGroup*f.Pairs*2*FanGroup+couple%FanGroup:]
	for pair := range f.Pairs {
		cos, sin := weights[2*pair*FanGroup], weights[(2*pair+1)*FanGroup]
		even, odd := &line[2*pair], &line[2*pair+1]
		for lane := range Lanes {
			sum.Re[lane] += cos * even.Re[lane]
			sum.Im[lane] += cos * even.Im[lane]
			difference.Re[lane] += sin * odd.Re[lane]
			difference.Im[lane] += sin * odd.Im[lane]
		}
	}
	for lane := range Lanes {
		c, s := sum.At(lane), difference.At(lane)
		sum.Set(lane, c+s)
		difference.Set(lane, c-s)
	}
	return sum, difference
}

// Spread forms every beam of every line: src is [line][lineStep] and dst is [beam][line].
func (f *Fan) Spread(dst, src []CVec, lines, lineStep int) {
	f.check(src, lines, lineStep)
	_ = &dst[f.Beams()*lines-1]
	if accelerated {
		spreadAVX2(&dst[0], &src[0], f, lines, lineStep)
		return
	}
	for line := range lines {
		for couple := range f.Beams() / 2 {
			dst[2*couple*lines+line], dst[(2*couple+1)*lines+line] = f.couple(src[line*lineStep:], couple)
		}
	}
}

// AddPower adds the power of every beam of every line: src is [line][lineStep] and dst is [beam][line].
func (f *Fan) AddPower(dst []Vec, src []CVec, lines, lineStep int) {
	f.check(src, lines, lineStep)
	_ = &dst[f.Beams()*lines-1]
	if accelerated {
		addPowerAVX2(&dst[0], &src[0], f, lines, lineStep)
		return
	}
	for line := range lines {
		for couple := range f.Beams() / 2 {
			sum, difference := f.couple(src[line*lineStep:], couple)
			dst[2*couple*lines+line].addPower(&sum)
			dst[(2*couple+1)*lines+line].addPower(&difference)
		}
	}
}

func (v *Vec) addPower(x *CVec) {
	for lane := range v {
		v[lane] += x.Re[lane]*x.Re[lane] + x.Im[lane]*x.Im[lane]
	}
}

// DrainLanes sets dst[i] to the sum of src[i]'s lanes and zeroes src[i]. len(dst) is a multiple of 4.
func DrainLanes(dst []float32, src []Vec) {
	_ = &src[len(dst)-1]
	if accelerated {
		drainLanesAVX2(&dst[0], &src[0], len(dst)/4)
		return
	}
	for i := range dst {
		dst[i] = 0
		for _, x := range &src[i] {
			dst[i] += x
		}
		src[i] = Vec{}
	}
}

// Gather forms eight beams of one block and transposes them:
// dst[tone].At(beam) = Σ weights[beam][z]·src[starts[beam]+z].At(tone), over z < depth.
func Gather(dst *[Lanes]CVec, src []CVec, starts *[Lanes]int, weights *[Lanes][]float32, depth int) {
	for beam, start := range starts {
		_, _, _ = &src[start], &src[start+depth-1], weights[beam][depth-1]
	}
	if accelerated {
		gatherAVX2(dst, &src[0], starts, weights, depth)
		return
	}
	for beam, start := range starts {
		for tone := range Lanes {
			var sum complex64
			for z, weight := range weights[beam][:depth] {
				sum += scaled(src[start+z].At(tone), weight)
			}
			dst[tone].Set(beam, sum)
		}
	}
}

// AddSpectrum adds the power spectra of eight sequences, one in each lane, to dst in bit-reversed order.
// data has a power-of-two length n ≥ 2 and is overwritten; twiddles[i] is exp(−j2πi/n) for i < n/2.
func AddSpectrum(dst []Vec, data []CVec, twiddles []complex64) {
	n := len(data)
	_, _ = &dst[n-1], twiddles[n/2-1]
	if accelerated {
		addSpectrumAVX2(&dst[0], &data[0], &twiddles[0], n)
		return
	}
	for half, stride := n/2, 1; half > 0; half, stride = half/2, stride*2 {
		for i := range half {
			w := twiddles[i*stride]
			for at := i; at < n; at += 2 * half {
				a, b := &data[at], &data[at+half]
				for lane := range Lanes {
					re, im := a.Re[lane]-b.Re[lane], a.Im[lane]-b.Im[lane]
					a.Re[lane] += b.Re[lane]
					a.Im[lane] += b.Im[lane]
					b.Re[lane], b.Im[lane] = re*real(w)-im*imag(w), re*imag(w)+im*real(w)
				}
			}
		}
	}
	for i := range data {
		dst[i].addPower(&data[i])
	}
}

// LaneMax sets dst to the largest value of each lane.
func LaneMax(dst *Vec, src []Vec) {
	if accelerated {
		laneMaxAVX2(dst, &src[0], len(src))
		return
	}
	*dst = src[0]
	for i := range src {
		for lane, x := range &src[i] {
			dst[lane] = max(dst[lane], x)
		}
	}
}
