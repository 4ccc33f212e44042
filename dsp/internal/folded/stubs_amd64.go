//go:build !noasm

package kernel

import "golang.org/x/sys/cpu"

var accelerated = cpu.X86.HasAVX2 && cpu.X86.HasFMA

// The exported function of the same name checks each one's bounds and holds the equivalent Go loop.

//go:noescape
func phasorsAVX2(dst *CVec, weights *Vec, blocks int, start, step float64)

//go:noescape
func modulateAVX2(dst, carrier *CVec, basis *ToneBasis, blocks int, coefficients *[4]complex64)

//go:noescape
func projectAVX2(dst *[4]complex64, beams *Beams, pick *[4]int, carrier *CVec, basis *ToneBasis, blocks int)

//go:noescape
func steerAVX2(value, slope *Vec, pairs *Pair, count int, first, half *CVec)

//go:noescape
func beamformAVX2(dst *Beams, frame *CVec, table *Vec, shape *Shape)

//go:noescape
func accumulateAVX2(dst, src *CVec, terms *Term, count int, shape *Shape) float32

//go:noescape
func foldAVX2(frame *CVec, ports *Quad, scale float32, shape *Shape)

//go:noescape
func unfoldAVX2(frame *CVec, ports *Quad, scale float32, shape *Shape)

//go:noescape
func peakAVX2(samples *complex64, blocks int) uint32

//go:noescape
func spreadAVX2(dst, src *CVec, fan *Fan, lines, lineStep int)

//go:noescape
func addPowerAVX2(dst *Vec, src *CVec, fan *Fan, lines, lineStep int)

//go:noescape
func drainLanesAVX2(dst *float32, src *Vec, groups int)

//go:noescape
func gatherAVX2(dst *[Lanes]CVec, src *CVec, starts *[Lanes]int, weights *[Lanes][]float32, depth int)

//go:noescape
func addSpectrumAVX2(dst *Vec, data *CVec, twiddles *complex64, n int)

//go:noescape
func laneMaxAVX2(dst, src *Vec, count int)

//go:noescape
func dirichletAVX2(value, first, second *float64, angles *HalfAngles, rows, tiles int, constants *[6]float64)

//go:noescape
func hadamardAVX2(dst *float64, stride int, a, b, c *float64, rows, columns int, scale float64)

//go:noescape
func weighAVX2(dst *float64, stride int, by *float64, rows, columns int)

//go:noescape
func subtractProductAVX2(c, a, b *float64, stride, aRow, aDepth, depth, columns int)

//go:noescape
func mixAVX2(rows *float64, stride, columns int, by *[Tile][Tile]float64)

//go:noescape
func fillHalfAnglesAVX2(angles *HalfAngles, tiles int, n float64)
