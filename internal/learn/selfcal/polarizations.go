package selfcal

import (
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/cmplxs"

	"extrap/dsp"
)

// matchPolarizations starts each element's second port at the phase error of its first. Otherwise, with
// large errors, the two polarizations can settle on different broadsides and never meet.
//
// Both ports of an element see a path from the same direction, so the product of one with the other's
// conjugate holds their errors' ratio times one factor a frame: the ratio is the products' principal vector.
func matchPolarizations(g dsp.Geometry, frames []Frame, chains Chains) {
	const iterations = 20
	if g.Array.Polarizations == 1 {
		return
	}
	var products [][]complex128
	for _, frame := range frames {
		if product := crossPolarProduct(g, frame); product != nil {
			products = append(products, product)
		}
	}
	if len(products) == 0 {
		return
	}
	ratio := products[0]
	for range iterations {
		next := make([]complex128, len(ratio))
		for _, product := range products {
			cmplxs.AddScaled(next, cmplxs.Dot(product, ratio), product)
		}
		cmplxs.ScaleReal(1/cmplxs.Norm(next, 2), next)
		ratio = next
	}
	for element, value := range ratio {
		if value != 0 {
			chains[len(ratio)+element].Gain = cmplx.Rect(1, cmplx.Phase(value))
		}
	}
}

// crossPolarProduct returns a unit vector by element, or nil for a frame with nothing to show.
func crossPolarProduct(g dsp.Geometry, frame Frame) []complex128 {
	elements, tones := g.Array.Columns*g.Array.Rows, soundedTones(g, frame.Sounding)
	product := make([]complex128, elements)
	for element := range product {
		if slices.Contains(g.DeadPorts, element) || slices.Contains(g.DeadPorts, elements+element) {
			continue
		}
		first, second := frame.Uplink[element*g.Uplink.Tones:], frame.Uplink[(elements+element)*g.Uplink.Tones:]
		for _, tone := range tones {
			product[element] += complex128(second[tone]) * cmplx.Conj(complex128(first[tone]))
		}
	}
	norm := cmplxs.Norm(product, 2)
	if !(norm > 0) || math.IsInf(norm, 0) {
		return nil
	}
	cmplxs.ScaleReal(1/norm, product)
	return product
}
