package kernel

import (
	"math"
	"unsafe"
)

// HalfAngles holds, for Tile slopes ω along an axis of n samples, the sine and cosine of ω/2 and of nω/2.
// Live is 1, or 0 for padding.
type HalfAngles struct{ Sin, Cos, SinN, CosN, Live [Tile]float64 }

// FillHalfAngles computes the four functions from the slopes, which Sin holds in turns on entry.
func FillHalfAngles(angles []HalfAngles, n float64) {
	if useVectors {
		fillHalfAngles64(unsafe.SliceData(angles), len(angles), &n)
		return
	}
	for i := range angles {
		a := &angles[i]
		for j, turns := range a.Sin {
			a.Sin[j], a.Cos[j] = math.Sincos(math.Pi * turns)
			a.SinN[j], a.CosN[j] = math.Sincos(math.Pi * turns * n)
		}
	}
}

// seriesBelow is the value of |n·sin(δ/2)| under which Dirichlet's quotients lose more than its series does.
const seriesBelow = 0.02

// dirichletTerms are the numbers that the vector forms need of an axis.
type dirichletTerms struct{ overN, minusK1, k2, twiceK2, curvature, seriesBelowSquared float64 }

// Dirichlet fills three [rows][Tile·len(angles)] matrices with D(δ) = mean(cos δx) over the n centred
// positions x, and with its first and second derivatives, at δ = ω[row] − ω[column].
func Dirichlet(value, first, second []float64, angles []HalfAngles, rows int, n float64) {
	columns := Tile * len(angles)
	mustAgree(rows >= 0 && rows <= columns && min(len(value), len(first), len(second)) >= rows*columns)
	k1, k2 := (n*n-1)/6, (n*n-1)*(n*n-9)/120
	if useVectors {
		terms := dirichletTerms{1 / n, -k1, k2, 2 * k2, -1.5 * k1, seriesBelow * seriesBelow / (n * n)}
		dirichlet64(unsafe.SliceData(value), unsafe.SliceData(first), unsafe.SliceData(second), unsafe.SliceData(angles), len(angles), rows, &terms)
		return
	}
	for at := range rows * columns {
		a, i := &angles[at/columns/Tile], at/columns%Tile
		b, j := &angles[at%columns/Tile], at%Tile
		sin, cos := a.Sin[i]*b.Cos[j]-a.Cos[i]*b.Sin[j], a.Cos[i]*b.Cos[j]+a.Sin[i]*b.Sin[j]
		sinN, cosN := a.SinN[i]*b.CosN[j]-a.CosN[i]*b.SinN[j], a.CosN[i]*b.CosN[j]+a.SinN[i]*b.SinN[j]
		var d, firstOverSin float64
		if math.Abs(sin) < seriesBelow/n {
			sign := math.Copysign(1, cos*cosN)
			d, firstOverSin = sign*(1+sin*sin*(k2*sin*sin-k1)), sign*cos*(2*k2*sin*sin-k1)
		} else {
			d = sinN / (n * sin)
			firstOverSin = (cosN - d*cos) / (2 * sin * sin)
		}
		d, firstOverSin = d*b.Live[j], firstOverSin*b.Live[j]
		value[at], first[at], second[at] = d, firstOverSin*sin, -1.5*k1*d-firstOverSin*cos
	}
}
