package calibration

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"extrap/dsp"
	"extrap/internal/testenv"
)

// faultyPanel is a random array with its faults written out plainly.
type faultyPanel struct {
	g                 dsp.Geometry
	receive, transmit []complex64
	coupling          []Coupling
	random            *rand.Rand
}

func newFaultyPanel(columns, rows, tones int, leak float64) faultyPanel {
	p := faultyPanel{g: dsp.ReferenceGeometry(), random: rand.New(rand.NewPCG(1, 2))}
	p.g.Array.Columns, p.g.Array.Rows, p.g.Array.Polarizations, p.g.Uplink.Tones, p.g.Downlink.Tones = columns, rows, 2, tones, tones+1
	p.receive, p.transmit, p.coupling = p.draw(p.g.UplinkSamples()), p.draw(p.g.DownlinkSamples()), make([]Coupling, p.g.Array.Ports())
	for port := range p.coupling {
		for side, neighbour := range Neighbours(p.g.Array, port) {
			if neighbour != NoNeighbour {
				p.coupling[port][side] = cmplx.Rect(leak, 7*p.random.Float64())
			}
		}
	}
	return p
}

func (p faultyPanel) draw(count int) []complex64 {
	values := make([]complex64, count)
	for i := range values {
		values[i] = complex64(cmplx.Rect(0.8+0.4*p.random.Float64(), 7*p.random.Float64()))
	}
	return values
}

func (p faultyPanel) measure(frame, response []complex64) []complex64 {
	measured, tones := slices.Clone(frame), len(frame)/len(p.coupling)
	for at := range measured {
		for side, neighbour := range Neighbours(p.g.Array, at/tones) {
			if neighbour != NoNeighbour {
				measured[at] += complex64(p.coupling[at/tones][side]) * frame[neighbour*tones+at%tones]
			}
		}
		measured[at] *= response[at]
	}
	return measured
}

