package track

import (
	"math"
	"math/cmplx"

	"extrap/dsp/internal/kernel"
)

const (
	// mostHops is how many soundings' answers are held. SRS has up to 17 hops of 16 resource blocks.
	mostHops = 32
	// A held answer that differs from the new one by changedRatio times the new one's predicted error is of another channel.
	changedRatio = 6
	// ownShare of an answer's predicted error could be mended by a held one. The rest is common to all ports, and goes into the alignment.
	ownShare = 0.4
	// The strongest path always aligns, so what an answer misses has aged more than the whole: as the whole's correlation to the agedPower.
	agedPower = 6
)

// holding says what a user's held samples are.
type holding struct {
	rows int // of the frames held; 0 if there is none
	// Each tone's owner is 1 + the index of its hop, or 0.
	hops [mostHops]hop
	last int
	// A range that was sounded twice, ageNs apart, had changed by this share of its power.
	changed float64
	ageNs   float64
}

type hop struct {
	timeNs int64
	error  float64 // the share of its power
}

// Answer is a frame's answer, which Blend changes in place.
type Answer struct {
	// Frame has the real and the imaginary part of each row side by side.
	Frame kernel.M32
	// Errors and Powers are by tone, and summed over the rows in units of PerPower.
	Errors, Powers []float32
	PerPower       float64
	TimeNs         int64
	// The tones [First, End) were sounded.
	First, End int
}

// Blender holds Blend's scratch.
type Blender struct {
	re, im, squares, keep []float32
}

// NewBlender returns scratch for answers of the given sizes.
func NewBlender(s Sizes) *Blender {
	row := func() []float32 { return kernel.Aligned[float32](s.Tones) }
	return &Blender{re: row(), im: row(), squares: row(), keep: row()}
}

// Blend moves an answer towards the user's held ones as far as they are the better, then holds its sounded tones.
func (b *Blender) Blend(u User, a *Answer) {
	sizes, rows := u.store.sizes, a.Frame.Rows
	owners, samples := u.store.owners[u.place*sizes.Tones:][:len(a.Errors)], u.store.samples[u.place*2*sizes.Rows*sizes.Tones:][:2*rows*sizes.Tones]
	if u.holding.rows != rows {
		u.holding = holding{rows: rows}
		clear(owners)
		clear(samples)
	} else {
		b.blend(&u.holding, owners, samples, a)
	}
	if a.End <= a.First {
		return
	}
	h := &u.holding
	if h.hops[h.last].timeNs != a.TimeNs {
		h.last = (h.last + 1) % mostHops
		for k, owner := range owners {
			if int(owner) == h.last+1 {
				owners[k] = 0
			}
		}
	}
	for k := a.First; k < a.End; k++ {
		owners[k] = uint8(h.last + 1)
	}
	h.hops[h.last] = hop{a.TimeNs, sum(a.Errors[a.First:a.End]) / max(sum(a.Powers[a.First:a.End]), 1e-30)}
	for at := 0; at < len(samples); at += sizes.Tones {
		kernel.Pack(samples[at+a.First:at+a.End], a.Frame.Data()[at+a.First:at+a.End])
	}
}

func sum(values []float32) (total float64) {
	for _, x := range values {
		total += float64(x)
	}
	return total
}

func (b *Blender) blend(h *holding, owners []uint8, samples []uint16, a *Answer) {
	for k := range b.keep {
		b.re[k], b.im[k], b.squares[k], b.keep[k] = 0, 0, 0, 1
	}
	kernel.AddHeldProducts(&kernel.HeldColumns{Re: b.re, Im: b.im, Own: b.squares}, a.Frame, samples)
	// The sounded range goes first, since it shows how fast the channel ages.
	b.weighRuns(h, owners, a, a.First, max(a.End, a.First), true)
	b.weighRuns(h, owners, a, 0, a.First, false)
	b.weighRuns(h, owners, a, max(a.End, a.First), len(owners), false)
	clear(b.re[len(owners):])
	clear(b.im[len(owners):])
	kernel.MixHeld(a.Frame, samples, &kernel.HeldColumns{Re: b.re, Im: b.im, Own: b.keep})
}

// weighRuns replaces the products in re and im by the held samples' factors, for each run of one owner in [first, end).
func (b *Blender) weighRuns(h *holding, owners []uint8, a *Answer, first, end int, sounded bool) {
	for first < end {
		last := first + 1
		for last < end && owners[last] == owners[first] {
			last++
		}
		// Fewer tones than this cannot tell a timing error.
		const leastTones = 2
		if owner := owners[first]; owner == 0 || last-first < leastTones || !b.weigh(h, &h.hops[owner-1], a, first, last, sounded) {
			clear(b.re[first:last])
			clear(b.im[first:last])
		}
		first = last
	}
}

// weigh aligns one hop with the answer in phase, timing and size, and gives it the weight that their difference suggests:
// that difference is the sum of the answer's error and of what the hop has aged by.
func (b *Blender) weigh(h *holding, own *hop, a *Answer, first, end int, sounded bool) bool {
	ageNs, energy := math.Abs(float64(a.TimeNs)-float64(own.timeNs)), sum(b.squares[first:end])
	power, missed := sum(a.Powers[first:end])*a.PerPower, sum(a.Errors[first:end])*a.PerPower
	if ageNs == 0 || ageNs > longestGapS*1e9 || !(energy > 0 && power > 0) {
		return false
	}
	turn, product := b.align(first, end)
	truth := power + missed
	size := math.Sqrt(truth / energy)
	difference := max(power+truth-2*size*cmplx.Abs(product), 1e-30)
	alike := min(size*cmplx.Abs(product)/power, 1)
	weight := ownShare * math.Pow(alike, agedPower) * missed / difference
	if sounded {
		h.changed, h.ageNs = difference/truth, ageNs
	} else if ageNs <= h.ageNs && difference < changedRatio*missed {
		weight = max(weight, math.Pow(max(1-h.changed/2, 0), agedPower)*(1-h.changed*truth/difference))
	}
	weight = min(weight, missed/(missed+own.error*truth+1e-30))
	factor := product * complex(weight*size/max(cmplx.Abs(product), 1e-30), 0)
	for k := first; k < end; k++ {
		b.re[k], b.im[k], b.keep[k] = float32(real(factor)), float32(imag(factor)), float32(1-weight)
		mended := a.Errors[k] * float32(weight*ownShare)
		a.Errors[k], a.Powers[k], factor = a.Errors[k]-mended, a.Powers[k]+mended, factor*turn
	}
	return true
}

// align returns the turn from tone to tone that best matches the products, and their sum once it is undone.
func (b *Blender) align(first, end int) (turn, product complex128) {
	at := func(k int) complex128 { return complex(float64(b.re[k]), float64(b.im[k])) }
	for k := first + 1; k < end; k++ {
		turn += at(k) * cmplx.Conj(at(k-1))
	}
	radians, middle := cmplx.Phase(turn), (first+end)/2
	undone := func() (lower, upper complex128) {
		turn = cmplx.Rect(1, radians)
		back := complex(1, 0)
		for k := first; k < end; k++ {
			if k < middle {
				lower += at(k) * back
			} else {
				upper += at(k) * back
			}
			back *= cmplx.Conj(turn)
		}
		return lower, upper
	}
	lower, upper := undone()
	radians += cmplx.Phase(upper*cmplx.Conj(lower)) / (float64(end-first) / 2)
	lower, upper = undone()
	return turn, lower + upper
}
