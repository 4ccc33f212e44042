package interference

import "extrap/dsp/internal/kernel"

// Kept is what the weights keep of one array response, as a Hermitian matrix over the polarizations.
// An interferer takes only its own polarization of a direction.
type Kept struct {
	Diagonal [2]float32
	Cross    complex64 // in row 0, column 1
}

// leastKept is added to that matrix's diagonal, or rounding in a null would show as a wave.
const leastKept = 2e-5

// Keep sets dst[i] for row i of some array responses.
func (w *Weights) Keep(dst []Kept, responses kernel.M32) {
	p, parts := w.panel, 2*w.panel.Pols
	if w.White() {
		for i := range dst {
			dst[i] = Kept{Diagonal: [2]float32{1, 1}}
		}
		return
	}
	byPart := kernel.Shape(w.Thin.Data(), parts*w.Thin.Rows, p.Slots)
	products, scale := kernel.Shape(w.pairs, 1, byPart.Rows), 1/float32(p.Elements)
	for i := range dst {
		kernel.Dots(products, responses.Slice(i, 1), byPart)
		var first, second, re, im float32
		for x := products.Data(); len(x) > 0; x = x[parts:] {
			if first += x[0] * x[0]; p.Pols > 1 {
				second, re, im = second+x[1]*x[1], re+x[0]*x[1], im+x[2]*x[1]
			}
		}
		dst[i] = Kept{[2]float32{1 + leastKept - scale*first, 1 + leastKept - scale*second}, complex(-scale*re, -scale*im)}
	}
}

// Solve returns the gains that, once weighted, have the given correlations with the response.
func (k *Kept) Solve(c [2]complex64) [2]complex64 {
	a, d, re, im := max(k.Diagonal[0], leastKept), max(k.Diagonal[1], leastKept), real(k.Cross), imag(k.Cross)
	scale := 1 / max(a*d-re*re-im*im, leastKept*(a+d)/2)
	return [2]complex64{
		complex(scale*(d*real(c[0])-re*real(c[1])+im*imag(c[1])), scale*(d*imag(c[0])-re*imag(c[1])-im*real(c[1]))),
		complex(scale*(a*real(c[1])-re*real(c[0])-im*imag(c[0])), scale*(a*imag(c[1])-re*imag(c[0])+im*real(c[0]))),
	}
}

// Mean returns the share of the energy that is kept, in the mean over some polarizations.
func (k *Kept) Mean(pols int) float64 {
	return float64(max((k.Diagonal[0]+k.Diagonal[pols-1])/2, leastKept))
}