func (p faultyPanel) calibration(t testing.TB) *Calibration {
	t.Helper()
	c, err := New(p.g, p.receive, p.transmit, p.coupling)
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func near(a, b complex64) bool { return cmplx.Abs(complex128(a-b)) < 1e-3 }

func TestCouplingIsUndoneAndPutBack(t *testing.T) {
	for _, size := range [][2]int{{8, 4}, {3, 7}, {6, 1}, {1, 6}, {1, 1}} {
		for _, leak := range []float64{0.05, 0.2} {
			p := newFaultyPanel(size[0], size[1], 5, leak)
			c, uplink, downlink := p.calibration(t), p.draw(p.g.UplinkSamples()), p.draw(p.g.DownlinkSamples())
			corrected, applied := p.measure(uplink, p.receive), slices.Clone(downlink)
			c.CorrectUplink(corrected)
			c.ApplyDownlink(applied)
			if !slices.EqualFunc(corrected, uplink, near) || !slices.EqualFunc(applied, p.measure(downlink, p.transmit), near) {
				t.Errorf("%v elements, leak %g: the uplink is not restored, or the downlink is not as measured", size, leak)
			}
			if c.CorrectDownlink(applied); !slices.EqualFunc(applied, downlink, near) {
				t.Errorf("%v elements, leak %g: the downlink is not restored", size, leak)
			}
		}
	}
}

func TestARangeIsCorrectedAloneAndNaNStaysPut(t *testing.T) {
	const tones, first, count, dead, gap = 12, 3, 6, 5, 4
	p := newFaultyPanel(4, 4, tones, 0.05)
	p.g.DeadPorts = []int{dead}
	c, uplink := p.calibration(t), p.draw(p.g.UplinkSamples())
	clear(uplink[dead*tones:][:tones]) // what a dead port's element leaks cannot be taken out
	measured := p.measure(uplink, p.receive)
	for at := range measured {
		if at/tones == dead || at%tones == gap {
			measured[at] = complex64(cmplx.NaN())
		}
	}
	corrected := slices.Clone(measured)
	c.CorrectUplinkTones(corrected, first, count)
	for at, z := range corrected {
		switch tone := at % tones; {
		case at/tones == dead || tone == gap:
		case tone >= first && tone < first+count && !near(z, uplink[at]), (tone < first || tone >= first+count) && z != measured[at]:
			t.Fatalf("port %d, tone %d is %g", at/tones, tone, z)
		}
	}
	downlink := p.draw(p.g.DownlinkSamples())
	if allocations := testing.AllocsPerRun(3, func() { c.CorrectUplinkTones(corrected, first, count); c.ApplyDownlink(downlink) }); allocations != 0 {
		t.Errorf("%g allocations", allocations)
	}
}

func TestNoiseGainCountsTheCoupling(t *testing.T) {
	p := newFaultyPanel(8, 4, 200, 0.12)
	c, noise := p.calibration(t), p.draw(p.g.UplinkSamples())
	energy := func() (sum float64) {
		for _, z := range noise {
			sum += power(complex128(z))
		}
		return sum
	}
	before := energy()
	if c.CorrectUplink(noise); math.Abs(energy()/before/c.NoiseGain()-1) > 0.02 {
		t.Errorf("the noise grows by %.3f, and is said to by %.3f", energy()/before, c.NoiseGain())
	}
}

func TestStoredFormat2(t *testing.T) {
	const stored = "testdata/v2.npy"
	receive, transmit := []complex64{1, 2, 4, 1i, 2i, -1, -2, -4, -1i, -2i}, []complex64{3, 5, 7, 3i, 5i, 7i}
	p := faultyPanel{g: smallGeometry(), coupling: []Coupling{{3: 0.125}, {2: -0.25i}}, random: rand.New(rand.NewPCG(1, 2))}
	rows := AppendRow(AppendRow(nil, receive[:5], transmit[:3], &p.coupling[0]), receive[5:], transmit[3:], &p.coupling[1])
	uplink, downlink := p.draw(10), p.draw(6)
	for _, c := range []struct {
		receivePath, transmitPath string
		transmit                  []complex64
	}{
		{stored, stored, transmit},
		{saveResponse(t, rows, 2, 13), "testdata/v1.npy", transmit},
		{stored, "", slices.Repeat([]complex64{1}, 6)},
	} {
		loaded, err := Load(p.g, c.receivePath, c.transmitPath)
		if err != nil {
			t.Fatal(err)
		}
		corrected, applied := p.measure(uplink, receive), slices.Clone(downlink)
		loaded.CorrectUplink(corrected)
		loaded.ApplyDownlink(applied)
		if !slices.EqualFunc(corrected, uplink, near) || !slices.EqualFunc(applied, p.measure(downlink, c.transmit), near) {
			t.Errorf("%s and %q: uplink %v, downlink %v", c.receivePath, c.transmitPath, corrected, applied)
		}
	}
}

func TestBadCouplingIsRefusedWithTheCause(t *testing.T) {
	ones := slices.Repeat([]complex64{1}, 8)
	file := func(first, second Coupling) string {
		return saveResponse(t, AppendRow(AppendRow(nil, ones, nil, &first), ones, nil, &second), 2, 13)
	}
	for path, fragment := range map[string]string{
		saveResponse(t, slices.Repeat([]complex64{1}, 26), 2, 13): "for other bands",
		file(Coupling{0: 0.1}, Coupling{}):                        "beyond the edge of 2 columns and 1 rows",
		file(Coupling{}, Coupling{2: cmplx.NaN()}):                "port 1 has a coupling of (NaN",
		file(Coupling{3: 0.99}, Coupling{2: 0.99}):                "too strong",
	} {
		_, err := Load(smallGeometry(), path, "")
		testenv.WantError(t, err, "calibration.receive", path, fragment)
	}
}

// Whatever file is accepted must keep a finite frame finite.
func FuzzLoad(f *testing.F) {
	for _, name := range []string{"testdata/v1.npy", "testdata/v2.npy"} {
		data, err := os.ReadFile(name)
		if err != nil {
			f.Fatal(err)
		}
		f.Add(data)
	}
	path := filepath.Join(f.TempDir(), "response.npy")
	f.Fuzz(func(t *testing.T, data []byte) {
		if err := os.WriteFile(path, data, 0o600); err != nil {
			t.Fatal(err)
		}
		c, err := Load(smallGeometry(), path, path)
		if err != nil {
			t.Skip(err)
		}
		frame := slices.Repeat([]complex64{1}, 16)
		c.CorrectUplink(frame[:10])
		c.ApplyDownlink(frame[10:])
		if slices.ContainsFunc(frame, func(z complex64) bool { return !(cmplx.Abs(complex128(z)) < math.MaxFloat32) }) {
			t.Errorf("the frames became %v", frame)
		}
	})
}

func BenchmarkBothBands(b *testing.B) {
	p := newFaultyPanel(8, 4, 136, 0.05)
	c, uplink, downlink := p.calibration(b), p.draw(p.g.UplinkSamples()), p.draw(p.g.DownlinkSamples())
	frame := make([]complex64, len(downlink))
	for b.Loop() {
		copy(frame, uplink)
		c.CorrectUplink(frame)
		copy(frame, downlink)
		c.ApplyDownlink(frame)
	}
}
