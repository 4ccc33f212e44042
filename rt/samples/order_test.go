package samples

import (
	"math/rand/v2"
	"slices"
	"testing"
)

// pairNumber is where a sample lies, straight from Layout's definition.
func pairNumber(l Layout, uePort, port, tone int) int {
	portStride, toneStride := l.Strides()
	if l.ReverseTones {
		tone = l.Tones - 1 - tone
	}
	if l.FFTOrder {
		tone = (tone + (l.Tones+1)/2) % l.Tones
	}
	if l.PortMap != nil {
		port = l.PortMap[port]
	}
	return uePort*l.uePortStride() + port*portStride + tone*toneStride
}

func randomOrderedLayout(rng *rand.Rand) Layout {
	l := Layout{
		Format: formats[rng.IntN(len(formats))], Ports: 1 + rng.IntN(4), Tones: 1 + rng.IntN(300), UEPorts: 1 + rng.IntN(3), MinScale: 1,
		FFTOrder: rng.IntN(2) == 0, ReverseTones: rng.IntN(2) == 0, Conjugate: rng.IntN(2) == 0,
	}
	switch rng.IntN(4) {
	case 0:
		l.PortStride, l.PortMap = 1, rng.Perm(l.Ports)
	case 1: // as OpenAirInterface has them
		l.PortStride, l.UEPortStride, l.ToneStride = l.UEPorts*2048, 2048, 4
	case 2:
		l.UEPortStride, l.ToneStride = 1, l.UEPorts
	}
	return l
}

func TestUEPortsToneOrdersAndRanges(t *testing.T) {
	const untouched = 1000
	rng := rand.New(rand.NewPCG(5, 6))
	for range 400 {
		l := randomOrderedLayout(rng)
		converter, frame := mustConverter(t, l), make([]complex64, (1+rng.IntN(l.UEPorts))*l.Ports*l.Tones)
		for i := range frame {
			frame[i] = complex(float32(rng.IntN(200)-100), float32(rng.IntN(200)-100)) // exact in every format
		}
		buffer, decoded := make([]byte, converter.Bytes()), slices.Repeat([]complex64{untouched}, len(frame))
		first := rng.IntN(l.Tones) * rng.IntN(2)
		count := l.Tones - first - rng.IntN(l.Tones-first)*rng.IntN(2)
		if allocations := testing.AllocsPerRun(3, func() {
			converter.Encode(buffer, frame)
			converter.DecodeTones(decoded, buffer, first, count)
		}); allocations != 0 {
			t.Fatalf("%+v: %v allocations", l, allocations)
		}
		for i, want := range frame {
			tone := i % l.Tones
			pair := pairNumber(l, i/l.Tones/l.Ports, i/l.Tones%l.Ports, tone)
			re, im := storedValue(buffer, 2*pair, l.Format), storedValue(buffer, 2*pair+1, l.Format)
			if l.Conjugate {
				im = -im
			}
			if complex64(complex(re, im)) != want {
				t.Fatalf("%+v: sample %d is stored as %v, %v, expected %v", l, i, re, im, want)
			}
			if tone < first || tone >= first+count {
				want = untouched
			}
			if decoded[i] != want {
				t.Fatalf("%+v, %d tones from %d: sample %d is decoded as %v, expected %v", l, count, first, i, decoded[i], want)
			}
		}
	}
}

func TestUEPortsAreRefusedJustWhenTheyOverlap(t *testing.T) {
	rng := rand.New(rand.NewPCG(7, 8))
	for range 3000 {
		l := Layout{
			Format: Int8, Ports: 1 + rng.IntN(3), Tones: 1 + rng.IntN(4), UEPorts: 1 + rng.IntN(4),
			PortStride: rng.IntN(14), ToneStride: rng.IntN(6), UEPortStride: rng.IntN(20),
		}
		pairs := map[int]bool{}
		for i := range l.UEPorts * l.Ports * l.Tones {
			pairs[pairNumber(l, i/l.Tones/l.Ports, i/l.Tones%l.Ports, i%l.Tones)] = true
		}
		if err := l.Validate(); (err == nil) != (len(pairs) == l.UEPorts*l.Ports*l.Tones) {
			t.Fatalf("%+v has %d distinct pairs: %v", l, len(pairs), err)
		}
	}
}
