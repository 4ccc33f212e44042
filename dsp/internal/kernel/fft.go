package kernel

import (
	"math/bits"
	"runtime"
)

// FFT transforms every column in place, and leaves the rows in bit-reversed order. The number of rows is a
// power of two. twiddles[i] is exp(−j2πi/len(twiddles)), and its length is a power of two, at least the rows.
func FFT(m Planes, twiddles []complex64) {
	n := m.Re.Rows
	mustAgree(n&(n-1) == 0 && len(twiddles) >= n && m.Re.view().padded(Lanes) && m.Im.view().like(m.Re.view()))
	if n == 0 || m.Re.Cols == 0 {
		return
	}
	if useVectors && m.Re.RowStep == m.Im.RowStep {
		vectorFFT(&m, 0, n, twiddles)
		return
	}
	for half, stride := n/2, len(twiddles)/n; half > 0; half, stride = half/2, stride*2 {
		for i := range half {
			w := twiddles[i*stride]
			for at := i; at < n; at += 2 * half {
				aRe, aIm, bRe, bIm := m.Re.Row(at), m.Im.Row(at), m.Re.Row(at+half), m.Im.Row(at+half)
				for j := range aRe {
					re, im := aRe[j]-bRe[j], aIm[j]-bIm[j]
					aRe[j] += bRe[j]
					aIm[j] += bIm[j]
					bRe[j], bIm[j] = re*real(w)-im*imag(w), re*imag(w)+im*real(w)
				}
			}
		}
	}
}

// cachedBytes is the size of a block that stays in the first-level cache through all its passes.
const cachedBytes = 32 << 10

// vectorFFT transforms n rows from first on. It finishes each block that fits in the cache before it starts the next.
func vectorFFT(m *Planes, first, n int, twiddles []complex64) {
	const floatBytes, pairBytes = 4, 8
	step, cols := m.Re.RowStep, m.Re.Cols
	for span := n; span > 1; {
		radix := radixFor(span)
		butterflies32(&m.Re.Data()[first*step], &m.Im.Data()[first*step], floatBytes*step, cols, n/span, radix, span/radix, &twiddles[0], len(twiddles)/span*pairBytes)
		if span /= radix; n*cols*pairBytes > cachedBytes {
			for block := range radix {
				vectorFFT(m, first+block*span, span, twiddles)
			}
			return
		}
	}
}

// radixFor returns the radix of the first of the fewest passes, as evenly sized as can be.
func radixFor(span int) int {
	stages, most := bits.TrailingZeros(uint(span)), 2
	if useAVX512 || runtime.GOARCH == "arm64" { // radix 8 needs 32 registers
		most = 3
	}
	passes := (stages + most - 1) / most
	return 1 << ((stages + passes - 1) / passes)
}
