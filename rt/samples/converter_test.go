package samples

import (
	"bytes"
	"encoding/binary"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"extrap/internal/testenv"
)

var formats = []Format{Float32, Float16, BFloat16, Int16, Int8}

func mustConverter(t testing.TB, layout Layout) *Converter {
	t.Helper()
	converter, err := NewConverter(layout)
	if err != nil {
		t.Fatal(err)
	}
	return converter
}

// storedValue reads one number from the format's definition, with none of the package's code.
func storedValue(buffer []byte, index int, format Format) float64 {
	switch format {
	case Int8:
		return float64(int8(buffer[index]))
	case Float32:
		return float64(math.Float32frombits(binary.LittleEndian.Uint32(buffer[4*index:])))
	}
	bits := binary.LittleEndian.Uint16(buffer[2*index:])
	switch format {
	case Int16:
		return float64(int16(bits))
	case BFloat16:
		return float64(math.Float32frombits(uint32(bits) << 16))
	}
	sign, exponent, fraction := 1-2*float64(bits>>15), int(bits>>10&31), float64(bits&1023)
	switch {
	case exponent == 0:
		return sign * math.Ldexp(fraction, -24)
	case exponent < 31:
		return sign * math.Ldexp(1024+fraction, exponent-25)
	case fraction == 0:
		return math.Inf(int(sign))
	}
	return math.NaN()
}

func randomFrame(rng *rand.Rand, samples int, peak float64) []complex64 {
	frame := make([]complex64, samples)
	for i := range frame {
		frame[i] = complex64(complex(peak*(2*rng.Float64()-1), peak*(2*rng.Float64()-1)))
	}
	return frame
}

// checkLayout encodes and decodes a frame, and looks for each sample at the pair that the host expects.
func checkLayout(t *testing.T, layout Layout, peak float64, pairIndex func(port, tone int) int) {
	t.Helper()
	const guard = 0xa5
	precision := map[Format]float64{Float32: 0, Float16: 0x1p-10, BFloat16: 0x1p-8, Int16: 1.0 / 32767, Int8: 1.0 / 127}
	converter := mustConverter(t, layout)
	frame := randomFrame(rand.New(rand.NewPCG(1, 2)), layout.Ports*layout.Tones, peak)
	guarded := bytes.Repeat([]byte{guard}, converter.Bytes()+65)
	buffer := guarded[33:][:converter.Bytes()] // not aligned
	scale := float64(converter.Encode(buffer, frame))
	decoded := converter.Decode(make([]complex64, len(frame)+3), buffer)
	if len(decoded) != len(frame) {
		t.Fatalf("decoded %d samples, expected %d", len(decoded), len(frame))
	}
	for i, want := range frame {
		pair := pairIndex(i/layout.Tones, i%layout.Tones)
		stored := complex(storedValue(buffer, 2*pair, layout.Format), storedValue(buffer, 2*pair+1, layout.Format))
		if stored != complex128(decoded[i]) {
			t.Fatalf("%+v: sample %d decoded as %v, stored as %v", layout, i, decoded[i], stored)
		}
		miss := stored*complex(scale, 0) - complex128(want)
		if !(max(math.Abs(real(miss)), math.Abs(imag(miss))) <= peak*precision[layout.Format]) {
			t.Fatalf("%+v: sample %d is %v at scale %g, expected %v", layout, i, stored, scale, want)
		}
		size := layout.Format.PairBytes()
		copy(buffer[pair*size:], bytes.Repeat([]byte{guard}, size))
	}
	if at := slices.IndexFunc(guarded, func(b byte) bool { return b != guard }); at >= 0 {
		t.Fatalf("%+v: byte %d holds no sample and was written", layout, at-33)
	}
}

func TestHostStackBuffers(t *testing.T) {
	for name, host := range map[string]struct {
		formats   []Format
		layout    Layout
		pairIndex func(port, tone int) int
	}{
		"srsRAN [port][tone]": {
			[]Format{Float32, BFloat16}, Layout{Ports: 4, Tones: 273},
			func(port, tone int) int { return port*273 + tone },
		},
		"OpenAirInterface [rx][2 UE ports][2048 subcarriers], comb 2": {
			[]Format{Int16}, Layout{Ports: 8, Tones: 624, PortStride: 2 * 2048, ToneStride: 2},
			func(port, tone int) int { return (port*2+0)*2048 + 2*tone },
		},
		"FAPI, one UE port of [4][64][272]": {
			[]Format{Int8, Int16}, Layout{Ports: 64, Tones: 272},
			func(port, tone int) int { return port*272 + tone },
		},
		"Aerial 8x4x2 panel, ports adjacent, polarization fastest": {
			[]Format{Float16, Int16, Float32}, Layout{Ports: 64, Tones: 136, PortStride: 1, PortMap: interleavedPolarizations(32)},
			func(port, tone int) int { return tone*64 + port%32*2 + port/32 },
		},
	} {
		t.Run(name, func(t *testing.T) {
			for _, host.layout.Format = range host.formats {
				checkLayout(t, host.layout, 100, host.pairIndex)
			}
		})
	}
}

