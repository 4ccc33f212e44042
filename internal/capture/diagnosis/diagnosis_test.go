package diagnosis

import (
	"flag"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"extrap/internal/format/npy"
	"extrap/internal/format/trace"
	"extrap/internal/sim/cell"
	"extrap/internal/sim/render"
	"extrap/rt/config"
)

var (
	nan = complex(float32(math.NaN()), 0)
	inf = complex(0, float32(math.Inf(1)))
)

func smallPanel() config.Config { return panel(2, 4, 2, 68, 720e3) }

func inStreets(c *cell.Conditions) { c.Preset = "dense" }

func wantOnly(t *testing.T, s capture, kind Kind, fragments ...string) {
	t.Helper()
	d := s.examine(t)
	if len(d.Findings) != 1 || d.Findings[0].Kind != kind {
		t.Fatalf("got %q, expected only %s", d.Findings, kind)
	}
	for _, fragment := range fragments {
		if !strings.Contains(d.Findings[0].String(), fragment) {
			t.Errorf("%q lacks %q", d.Findings[0], fragment)
		}
	}
}

func wantNone(t *testing.T, s capture) {
	t.Helper()
	if d := s.examine(t); len(d.Findings) > 0 || d.Usable == 0 {
		t.Errorf("got %q from %d usable frames", d.Findings, d.Usable)
	}
}

func TestCleanCellsDrawNoWarning(t *testing.T) {
	for name, change := range map[string]func(*cell.Conditions){
		"the mix":          func(*cell.Conditions) {},
		"no noise":         func(c *cell.Conditions) { c.MinSNRdB, c.MaxSNRdB = math.Inf(1), math.Inf(1) },
		"0 dB and a panel": func(c *cell.Conditions) { c.MinSNRdB, c.MaxSNRdB, c.PortErrors = 0, 0, render.PanelFaults(1) },
		"absolute delays":  func(c *cell.Conditions) { c.TimingAdvance = false },
		"interference":     func(c *cell.Conditions) { c.Interferers, c.MinSIRdB, c.MaxSIRdB = 2, 0, 0 },
		"CDL":              func(c *cell.Conditions) { c.Preset = "CDL-C-100" },
		"a standing user":  func(c *cell.Conditions) { c.Soundings, c.SpeedMps = 30, 0.01 },
		"hops":             func(c *cell.Conditions) { c.Soundings, c.UsersAtOnce, c.Hops, c.UEPorts = 4, 10, 4, 2 },
	} {
		t.Run(name, func(t *testing.T) {
			s := simulate(t, smallPanel(), 30, change)
			wantNone(t, s)
			wantNone(t, capture{s.frames[:1], s.config})
		})
	}
}

func TestWhatTheEstimatorMendsDrawsNoWarning(t *testing.T) {
	clean := simulate(t, smallPanel(), 30, inStreets)
	for name, spoil := range map[string]func(capture) capture{
		"dead port":          disturbed(0, func(port, _ int) bool { return port == 5 }),
		"noisy port":         disturbed(10, func(port, _ int) bool { return port == 5 }),
		"guard tones and DC": disturbed(0, func(_, tone int) bool { return tone < 3 || tone == 34 || tone > 65 }),
		"comb":               disturbed(0, func(_, tone int) bool { return tone%2 == 1 }),
		"spur":               disturbed(10, func(_, tone int) bool { return tone == 34 }),
		"weak interferer":    disturbed(1, func(_, tone int) bool { return tone == 50 || tone == 51 }),
		"coarse integers": func(s capture) capture {
			round := func(x float32) float32 { return float32(math.Round(float64(4 * x))) }
			return s.spoilt(func(f, p, k int) complex64 { return complex(round(real(s.at(f, p, k))), round(imag(s.at(f, p, k)))) })
		},
		"a flat channel": func(s capture) capture { return s.spoilt(func(int, int, int) complex64 { return 1 }) },
	} {
		t.Run(name, func(t *testing.T) { wantNone(t, spoil(clean)) })
	}
}

