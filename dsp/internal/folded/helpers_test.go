package kernel

import (
	"bytes"
	"math/cmplx"
	"math/rand/v2"
	"testing"
	"unsafe"
)

// Every test compares a kernel with a plain double-precision loop or with gonum, and runs under noasm too.

func seeded() *rand.Rand { return rand.New(rand.NewPCG(1, 2)) }

// guarded returns n zero values between guard bytes, which are checked when the test ends.
// The guards are NaNs, so a kernel that reads them fails too.
func guarded[T any](t testing.TB, n int) []T {
	const guardBytes = 256
	var element T
	size := n * int(unsafe.Sizeof(element))
	memory := bytes.Repeat([]byte{0xFF}, size+2*guardBytes+64)
	memory = memory[-uintptr(unsafe.Pointer(&memory[0]))%64:]
	clear(memory[guardBytes : guardBytes+size])
	t.Cleanup(func() {
		intact := bytes.Repeat([]byte{0xFF}, guardBytes)
		if !bytes.Equal(memory[:guardBytes], intact) || !bytes.Equal(memory[guardBytes+size:][:guardBytes], intact) {
			t.Errorf("a kernel wrote outside a []%T of length %d", element, n)
		}
	})
	return unsafe.Slice((*T)(unsafe.Pointer(&memory[guardBytes])), n)
}

// random is guarded, filled with normal values. T is made of float32s.
func random[T any](t testing.TB, rng *rand.Rand, n int) []T {
	values := guarded[T](t, n)
	floats := unsafe.Slice((*float32)(unsafe.Pointer(&values[0])), n*int(unsafe.Sizeof(values[0]))/4)
	for i := range floats {
		floats[i] = float32(rng.NormFloat64())
	}
	return values
}

func random64(t testing.TB, rng *rand.Rand, n int) []float64 {
	values := guarded[float64](t, n)
	for i := range values {
		values[i] = rng.NormFloat64()
	}
	return values
}

func toneOf(blocks []CVec, tone int) complex128 {
	return complex128(blocks[tone/Lanes].At(tone % Lanes))
}

func wide(x float32) complex128 { return complex(float64(x), 0) }

func near(t *testing.T, what string, got, want complex128, tolerance float64) {
	t.Helper()
	if !(cmplx.Abs(got-want) <= tolerance) {
		t.Fatalf("%s is %v, expected %v within %g", what, got, want, tolerance)
	}
}

// testShapes covers one block and odd counts, with and without a table for each block.
func testShapes() []Shape {
	shapes := []Shape{{1, 2, 4, 0}, {4, 8, 16, 0}, {3, 6, 12, 1}, {5, 2, 20, 1}}
	for i := range shapes {
		shapes[i].TableStep *= shapes[i].TableLen()
	}
	return shapes
}

func randomTable(t testing.TB, rng *rand.Rand, s *Shape) []Vec {
	return random[Vec](t, rng, (s.Blocks-1)*s.TableStep+s.TableLen())
}