func interleavedPolarizations(elements int) []int {
	portMap := make([]int, 2*elements)
	for port := range portMap {
		portMap[port] = port%elements*2 + port/elements
	}
	return portMap
}

func TestRandomLayoutsAtAnyScale(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	for range 400 {
		layout := Layout{
			Format: formats[rng.IntN(len(formats))], Ports: 1 + rng.IntN(9), Tones: 1 + rng.IntN(40),
			PortStride: 1 + rng.IntN(90), ToneStride: 1 + rng.IntN(10),
		}
		if rng.IntN(2) == 0 {
			layout.PortMap = rng.Perm(layout.Ports)
		}
		pairIndex := func(port, tone int) int {
			if layout.PortMap != nil {
				port = layout.PortMap[port]
			}
			return port*layout.PortStride + tone*layout.ToneStride
		}
		places := map[int]bool{}
		for i := range layout.Ports * layout.Tones {
			places[pairIndex(i/layout.Tones, i%layout.Tones)] = true
		}
		overlaps := len(places) < layout.Ports*layout.Tones
		if err := layout.Validate(); (err != nil) != overlaps {
			t.Fatalf("%+v: overlap is %v, but Validate says %v", layout, overlaps, err)
		}
		if !overlaps {
			checkLayout(t, layout, math.Pow(10, 60*rng.Float64()-30), pairIndex)
		}
	}
}

func TestEveryBitPatternDecodes(t *testing.T) {
	buffer := make([]byte, 1<<17)
	for bits := range 1 << 16 {
		binary.LittleEndian.PutUint16(buffer[2*bits:], uint16(bits))
	}
	for _, format := range formats[1:] {
		for name, kernel := range map[string]func([]float32, []byte, Format){"chosen": widen, "portable": widenPortable} {
			values := make([]float32, 1<<16)
			kernel(values, buffer, format)
			for i, got := range values {
				if want := storedValue(buffer, i, format); float64(got) != want && (!math.IsNaN(want) || !math.IsNaN(float64(got))) {
					t.Fatalf("%s %s: number %d is %g, expected %g", name, format, i, got, want)
				}
			}
		}
	}
}

func TestKernelsRoundAlike(t *testing.T) {
	values := asHalves(randomFrame(rand.New(rand.NewPCG(5, 6)), 2001, 250))
	copy(values, []float32{1, 3, -1, -5, 2 + 0x1p-7, 2 + 0x3p-7, 2 + 0x1p-10, 2 + 0x3p-10, 1e-6}) // ties at gain 0.5
	for _, format := range formats[1:] {
		chosen, portable := make([]byte, 2*len(values)), make([]byte, 2*len(values))
		narrow(chosen, values, 0.5, format)
		narrowPortable(portable, values, 0.5, format)
		if !bytes.Equal(chosen, portable) {
			t.Errorf("%s: the kernels differ", format)
		}
	}
}

func TestScale(t *testing.T) {
	for _, c := range []struct {
		format           Format
		minScale         float64
		peak, wantScale  float32
		wantStoredAtPeak float64
	}{
		{Int16, 0, 32767, 1, 32767},
		{Int16, 0, 32767.6, 2, 16384},
		{Int16, 0, -32768, 2, -16384},
		{Int16, 0, 1, 0x1p-14, 16384},
		{Int16, 1, 100, 1, 100},
		{Int16, 1, 40000, 2, 20000},
		{Int16, 0, 0, 1, 0},
		{Int16, 0, 0x1p-120, 0x1p-126, 64},
		{Int8, 0, 127.9, 2, 64},
		{Int8, 0, math.MaxFloat32, 0x1p122, 64},
		{Float16, 0, 65504, 1, 65504},
		{Float16, 0, 65536, 2, 32768},
		{Float16, 0, 0x1p-30, 0x1p-45, 32768},
		{BFloat16, 0, 0x1p-30, 1, 0x1p-30},
		{BFloat16, 0, math.MaxFloat32, 2, 0x1p127},
	} {
		converter := mustConverter(t, Layout{Format: c.format, Ports: 1, Tones: 9, MinScale: c.minScale})
		for at := range 18 { // each lane, and the tail
			frame, buffer := make([]complex64, 9), make([]byte, converter.Bytes())
			asHalves(frame)[at] = c.peak
			scale := converter.Encode(buffer, frame)
			if stored := storedValue(buffer, at, c.format); scale != c.wantScale || stored != c.wantStoredAtPeak {
				t.Fatalf("%+v: stored %g at scale %g", c, stored, scale)
			}
		}
	}
}