func TestMisreadingsAreNamedWithTheirMend(t *testing.T) {
	guarded := disturbed(0, func(_, tone int) bool { return tone < 4 || tone > 62 })
	for name, c := range map[string]config.Config{"dual-polarized": smallPanel(), "odd sizes": panel(2, 5, 3, 67, 360e3)} {
		clean := simulate(t, c, 30, inStreets)
		for fault, want := range map[string]struct {
			spoil    func(capture) capture
			kind     Kind
			fragment string
		}{
			"FFT order":       {inFFTOrder, FFTOrder, "--fft-order"},
			"guarded FFT":     {func(s capture) capture { return inFFTOrder(guarded(s)) }, FFTOrder, "--fft-order"},
			"a small step":    {stepped(0.75, by(0.1)), PhaseStep, "calibration.receive"},
			"a middle step":   {stepped(0.5, by(0.5)), PhaseStep, "between sub-bands before tone 3"},
			"a changing step": {stepped(0.25, func(frame int) float64 { return 0.37 * float64(frame) }), PhaseStep, "differs between frames"},
			"conjugated":      {conjugated, Mirrored, "--conjugate"},
			"reversed":        {reversed, Mirrored, "--reverse-tones"},
			"swapped":         {wired("polarizations,rows,columns"), PortOrder, "--port-order polarizations,rows,columns"},
			"interleaved":     {wired("columns,rows,polarizations"), PortOrder, "--port-order columns,rows,polarizations"},
			"both":            {wired("rows,columns,polarizations"), PortOrder, "--port-order rows,columns,polarizations"},
			"copies":          {halfCopied, CopiedPorts, "array.polarizations = 1"},
			"clipped":         {clippedAt(1.2), Clipped, "less gain"},
			"half a window":   {withUserAt(0.5, 1), CyclicShift, "delay.max_ns"},
			"an eighth":       {withUserAt(0.125, 1), CyclicShift, "delay.max_ns"},
			"weak and late":   {withUserAt(0.6, 0.5), CyclicShift, "delay.max_ns"},
			"a weak third":    {withUserAt(1.0/3, 0.4), CyclicShift, "delay.max_ns"},
		} {
			t.Run(name+"/"+fault, func(t *testing.T) { wantOnly(t, want.spoil(clean), want.kind, want.fragment) })
		}
	}
}

func TestRarerMisreadings(t *testing.T) {
	s := simulate(t, smallPanel(), 30, inStreets)
	for kind, want := range map[Kind]struct {
		sample   func(frame, port, tone int) complex64
		fragment string
	}{
		RepeatedTones: {func(f, p, k int) complex64 { return s.at(f, p, k/4*4) }, "uplink.comb = 4"},
		CopiedPorts:   {func(f, p, k int) complex64 { return s.at(f, min(p, 14), k) * complex(0, float32(1+p/15)) }, "array.dead_ports = [15]"},
		NoDelays:      {func(f, p, k int) complex64 { return turned(s.at(f, p, k), float64(k*k)/136) }, "not divided out"},
		EarlyPaths:    {func(f, p, k int) complex64 { return turned(s.at(f, p, k), 0.11*float64(k)) }, "delay.min_ns = -3"},
		Uncalibrated:  {func(f, p, k int) complex64 { return turned(s.at(f, p, k), 0.1*math.Sin(float64(p*p))) }, "extrap calibrate"},
		RealOnly:      {func(f, p, k int) complex64 { return complex(real(s.at(f, p, k)), 0) }, "cast to real"},
		Empty:         {func(int, int, int) complex64 { return 0 }, "comb_offset"},
	} {
		t.Run(string(kind), func(t *testing.T) { wantOnly(t, s.spoilt(want.sample), kind, want.fragment) })
	}
	wide := simulate(t, panel(1, 8, 2, 32, 720e3), 30, inStreets)
	wide.config.Array.Columns, wide.config.Array.Rows = 4, 4
	wantOnly(t, wide, PortOrder, "array.columns = 8 and array.rows = 2")
}

func TestFFTOrderShowsUnderInterference(t *testing.T) {
	s := simulate(t, smallPanel(), 40, func(c *cell.Conditions) { c.Interferers, c.MinSIRdB, c.MaxSIRdB = 2, 0, 0 })
	wantOnly(t, inFFTOrder(s), FFTOrder)
}

func TestSquintTellsConjugationFromReversedTones(t *testing.T) {
	s := simulate(t, panel(1, 8, 2, 68, 1.44e6), 60, func(c *cell.Conditions) { c.MinSNRdB, c.MaxSNRdB = 30, 30 })
	wantOnly(t, conjugated(s), Mirrored, "give --conjugate (input.conjugate), which")
	wantOnly(t, reversed(s), Mirrored, "give --reverse-tones (input.reverse_tones), which")
}

