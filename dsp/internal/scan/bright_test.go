package scan

import (
	"cmp"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestTheBrightestMaximaArePickedAcrossTheGridsEdges(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for _, sizes := range [][2]int{{1, 1}, {1, 7}, {9, 1}, {12, 6}, {24, 24}} {
		for _, share := range []float32{0, 0.9} {
			powers := make([]float32, sizes[0]*sizes[1])
			for i := range powers {
				powers[i] = rng.Float32()
			}
			at := func(i, j int) float32 { return powers[(i+sizes[0])%sizes[0]+(j+sizes[1])%sizes[1]*sizes[0]] }
			var got, want []int
			for beam, power := range powers {
				if i, j := beam%sizes[0], beam/sizes[0]; power >= max(at(i-1, j), at(i+1, j), at(i, j-1), at(i, j+1), share*slices.Max(powers)) {
					want = append(want, beam)
				}
			}
			slices.SortFunc(want, func(a, b int) int { return cmp.Compare(powers[b], powers[a]) })
			p := newPicker(sizes)
			for _, bright := range p.pick(powers, share) {
				got = append(got, bright.beam())
			}
			if want = want[:min(len(want), brightBeams)]; !slices.Equal(got, want) {
				t.Errorf("%v, share %g: the beams are %v, expected %v", sizes, share, got, want)
			}
		}
	}
}
