package kernel

// FFT transforms every column in place, and leaves the rows in bit-reversed order. The number of rows is a
// power of two. twiddles[i] is exp(−j2πi/len(twiddles)), and its length is a power of two, at least the rows.
func FFT(m Planes, twiddles []complex64) {
	n := m.Re.Rows
	mustAgree(n&(n-1) == 0 && len(twiddles) >= n && sameShape(m.Re, m.Im) && padded(m.Re))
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
