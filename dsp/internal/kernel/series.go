package kernel

import "unsafe"

// A series has the rows [term][kind][wave]. Its kinds are the derivatives by the slopes along X and along Y, and the value.
const (
	ByXKind = iota
	ByYKind
	ValueKind
	SeriesKinds
)

// ExpandSeries takes the values of a series' first term, as Waves wrote them, and their slopes. It fills in the rest of
// the Taylor series in a phase that is growths[wave][0]·X + growths[wave][1]·Y.
func ExpandSeries(series, slopes M32, growths [][2]float32, g *Grid) {
	n := slopes.Rows
	if n == 0 {
		return
	}
	terms := series.Rows / (SeriesKinds * n)
	mustAgree(slopes.view().padded(Lanes) && terms > 0 && series.view().is(terms*SeriesKinds*n, slopes.Cols) &&
		len(growths) >= n && len(g.X) >= slopes.Cols && len(g.Y) >= slopes.Cols)
	if useVectors {
		expandSeries32(slopes.view(), series.view(), &growths[0], unsafe.SliceData(g.X), unsafe.SliceData(g.Y), terms)
		return
	}
	for i := range n {
		for j, slope := range slopes.Row(i) {
			value, phase := series.At(ValueKind*n+i, j), growths[i][0]*g.X[j]+growths[i][1]*g.Y[j]
			for term := range terms {
				for kind, x := range [SeriesKinds]float32{slope * g.X[j], slope * g.Y[j], value} {
					*series.at(((term*SeriesKinds+kind)*n+i)*series.RowStep + j) = x
				}
				step := phase / float32(term+1)
				value, slope = step*slope, -step*value
			}
		}
	}
}

// SeriesSums is, for one wave, the sums over the terms n of jⁿ times: row n of some beams times the series' three kinds,
// in the places 0, 1 and 3; and in place 2, row n + 1 of the beams times the value, if there is such a row.
type SeriesSums = [4]complex64

// CorrelateSeries sets dst[wave·step] to each wave's sums, times scales. beams has the rows [n][wave], as many n as the series or more.
func CorrelateSeries(dst []float32, step int, beams Planes, series M32, waves int, scales *[4]float32) {
	if waves == 0 {
		return
	}
	const floats = 8
	terms, orders := series.Rows/(SeriesKinds*waves), beams.Re.Rows/waves
	mustAgree(series.view().padded(Lanes) && terms > 0 && orders >= terms && beams.Re.view().is(orders*waves, series.Cols) &&
		beams.Im.view().like(beams.Re.view()) && beams.Im.RowStep == beams.Re.RowStep && step >= 0 && len(dst) >= (waves-1)*step+floats)
	if useVectors {
		const bytes = 4
		last := series.Slice((terms-1)*SeriesKinds*waves, waves)
		re, im := beams.Re.Slice((terms-1)*waves, waves), beams.Im.Slice((terms-1)*waves, waves)
		correlateSeries32(&dst[0], bytes*step, re.view(), im.first, last.view(), terms, orders-terms, scales)
		return
	}
	for i := range waves {
		var sums SeriesSums
		for term := terms - 1; term >= 0; term-- {
			for place, kind := range [...]int{ByXKind, ByYKind, ValueKind, ValueKind} {
				sums[place] *= 1i
				order := term
				if place == 2 {
					order++
				}
				if own := series.Row((term*SeriesKinds+kind)*waves + i); order < orders {
					sums[place] += complex(dot(beams.Re.Row(order*waves+i), own), dot(beams.Im.Row(order*waves+i), own))
				}
			}
		}
		for place, z := range sums {
			dst[i*step+2*place], dst[i*step+2*place+1] = scales[place]*real(z), scales[place]*imag(z)
		}
	}
}
