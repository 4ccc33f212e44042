package kernel

// Mirror transforms by a matrix whose rows mirror each other, at half the cost of a product. turns has a row for
// each of the upper half of dst's rows, of pairs (c, s). That row gets Σ c·even + s·odd, and its mirror Σ c·even − s·odd.
// A middle row is its own mirror, and gets the latter.
func Mirror(dst, turns, even, odd M32) {
	half := (dst.Rows + 1) / 2
	mustAgree(dst.view().is(dst.Rows, even.Cols) && suitMirror(half, &turns, &even, &odd))
	if half == 0 || dst.Cols == 0 {
		return
	}
	if useVectors {
		mirror32(dst.view(), dst.at((dst.Rows-half)*dst.RowStep), dst.at((half-1)*dst.RowStep), turns.view(), even.view(), odd.first)
		return
	}
	eachMirrored(turns, even, odd, func(i, j int, upper, lower [Lanes]float32) {
		copy(dst.Row(dst.Rows - half + i)[j:], upper[:])
		copy(dst.Row(half - 1 - i)[j:], lower[:])
	})
}

// MirrorEnergies sets dst to the energies of the rows that Mirror would write.
func MirrorEnergies(dst []float32, turns, even, odd M32) {
	half := (len(dst) + 1) / 2
	mustAgree(suitMirror(half, &turns, &even, &odd))
	if useVectors && half > 0 {
		mirrorEnergies32(&dst[len(dst)-half], &dst[half-1], turns.view(), even.view(), odd.first)
		return
	}
	clear(dst)
	eachMirrored(turns, even, odd, func(i, _ int, upper, lower [Lanes]float32) {
		if len(dst)-half+i != half-1-i {
			dst[len(dst)-half+i] += dot(upper[:], upper[:])
		}
		dst[half-1-i] += dot(lower[:], lower[:])
	})
}

func suitMirror(half int, turns, even, odd *M32) bool {
	return even.view().padded(Lanes) && turns.view().is(half, 2*even.Rows) && odd.view().like(even.view()) && odd.RowStep == even.RowStep
}

// eachMirrored gives visit both results of row i of turns, from column j on.
func eachMirrored(turns, even, odd M32, visit func(i, j int, upper, lower [Lanes]float32)) {
	for i := range turns.Rows {
		for j, pairs := 0, turns.Row(i); j < even.Cols; j += Lanes {
			var upper, lower [Lanes]float32
			for k := range even.Rows {
				e, o := (*[Lanes]float32)(even.Row(k)[j:]), (*[Lanes]float32)(odd.Row(k)[j:])
				for l := range Lanes {
					a, b := pairs[2*k]*e[l], pairs[2*k+1]*o[l]
					upper[l], lower[l] = upper[l]+a+b, lower[l]+a-b
				}
			}
			visit(i, j, upper, lower)
		}
	}
}
