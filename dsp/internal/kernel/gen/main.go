// Command gen writes the vector forms of the kernels. Each kernel is described once, over the element type and the
// vector width, in the operations of instructionSet. Its file mirrors the one of the same name in package kernel;
// samples.go is for rt/samples.
package main

import (
	"flag"
	"log"
	"path/filepath"
)

// kernel is one assembly function. Its parameters are in Go's syntax, and each is one word.
type kernel struct {
	name, parameters string
	describe         func()
}

const productParameters = "dst, src, a, b *view, sign unsafe.Pointer"

var dspKernels = []kernel{
	{"product32", productParameters, product(f32, false, 6, 4, 3, 2, 1)},
	{"product64", productParameters, product(f64, false, 4, 2, 1)},
	{"upperProduct64", productParameters, product(f64, true, tile)},
	{"substitute64", "b *float64, bStep int, l *float64, lRowStep, lColStep int, inverses *float64, inverseStep, rows, cols int", substitute},
	{"mirror32", "dst *view, upper, lower *float32, turns, even *view, odd *float32", mirror},
	{"mirrorEnergies32", "upper, lower *float32, turns, even *view, odd *float32", mirrorEnergies},
	{"spinFMA32", "done *int, rounds int", spinFMA},
	{"dots32", "dst, a, b *view", dots},
	{"rowDots32", "dst unsafe.Pointer, a, b *view", rowDots(f32)},
	{"rowDots64", "dst unsafe.Pointer, a, b *view", rowDots(f64)},
	{"addColumnDots32", "dst unsafe.Pointer, a, b *view", addColumnDots(f32)},
	{"addColumnDots64", "dst unsafe.Pointer, a, b *view", addColumnDots(f64)},
	{"addNeighbours32", "dst *Neighbours, a, b *view, count int", addNeighbours},
	{"energy32", "sum *float64, m *view", energy},
	{"peak32", "largest *float32, m *view", peak},
	{"combine32", "dst, a, b *view, x, y unsafe.Pointer", combine(f32)},
	{"combine64", "dst, a, b *view, x, y unsafe.Pointer", combine(f64)},
	{"multiply32", "dst, a, b *view, scale unsafe.Pointer", multiply(f32, "a", "b")},
	{"multiply64", "dst, a, b *view, scale unsafe.Pointer", multiply(f64, "a", "b")},
	{"multiplyThree64", "dst, a, b, c *view, scale *float64", multiply(f64, "a", "b", "c")},
	{"scaleRows32", "dst, a *view, by *float32, count int", scaleRows},
	{"keepMaxima32", "dst, values *float32, pitch, count int", keepMaxima},
	{"multiplyPlanes32", "dstRe, dstIm, aRe, aIm, bRe, bIm *view", multiplyPlanes},
	{"fold32", "aRe, aIm, bRe, bIm *view, scale *float32", fold},
	{"unfold32", "upperRe, upperIm, lowerRe, lowerIm, evenRe, evenIm, oddRe, oddIm *view, scale *float32", unfold},
	{"transpose32", "dst, src *view", transpose},
	{"widen32", "wide, slim *view", convert(widenVector)},
	{"narrow64", "wide, slim *view", convert(narrowVector)},
	{"interleave32", "dst *complex64, re, im, scale *float32, count int", interleave},
	{"pack32", "dst *uint16, src *float32, count int", pack},
	{"addHeldProducts32", heldParameters, addHeldProducts},
	{"mixHeld32", heldParameters, mixHeld},
	{"butterflies32", "re, im *float32, rowStep, cols, blocks, radix, gap int, twiddles *complex64, twiddleStep int", butterflies},
	{"lineWaves32", "value, slope *view, turns *[2]float64, x, phases, weights *float32", waves("x")},
	{"planeWaves32", "value, slope *view, turns *[2]float64, x, y, phases, weights *float32", waves("x", "y")},
	{"expandSeries32", "slopes, series *view, growths *[2]float32, x, y *float32, terms int", expandSeries},
	{"correlateSeries32", "dst *float32, dstStep int, re *view, im *float32, series *view, terms, spareOrders int, scales *[4]float32", correlateSeries},
	{"fillHalfAngles64", "angles *HalfAngles, count int, n *float64", fillHalfAngles},
	{"dirichlet64", "value, first, second *float64, angles *HalfAngles, count, rows int, terms *dirichletTerms", dirichlet},
}

const (
	widenParameters  = "dst, src unsafe.Pointer, count int"
	narrowParameters = widenParameters + ", gain *float32"
)

var sampleKernels = []kernel{
	{"widenInt8", widenParameters, widenIntegers(1)},
	{"widenInt16", widenParameters, widenIntegers(2)},
	{"widenFloat16", widenParameters, widenFloat16},
	{"widenBFloat16", widenParameters, widenBFloat16},
	{"narrowInt8", narrowParameters, narrowIntegers(1)},
	{"narrowInt16", narrowParameters, narrowIntegers(2)},
	{"narrowFloat16", narrowParameters, narrowFloat16},
	{"narrowBFloat16", narrowParameters, narrowBFloat16},
	{"largestMagnitudeBits", "largest *uint32, src *float32, count int", largestMagnitudeBits},
}

func main() {
	root := flag.String("root", "../../../..", "the directory under which the packages' files are written")
	flag.Parse()
	for directory, kernels := range map[string][]kernel{"dsp/internal/kernel": dspKernels, "rt/samples": sampleKernels} {
		if err := writePackage(filepath.Join(*root, directory), kernels); err != nil {
			log.Fatal(err)
		}
	}
}
