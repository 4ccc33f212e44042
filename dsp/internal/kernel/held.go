package kernel

import "math"

// In this file a row of a frame has its real and its imaginary part side by side. held is a packed frame of the same shape, as Pack makes it.

// HeldColumns has three values for each complex column of a frame.
type HeldColumns struct{ Re, Im, Own []float32 }

func (c *HeldColumns) suit(frame M32, held []uint16) bool {
	n := frame.Cols / 2
	return frame.view().padded(2*Lanes) && len(held) >= frame.Rows*frame.Cols && min(len(c.Re), len(c.Im), len(c.Own)) >= n
}

// AddHeldProducts adds each column's sum of conj(held)·frame to Re and Im, and that of |held|² to Own.
func AddHeldProducts(sums *HeldColumns, frame M32, held []uint16) {
	mustAgree(sums.suit(frame, held))
	if frame.Rows == 0 || frame.Cols == 0 {
		return
	}
	if useVectors {
		addHeldProducts32(frame.view(), &held[0], &sums.Re[0], &sums.Im[0], &sums.Own[0], frame.Cols/2)
		return
	}
	eachHeld(frame, held, func(k int, re, im *float32, heldRe, heldIm float32) {
		sums.Re[k] += heldRe**re + heldIm**im
		sums.Im[k] += heldRe**im - heldIm**re
		sums.Own[k] += heldRe*heldRe + heldIm*heldIm
	})
}

// MixHeld sets each column of frame to Own times itself, plus (Re + j·Im) times held's.
func MixHeld(frame M32, held []uint16, factors *HeldColumns) {
	mustAgree(factors.suit(frame, held))
	if frame.Rows == 0 || frame.Cols == 0 {
		return
	}
	if useVectors {
		mixHeld32(frame.view(), &held[0], &factors.Re[0], &factors.Im[0], &factors.Own[0], frame.Cols/2)
		return
	}
	eachHeld(frame, held, func(k int, re, im *float32, heldRe, heldIm float32) {
		*re = factors.Own[k]**re + factors.Re[k]*heldRe - factors.Im[k]*heldIm
		*im = factors.Own[k]**im + factors.Re[k]*heldIm + factors.Im[k]*heldRe
	})
}

func eachHeld(frame M32, held []uint16, visit func(column int, re, im *float32, heldRe, heldIm float32)) {
	n := frame.Cols / 2
	for i := range frame.Rows {
		row, own := frame.Row(i), held[i*frame.Cols:]
		for k := range n {
			visit(k, &row[k], &row[n+k], math.Float32frombits(uint32(own[k])<<16), math.Float32frombits(uint32(own[n+k])<<16))
		}
	}
}
