package ndarray

import (
	"bytes"
	"math"
	"slices"
	"strings"
	"testing"

	"extrap/internal/testenv"
)

func TestHalfPrecision(t *testing.T) {
	for bits, want := range map[uint16]float64{0: 0, 1: 0x1p-24, 0x3ff: 0x3ffp-24, 0x400: 0x1p-14, 0x3c00: 1, 0xc100: -2.5, 0x7bff: 65504, 0xfc00: math.Inf(-1)} {
		if got := halfToFloat(bits); got != want {
			t.Errorf("%#x is %g, expected %g", bits, got, want)
		}
	}
	if !math.IsNaN(halfToFloat(0x7e00)) {
		t.Error("0x7e00 is a number")
	}
}

func TestAFortranArrayLoadsInCOrder(t *testing.T) {
	bytesType := Type{Kind: Uint, Bytes: 1}
	array := Array{Header: Header{bytesType, []int{2, 2, 3}, true}, Real: Plane{bytesType, bytes.NewReader([]byte{0, 6, 3, 9, 1, 7, 4, 10, 2, 8, 5, 11})}}
	if got, err := array.Floats(); len(got) != 12 || !slices.IsSorted(got) {
		t.Errorf("got %v, %v", got, err)
	}
}

func TestUnpackStopsAtTheClaimedSize(t *testing.T) {
	file := NewFile(nil, 0)
	defer file.Close()
	stream := strings.NewReader(strings.Repeat("x", 1000))
	_, err := file.Unpack(stream, 10)
	testenv.WantError(t, err, "10 bytes")
	if stream.Len() < 989 {
		t.Errorf("%d bytes were unpacked, expected at most 11", 1000-stream.Len())
	}
	_, err = file.Unpack(stream, MaxUnpackedBytes+1)
	testenv.WantError(t, err, "64 GiB")
}
