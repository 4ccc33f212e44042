package kernel

import "math"

// Tile is the number of float64 values in a register. Column counts in this file are multiples of it.
const Tile = 4

// HalfAngles holds, for Tile slopes ω along an axis of n samples, the sine and cosine of ω/2 and of nω/2.
// Live is 1, or 0 for padding.
type HalfAngles struct{ Sin, Cos, SinN, CosN, Live [Tile]float64 }

// FillHalfAngles computes the four functions from the slopes, which Sin holds in turns on entry.
func FillHalfAngles(angles []HalfAngles, n float64) {
	if accelerated {
		fillHalfAnglesAVX2(&angles[0], len(angles), n)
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

// Dirichlet fills three [rows][Tile·len(angles)] matrices with D(δ) = mean(cos δx) over the n centred
// positions x, and with its first and second derivatives, at δ = ω[row] − ω[column].
func Dirichlet(value, first, second []float64, angles []HalfAngles, rows int, n float64) {
	columns := Tile * len(angles)
	_, _, _, _ = value[rows*columns-1], first[rows*columns-1], second[rows*columns-1], &angles[(rows-1)/Tile]
	k1, k2 := (n*n-1)/6, (n*n-1)*(n*n-9)/120
	if accelerated {
		constants := [...]float64{1 / n, seriesBelow / n, -k1, k2, 2 * k2, -1.5 * k1}
		dirichletAVX2(&value[0], &first[0], &second[0], &angles[0], rows, len(angles), &constants)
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

// Hadamard sets dst[row·stride + column] = scale·a·b·c, of three dense [rows][columns] matrices.
func Hadamard(dst []float64, stride int, a, b, c []float64, rows, columns int, scale float64) {
	_, _, _, _ = dst[(rows-1)*stride+columns-1], a[rows*columns-1], b[rows*columns-1], c[rows*columns-1]
	if accelerated {
		hadamardAVX2(&dst[0], stride, &a[0], &b[0], &c[0], rows, columns, scale)
		return
	}
	for row := range rows {
		for column := range columns {
			at := row*columns + column
			dst[row*stride+column] = scale * a[at] * b[at] * c[at]
		}
	}
}

// Weigh multiplies dst[row·stride + column] by the dense [rows][columns] matrix by.
func Weigh(dst []float64, stride int, by []float64, rows, columns int) {
	_, _ = dst[(rows-1)*stride+columns-1], by[rows*columns-1]
	if accelerated {
		weighAVX2(&dst[0], stride, &by[0], rows, columns)
		return
	}
	for row := range rows {
		for column := range columns {
			dst[row*stride+column] *= by[row*columns+column]
		}
	}
}

// SubtractProduct updates Tile rows: c[i·stride + j] −= Σ a[i·aRow + k·aDepth]·b[k·stride + j], over k < depth.
func SubtractProduct(c, a, b []float64, stride, aRow, aDepth, depth, columns int) {
	if depth == 0 {
		return
	}
	_, _, _ = c[(Tile-1)*stride+columns-1], a[(Tile-1)*aRow+(depth-1)*aDepth], b[(depth-1)*stride+columns-1]
	if accelerated {
		subtractProductAVX2(&c[0], &a[0], &b[0], stride, aRow, aDepth, depth, columns)
		return
	}
	for i := range Tile {
		row := c[i*stride:][:columns]
		for k := range depth {
			factor := a[i*aRow+k*aDepth]
			for j, x := range b[k*stride:][:columns] {
				row[j] -= factor * x
			}
		}
	}
}

// Mix replaces Tile rows by their combinations: row i becomes Σ by[i][k]·(row k).
func Mix(rows []float64, stride, columns int, by *[Tile][Tile]float64) {
	_ = rows[(Tile-1)*stride+columns-1]
	if accelerated {
		mixAVX2(&rows[0], stride, columns, by)
		return
	}
	for j := range columns {
		a, b, c, d := rows[j], rows[stride+j], rows[2*stride+j], rows[3*stride+j]
		for i := range by {
			rows[i*stride+j] = by[i][0]*a + by[i][1]*b + by[i][2]*c + by[i][3]*d
		}
	}
}
