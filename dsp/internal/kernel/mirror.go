package kernel

// Mirror transforms by a matrix whose rows mirror each other, at half the cost of a product. turns has a row for
// each of the upper half of dst's rows, of pairs (c, s). That row gets Σ c·even + s·odd, and its mirror Σ c·even − s·odd.
// A middle row is its own mirror, and gets the latter.
func Mirror(dst, turns, even, odd M32) {
	half := (dst.Rows + 1) / 2
	mustAgree(dst.view().padded(Lanes) && turns.view().is(half, 2*even.Rows) && even.view().is(even.Rows, dst.Cols) &&
		odd.view().like(even.view()) && odd.RowStep == even.RowStep)
	if half == 0 || dst.Cols == 0 {
		return
	}
	if useVectors {
		mirror32(dst.view(), dst.at((dst.Rows-half)*dst.RowStep), dst.at((half-1)*dst.RowStep), turns.view(), even.view(), odd.first)
		return
	}
	for i := range half {
		upper, lower, pairs := dst.Row(dst.Rows-half+i), dst.Row(half-1-i), turns.Row(i)
		for j := 0; j < dst.Cols; j += Lanes {
			var a, b [Lanes]float32
			for k := range even.Rows {
				e, o := (*[Lanes]float32)(even.Row(k)[j:]), (*[Lanes]float32)(odd.Row(k)[j:])
				for l := range Lanes {
					a[l], b[l] = a[l]+pairs[2*k]*e[l], b[l]+pairs[2*k+1]*o[l]
				}
			}
			for l := range Lanes {
				upper[j+l] = a[l] + b[l]
				lower[j+l] = a[l] - b[l]
			}
		}
	}
}
