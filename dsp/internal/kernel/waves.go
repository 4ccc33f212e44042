package kernel

import "math"

// Grid gives each column of a matrix a place on two axes, a phase in turns, and a weight. Y may be nil, which is zeros.
// Places are multiples of ½, up to 8192 in size.
type Grid struct{ X, Y, Turns, Weight []float32 }

// Waves sets value[i][j] to Weight·cos φ and slope[i][j] to its derivative −Weight·sin φ, where
// φ = 2π(turns[i][0]·X[j] + turns[i][1]·Y[j] + Turns[j]). The error is under 5e-7 for turns of up to 4 in size.
func Waves(value, slope M32, turns [][2]float64, g *Grid) {
	n := value.Cols
	mustAgree(value.view().padded(Lanes) && slope.view().like(value.view()) && len(turns) == value.Rows &&
		len(g.X) >= n && len(g.Turns) >= n && len(g.Weight) >= n && (g.Y == nil || len(g.Y) >= n))
	if n == 0 || len(turns) == 0 {
		return
	}
	if useVectors {
		if g.Y == nil {
			lineWaves32(value.view(), slope.view(), &turns[0], &g.X[0], &g.Turns[0], &g.Weight[0])
		} else {
			planeWaves32(value.view(), slope.view(), &turns[0], &g.X[0], &g.Y[0], &g.Turns[0], &g.Weight[0])
		}
		return
	}
	for i, t := range turns {
		cosines, sines := value.Row(i), slope.Row(i)
		for j := range cosines {
			phase := t[0]*float64(g.X[j]) + float64(g.Turns[j])
			if g.Y != nil {
				phase += t[1] * float64(g.Y[j])
			}
			sin, cos := math.Sincos(2 * math.Pi * phase)
			cosines[j], sines[j] = g.Weight[j]*float32(cos), -g.Weight[j]*float32(sin)
		}
	}
}
