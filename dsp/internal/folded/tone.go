package kernel

import "math"

// ToneBasis holds four real functions of the tone, for one block.
type ToneBasis [4]Vec

// Phasors sets tone k of dst to weights[k]·exp(j2π(startTurns + k·stepTurns)).
func Phasors(dst []CVec, weights []Vec, startTurns, stepTurns float64) {
	_ = weights[len(dst)-1]
	if accelerated {
		phasorsAVX2(&dst[0], &weights[0], len(dst), startTurns, stepTurns)
		return
	}
	sin, cos := math.Sincos(2 * math.Pi * startTurns)
	phasor := complex(cos, sin)
	sin, cos = math.Sincos(2 * math.Pi * stepTurns)
	for block := range dst {
		for lane, weight := range weights[block] {
			dst[block].Set(lane, complex(weight*float32(real(phasor)), weight*float32(imag(phasor))))
			phasor *= complex(cos, sin)
		}
	}
}

// Modulate sets dst = carrier · Σ coefficients[i]·basis[i], tone by tone.
func Modulate(dst, carrier []CVec, basis []ToneBasis, coefficients *[4]complex64) {
	_, _ = carrier[len(dst)-1], basis[len(dst)-1]
	if accelerated {
		modulateAVX2(&dst[0], &carrier[0], &basis[0], len(dst), coefficients)
		return
	}
	for block := range dst {
		for lane := range Lanes {
			var re, im float32
			for i, c := range coefficients {
				re += real(c) * basis[block][i][lane]
				im += imag(c) * basis[block][i][lane]
			}
			dst[block].Set(lane, carrier[block].At(lane)*complex(re, im))
		}
	}
}

// Project sets dst[i] = Σ basis[i]·beam·conj(carrier) over the tones, where beam is beams[block][pick[i]].
func Project(dst *[4]complex64, beams []Beams, pick *[4]int, carrier []CVec, basis []ToneBasis) {
	_, _ = carrier[len(beams)-1], basis[len(beams)-1]
	for _, beam := range pick {
		_ = &beams[0][beam]
	}
	if accelerated {
		projectAVX2(dst, &beams[0], pick, &carrier[0], &basis[0], len(beams))
		return
	}
	for i, beam := range pick {
		var re, im float32
		for block := range beams {
			b, c := &beams[block][beam], &carrier[block]
			for lane, weight := range &basis[block][i] {
				re += weight * (b.Re[lane]*c.Re[lane] + b.Im[lane]*c.Im[lane])
				im += weight * (b.Im[lane]*c.Re[lane] - b.Re[lane]*c.Im[lane])
			}
		}
		dst[i] = complex(re, im)
	}
}
