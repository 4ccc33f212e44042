package simd

import (
	"strings"
	"testing"
)

func TestChoose(t *testing.T) {
	for _, c := range []struct {
		wanted  string
		want    Variant
		refused bool
	}{{"", AVX2, false}, {"portable", Portable, false}, {"avx512", AVX2, true}, {"fast", AVX2, true}} {
		got, err := choose(c.wanted, []Variant{AVX2, Portable})
		if got != c.want || (err != nil) != c.refused || err != nil && !strings.Contains(err.Error(), c.wanted) {
			t.Errorf("%q gives %s, %v", c.wanted, got, err)
		}
	}
}