func TestTheAdvisedKeysEndTheWarning(t *testing.T) {
	clean := simulate(t, smallPanel(), 30, inStreets)
	shifted := withUserAt(0.5, 1)(clean)
	shifted.config.Delay.MaxNs = 550
	wantNone(t, shifted)

	step := stepped(0.25, by(0.5))
	ones := capture{clean.frames[:1], clean.config}.spoilt(func(int, int, int) complex64 { return 1 })
	calibrated := step(clean)
	calibrated.config.Calibration.Receive = filepath.Join(t.TempDir(), "receive.npy")
	if err := npy.Save(calibrated.config.Calibration.Receive, step(ones).frames[0].Uplink, 16, 68); err != nil {
		t.Fatal(err)
	}
	wantNone(t, calibrated)
}

func TestNaNIsNamedWithTheKeyThatMasksIt(t *testing.T) {
	s := simulate(t, smallPanel(), 4, inStreets)
	where := func(value complex64, isBad func(frame, port, tone int) bool) capture {
		return s.spoilt(func(f, p, k int) complex64 {
			if isBad(f, p, k) {
				return value
			}
			return s.at(f, p, k)
		})
	}
	port := where(nan, func(_, p, _ int) bool { return p == 5 || p == 2 })
	port.config.Array.DeadPorts = []int{2}
	wantOnly(t, port, NonFinite, "on port 5 ", "array.dead_ports = [2, 5]")
	port.config.Array.DeadPorts = []int{2, 5}
	wantNone(t, port)
	wantOnly(t, where(inf, func(_, _, k int) bool { return k == 0 || k == 1 || k == 34 }), NonFinite, "tones 0-1, 34", "uplink.missing_tones = [0, 1, 34]")
	wantOnly(t, where(nan, func(f, p, k int) bool { return f == 2 && p == 3 && k == 7 }), NonFinite, "tone 7", "frame 2")
	wantOnly(t, where(nan, func(_, _, k int) bool { return k%4 != 1 }), NonFinite, "uplink.comb = 4 and uplink.comb_offset = 1")
	wantOnly(t, where(nan, func(f, _, k int) bool { return k/17 != f }), NonFinite, "--requests")
	wantOnly(t, where(nan, func(f, _, _ int) bool { return f == 1 }), NonFinite, "nearly every sample", "frame 1")
	most := where(nan, func(_, p, _ int) bool { return p < 8 })
	wantOnly(t, most, NonFinite, "ports 0-7")
}

func TestAnyFramesGiveFiniteFigures(t *testing.T) {
	if err := flag.Set("rapid.seed", "1"); err != nil {
		t.Fatal(err)
	}
	rapid.Check(t, func(t *rapid.T) {
		size := func(name string, low, high int) int { return rapid.IntRange(low, high).Draw(t, name) }
		c := panel(size("polarizations", 1, 2), size("columns", 1, 3), size("rows", 1, 2), size("tones", 4, 20), 1e6)
		frames, samples := make([]trace.Frame, size("frames", 1, 20)), c.Geometry().UplinkSamples()
		values := rapid.SliceOfN(rapid.SampledFrom([]complex64{0, 1, -1i, 2 + 1i, 3e38, 1e-42, nan, inf}), 1, 50).Draw(t, "values")
		for i := range frames {
			frames[i] = trace.Frame{FirstTone: size("first", -1, 3), Uplink: slices.Repeat(values, samples+1)[i%len(values):][:samples]}
		}
		d, err := examine(frames, c)
		if err != nil {
			t.Fatal(err)
		}
		for _, finding := range d.Findings {
			if text := strings.ReplaceAll(finding.String(), "NaN or Inf", ""); strings.Contains(text, "NaN") || strings.Contains(text, "Inf") {
				t.Fatal(text)
			}
		}
		if d.Usable == 0 {
			return
		}
		o := d.Overview()
		for _, value := range slices.Concat(slices.Concat(o.ByPortAndTone...), slices.Concat(o.ByDirection...), o.ByDelay, []float64{o.PlaneWaveShare}) {
			if !(value >= 0 && value < math.Inf(1)) {
				t.Fatalf("the overview holds %g", value)
			}
		}
	})
}
