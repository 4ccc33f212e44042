package kernel

import "unsafe"

// Shape is the layout of one polarization of a folded frame: [block][outer][inner]CVec.
type Shape struct {
	Blocks int
	Outer  int // a multiple of 2
	Inner  int // a multiple of 4
	// TableStep is the distance in Vecs between the steering tables of two blocks; 0 if they are the same.
	TableStep int
}

// Len returns the number of CVecs in a frame.
func (s *Shape) Len() int { return s.Blocks * s.Outer * s.Inner }

// TableLen returns the Vecs in one block's steering table: the inner axis's weights, their
// derivatives, then the same two for the outer axis.
func (s *Shape) TableLen() int { return 2 * (s.Inner + s.Outer) }

// Pair describes two mirrored elements of an array axis.
type Pair struct {
	Weight float32
	Moment float32 // Weight times the distance from the axis's centre
}

// Steer fills one axis of a steering table. With z = first·half^(2i), pair i gets
// value[2i], value[2i+1] = Weight·(Re z, Im z) and slope[2i], slope[2i+1] = Moment·(−Im z, Re z).
func Steer(value, slope []Vec, pairs []Pair, first, half *CVec) {
	_, _ = &value[2*len(pairs)-1], &slope[2*len(pairs)-1]
	if accelerated {
		steerAVX2(&value[0], &slope[0], &pairs[0], len(pairs), first, half)
		return
	}
	for lane := range Lanes {
		z, step := first.At(lane), half.At(lane)*half.At(lane)
		for i, pair := range pairs {
			value[2*i][lane], value[2*i+1][lane] = pair.Weight*real(z), pair.Weight*imag(z)
			slope[2*i][lane], slope[2*i+1][lane] = -pair.Moment*imag(z), pair.Moment*real(z)
			z *= step
		}
	}
}

// Beams holds a block's output of one beam, then its derivatives by the inner and by the outer slope.
type Beams [3]CVec

// Beamform sums a frame over both array axes with the weights of a steering table.
func Beamform(dst []Beams, frame []CVec, table []Vec, s *Shape) {
	_, _, _ = &dst[s.Blocks-1], &frame[s.Len()-1], &table[(s.Blocks-1)*s.TableStep+s.TableLen()-1]
	if accelerated {
		beamformAVX2(&dst[0], &frame[0], &table[0], s)
		return
	}
	for block := range s.Blocks {
		inner := table[block*s.TableStep:]
		outer := inner[2*s.Inner:]
		dst[block] = Beams{}
		for z := range s.Outer {
			var plain, sloped CVec
			for x := range s.Inner {
				sample := &frame[(block*s.Outer+z)*s.Inner+x]
				plain.addWeighted(&inner[x], sample)
				sloped.addWeighted(&inner[s.Inner+x], sample)
			}
			dst[block][0].addWeighted(&outer[z], &plain)
			dst[block][1].addWeighted(&outer[z], &sloped)
			dst[block][2].addWeighted(&outer[s.Outer+z], &plain)
		}
	}
}

func (v *CVec) addWeighted(weight *Vec, x *CVec) {
	for lane, w := range weight {
		v.Re[lane] += w * x.Re[lane]
		v.Im[lane] += w * x.Im[lane]
	}
}

// Term is a separable frame: inner weights × outer weights × tones.
type Term struct {
	inner, outer *Vec
	tones        *CVec
}

// NewTerm makes a term from a steering table's weights, or from their derivatives where asked.
func NewTerm(table []Vec, innerSlope, outerSlope bool, tones []CVec, s *Shape) Term {
	_, _ = &table[(s.Blocks-1)*s.TableStep+s.TableLen()-1], &tones[s.Blocks-1]
	inner, outer := 0, 2*s.Inner
	if innerSlope {
		inner += s.Inner
	}
	if outerSlope {
		outer += s.Outer
	}
	return Term{&table[inner], &table[outer], &tones[0]}
}

// Accumulate sets dst = src + Σ terms and returns dst's energy. dst may be src.
// The terms must have been made with the same shape.
func Accumulate(dst, src []CVec, terms []Term, s *Shape) float32 {
	dst, src = dst[:s.Len()], src[:s.Len()]
	if accelerated {
		return accumulateAVX2(&dst[0], &src[0], unsafe.SliceData(terms), len(terms), s)
	}
	copy(dst, src)
	for block := range s.Blocks {
		at := block * s.TableStep
		for _, term := range terms {
			inner, outer := unsafe.Slice(term.inner, at+s.Inner)[at:], unsafe.Slice(term.outer, at+s.Outer)[at:]
			tones := &unsafe.Slice(term.tones, s.Blocks)[block]
			for z := range outer {
				var line CVec
				line.addWeighted(&outer[z], tones)
				for x := range inner {
					dst[(block*s.Outer+z)*s.Inner+x].addWeighted(&inner[x], &line)
				}
			}
		}
	}
	var energy float64
	for i := range dst {
		energy += float64(dst[i].energy())
	}
	return float32(energy)
}

func (v *CVec) energy() (sum float32) {
	for lane := range Lanes {
		sum += v.Re[lane]*v.Re[lane] + v.Im[lane]*v.Im[lane]
	}
	return sum
}