func TestNonFiniteFrameStoresZeros(t *testing.T) {
	for _, format := range formats[1:] {
		for _, bad := range []float64{math.NaN(), math.Inf(-1)} {
			converter := mustConverter(t, Layout{Format: format, Ports: 2, Tones: 200})
			frame, buffer := randomFrame(rand.New(rand.NewPCG(7, 8)), 400, 1), bytes.Repeat([]byte{1}, converter.Bytes())
			frame[17] = complex(0, float32(bad))
			if scale := converter.Encode(buffer, frame); !math.IsNaN(float64(scale)) || slices.Max(buffer) != 0 {
				t.Errorf("%s with %g: scale %g, largest byte %d", format, bad, scale, slices.Max(buffer))
			}
		}
	}
}

func TestImpossibleLayouts(t *testing.T) {
	for want, layout := range map[string]Layout{
		`format is "int12"`:       {Format: "int12", Ports: 2, Tones: 4},
		"0 ports":                 {Format: Int8, Tones: 4},
		"port_stride is -1":       {Format: Int8, Ports: 2, Tones: 4, PortStride: -1},
		"tone_stride is -2":       {Format: Int8, Ports: 2, Tones: 4, ToneStride: -2},
		"put port 1 on tone 3":    {Format: Int8, Ports: 2, Tones: 4, PortStride: 3},
		"expected at most":        {Format: Int8, Ports: 2, Tones: 4, PortStride: MaxPairs},
		"port_map has 1 entries":  {Format: Int8, Ports: 2, Tones: 4, PortMap: []int{0}},
		"port_map holds 2,":       {Format: Int8, Ports: 2, Tones: 4, PortMap: []int{1, 2}},
		"port_map holds 1 twice,": {Format: Int8, Ports: 2, Tones: 4, PortMap: []int{1, 1}},
		"min_scale is -1":         {Format: Int8, Ports: 2, Tones: 4, MinScale: -1},
	} {
		_, err := NewConverter(layout)
		testenv.WantError(t, err, want)
	}
}

func forEachReferenceLayout(t testing.TB, visit func(name string, decode, encode func())) {
	for _, format := range formats {
		for name, portStride := range map[string]int{"packed": 0, "transposed": 1} {
			converter := mustConverter(t, Layout{Format: format, Ports: 128, Tones: 32, PortStride: portStride})
			frame, buffer := randomFrame(rand.New(rand.NewPCG(9, 10)), 4096, 1), make([]byte, converter.Bytes())
			converter.Encode(buffer, frame)
			visit(string(format)+"/"+name, func() { converter.Decode(frame, buffer) }, func() { converter.Encode(buffer, frame) })
		}
	}
}

func TestNoAllocation(t *testing.T) {
	forEachReferenceLayout(t, func(name string, decode, encode func()) {
		if count := testing.AllocsPerRun(5, func() { decode(); encode() }); count != 0 {
			t.Errorf("%s allocates %g times", name, count)
		}
	})
}

func BenchmarkConvert(b *testing.B) {
	forEachReferenceLayout(b, func(name string, decode, encode func()) {
		for direction, convert := range map[string]func(){"/decode": decode, "/encode": encode} {
			b.Run(name+direction, func(b *testing.B) {
				for b.Loop() {
					convert()
				}
			})
		}
	})
}

func TestOnlyAFramesOwnLayoutIsViewed(t *testing.T) {
	for name, change := range map[string]func(*Layout){
		"own": func(*Layout) {}, "int16": func(l *Layout) { l.Format = Int16 }, "conjugate": func(l *Layout) { l.Conjugate = true },
		"reversed": func(l *Layout) { l.ReverseTones = true }, "FFT order": func(l *Layout) { l.FFTOrder = true },
		"port map": func(l *Layout) { l.PortMap = []int{1, 0} }, "port gaps": func(l *Layout) { l.PortStride = 5 },
		"tone gaps": func(l *Layout) { l.PortStride, l.ToneStride = 8, 2 }, "UE port gaps": func(l *Layout) { l.UEPortStride = 9 },
	} {
		layout := Layout{Format: Float32, UEPorts: 2, Ports: 2, Tones: 4}
		change(&layout)
		c, memory := mustConverter(t, layout), make([]complex64, 64)
		for i := range memory {
			memory[i] = complex(float32(i), 1)
		}
		buffer := AsBytes(memory)[:c.Bytes()]
		if view := c.View(buffer); (view != nil) != (name == "own") || view != nil && !slices.Equal(view, c.Decode(make([]complex64, 16), buffer)) {
			t.Errorf("%s: the view is %v", name, view)
		}
	}
}
