package dsp

import (
	"math/cmplx"
	"unsafe"

	kernel "extrap/dsp/internal/folded"
)

// batchPorts is how many ports the fallback takes at once. That many also pin the shared delays
// down well enough: the error of a port's own gains is then the larger one.
const batchPorts = 32

// portValues is one complex number for each port of a batch, in split planes.
type portValues struct{ re, im [batchPorts]float64 }

func (v *portValues) at(port int) complex128 { return complex(v.re[port], v.im[port]) }

// dot returns Σ conj(v)·w over the ports.
func (v *portValues) dot(w *portValues) complex128 {
	var re, im float64
	for port := range batchPorts {
		re += v.re[port]*w.re[port] + v.im[port]*w.im[port]
		im += v.re[port]*w.im[port] - v.im[port]*w.re[port]
	}
	return complex(re, im)
}

func (v *portValues) energy() float64 {
	var re, im float64
	for port := range batchPorts {
		re += v.re[port] * v.re[port]
		im += v.im[port] * v.im[port]
	}
	return re + im
}

// newPortRows makes room for whole tiles: a product may write one row past an odd count.
func newPortRows(count int) []portValues { return aligned[portValues](roundUp(count, 2))[:count] }

// portOperator is a complex matrix that acts on every port of a batch. It is held as a real
// matrix of 2×2 cells, which the real product kernel takes, and whose transpose is its adjoint.
type portOperator struct {
	cells  []float64
	stride int
}

func newPortOperator(rows, columns int) portOperator {
	stride := 2 * roundUp(columns, 2)
	return portOperator{make([]float64, 2*roundUp(rows, 2)*stride), stride}
}

func (o *portOperator) set(row, column int, z complex128) {
	at := 2 * (row*o.stride + column)
	upper, lower := o.cells[at:][:2], o.cells[at+o.stride:][:2]
	upper[0], upper[1], lower[0], lower[1] = real(z), -imag(z), imag(z), real(z)
}

// subtract does dst −= O·src.
func (o *portOperator) subtract(dst, src []portValues) { o.subtractStrided(dst, src, o.stride, 1) }

// subtractAdjoint does dst −= Oᴴ·src.
func (o *portOperator) subtractAdjoint(dst, src []portValues) {
	o.subtractStrided(dst, src, 1, o.stride)
}

func (o *portOperator) subtractStrided(dst, src []portValues, rowStep, depthStep int) {
	to, from := flattenPortRows(dst[:roundUp(len(dst), 2)]), flattenPortRows(src)
	for row := 0; row < 2*len(dst); row += kernel.Tile {
		kernel.SubtractProduct(to[row*batchPorts:], o.cells[row*rowStep:], from, batchPorts, rowStep, depthStep, 2*len(src), batchPorts)
	}
}

func flattenPortRows(rows []portValues) []float64 {
	return unsafe.Slice((*float64)(unsafe.Pointer(unsafe.SliceData(rows))), 2*batchPorts*len(rows))
}

// delayVector has an entry for each shared delay, and delayMatrix a row and a column.
type (
	delayVector [maxSharedDelays]complex128
	delayMatrix [maxSharedDelays]delayVector
)

// times returns the product of the leading n×n block and v.
func (m *delayMatrix) times(v *delayVector, n int) (product delayVector) {
	for i := range n {
		var sum complex128
		for j, z := range m[i][:n] {
			sum += z * v[j]
		}
		product[i] = sum
	}
	return product
}

func timesReal(z complex128, x float64) complex128 { return complex(real(z)*x, imag(z)*x) }

// invert replaces the leading n×n block, which must be positive definite, by its inverse.
func (m *delayMatrix) invert(n int) {
	for pivot := range n {
		row, inverse := m[pivot][:n], 1/real(m[pivot][pivot])
		row[pivot] = 1
		for j, z := range row {
			row[j] = complex(real(z)*inverse, imag(z)*inverse)
		}
		for i := range n {
			if i == pivot {
				continue
			}
			other := m[i][:n]
			factor := other[pivot]
			other[pivot] = 0
			for j, z := range row {
				other[j] -= factor * z
			}
		}
	}
}

// setHermitian sets a cell and its mirror image.
func (m *delayMatrix) setHermitian(i, j int, z complex128) { m[j][i], m[i][j] = cmplx.Conj(z), z }
