package kernel

import "math"

// Quad is the tones of four ports that mirror each other about the array's centre, in the order
// (+inner, +outer), (−inner, +outer), (+inner, −outer), (−inner, −outer). Ports may coincide.
type Quad [4][]complex64

// Fold turns a quad into its even and odd parts along both axes, which makes every plane wave's
// array response real. They go to frame[0], [1], [Inner] and [Inner+1] of each block.
func Fold(frame []CVec, ports *Quad, scale float32, s *Shape) {
	checkQuad(frame, ports, s)
	if accelerated {
		foldAVX2(&frame[0], ports, scale, s)
		return
	}
	for tone := range s.Blocks * Lanes {
		out, lane := frame[tone/Lanes*s.Outer*s.Inner:], tone%Lanes
		a, b := scaled(ports[0][tone], scale), scaled(ports[1][tone], scale)
		c, d := scaled(ports[2][tone], scale), scaled(ports[3][tone], scale)
		out[0].Set(lane, (a+b)+(c+d))
		out[1].Set(lane, -timesJ((a-b)+(c-d)))
		out[s.Inner].Set(lane, -timesJ((a+b)-(c+d)))
		out[s.Inner+1].Set(lane, (c-d)-(a-b))
	}
}

// Unfold undoes a Fold whose scale was 1/(4·scale).
func Unfold(ports *Quad, frame []CVec, scale float32, s *Shape) {
	checkQuad(frame, ports, s)
	if accelerated {
		unfoldAVX2(&frame[0], ports, scale, s)
		return
	}
	for tone := range s.Blocks * Lanes {
		in, lane := frame[tone/Lanes*s.Outer*s.Inner:], tone%Lanes
		a, b := in[0].At(lane), timesJ(in[1].At(lane))
		c, d := timesJ(in[s.Inner].At(lane)), -in[s.Inner+1].At(lane)
		ports[0][tone], ports[1][tone] = scaled((a+b)+(c+d), scale), scaled((a-b)+(c-d), scale)
		ports[2][tone], ports[3][tone] = scaled((a+b)-(c+d), scale), scaled((a-b)-(c-d), scale)
	}
}

func checkQuad(frame []CVec, ports *Quad, s *Shape) {
	_ = &frame[(s.Blocks-1)*s.Outer*s.Inner+s.Inner+1]
	for _, port := range ports {
		_ = port[s.Blocks*Lanes-1]
	}
}

func scaled(z complex64, by float32) complex64 { return complex(real(z)*by, imag(z)*by) }

func timesJ(z complex64) complex64 { return complex(-imag(z), real(z)) }

// Peak returns the largest magnitude among the real and imaginary parts, or NaN if one is NaN.
func Peak(samples []complex64) float32 {
	const magnitude = 1<<31 - 1 // without the sign, floats order as integers do, and NaN is largest
	var peak uint32
	if whole := len(samples) / Lanes; accelerated && whole > 0 {
		peak = peakAVX2(&samples[0], whole)
		samples = samples[whole*Lanes:]
	}
	for _, z := range samples {
		peak = max(peak, math.Float32bits(real(z))&magnitude, math.Float32bits(imag(z))&magnitude)
	}
	return math.Float32frombits(peak)
}
