package main

import (
	"math"
	"regexp"
	"strings"
	"testing"

	"extrap/internal/format/npy"
	"extrap/ndarray"
)

// capturePanel has 16 ports and 48 tones in each band.
const capturePanel = `[array]
columns = 4
rows = 2
polarizations = 2
response = "wideband"
[uplink]
spacing_hz = 1e6
tones = 48
[downlink]
start_hz = 3.448e9
spacing_hz = 1e6
tones = 48
[confidence]
group_tones = 20
[model]
enabled = false
`

func enterCaptureFolder(t *testing.T) scratchFolder {
	s := enterScratchFolder(t)
	s.write("panel.toml", capturePanel)
	return s
}

func loadArray(t *testing.T, path string) ([]complex128, []int) {
	t.Helper()
	values, shape, err := ndarray.LoadNPY(path)
	if err != nil {
		t.Fatal(err)
	}
	return values, shape
}

// rewrite saves an array again, with each value from a function of the old ones and its place.
func rewrite(t *testing.T, from, to string, value func(old []complex128, at int) complex128) {
	t.Helper()
	old, shape := loadArray(t, from)
	values := make([]complex64, len(old))
	for at := range values {
		values[at] = complex64(value(old, at))
	}
	if err := npy.Save(to, values, shape...); err != nil {
		t.Fatal(err)
	}
}

func TestTheFlagThatAWarningNamesGivesTheCleanAnswer(t *testing.T) {
	s := enterCaptureFolder(t)
	s.run("simulate -c panel.toml -n 30 --preset dense -o ul.npy")
	if result := s.run("run ul.npy -c panel.toml -o dl.npy"); result.Stderr != "" {
		t.Fatalf("the clean file draws %q", result.Stderr)
	}
	for flag, spoil := range map[string]func([]complex128, int) complex128{
		"--fft-order":     func(h []complex128, at int) complex128 { return h[at/48*48+(at+24)%48] },
		"--reverse-tones": func(h []complex128, at int) complex128 { return h[at/48*48+47-at%48] },
		"--conjugate":     func(h []complex128, at int) complex128 { return complex(real(h[at]), -imag(h[at])) },
		"--port-order columns,rows,polarizations": func(h []complex128, at int) complex128 {
			port := at / 48 % 16
			return h[at+(port%2*8+port/2-port)*48]
		},
	} {
		rewrite(t, "ul.npy", "spoilt.npy", spoil)
		rewrite(t, "dl.npy", "want.npy", spoil)
		warning := s.run("run spoilt.npy -c panel.toml -o got.npy").Stderr
		if !strings.HasPrefix(warning, "extrap: warning: spoilt.npy: ") || !strings.Contains(warning, flag) || strings.Count(warning, "\n") != 1 {
			t.Errorf("got %q, expected one warning with %s", warning, flag)
		}
		if warning := s.run("run spoilt.npy -c panel.toml -o got.npy " + flag).Stderr; warning != "" {
			t.Errorf("%s leaves %q", flag, warning)
		}
		s.wantSame("got.npy", "want.npy")
		if warning := s.run("run ul.npy -c panel.toml -o got.npy " + flag).Stderr; !strings.Contains(warning, "try without it") {
			t.Errorf("%s on the clean file draws %q", flag, warning)
		}
	}

	// The port_map that inspect prints serves too.
	rewrite(t, "ul.npy", "spoilt.npy", func(h []complex128, at int) complex128 {
		port := at / 48 % 8
		return h[at+(port%4*2+port/4-port)*48]
	})
	portMap := regexp.MustCompile(`port_map = \[.*\]`).FindString(s.run("inspect spoilt.npy -c panel.toml").Stdout)
	s.write("host.toml", capturePanel+"[input]\n"+portMap)
	if warning := s.run("run spoilt.npy -c host.toml -o got.npy").Stderr; !strings.Contains(warning, "input.port_map, which is not applied") {
		t.Errorf("got %q", warning)
	}
	s.run("run spoilt.npy -c host.toml -o got.npy --apply-input")
	s.wantSame("got.npy", "dl.npy")
}

func TestNaNIsNamedInAnyFrame(t *testing.T) {
	s := enterCaptureFolder(t)
	s.run("simulate -c panel.toml -n 70 --preset sparse -o ul.npy")
	for _, first := range []int{0, 68} {
		rewrite(t, "ul.npy", "nan.npy", func(h []complex128, at int) complex128 {
			if at/48%16 == 5 && at/(48*16) >= first {
				return complex(math.NaN(), 0)
			}
			return h[at]
		})
		if warning := s.run("run nan.npy -c panel.toml -o dl.npy").Stderr; strings.Count(warning, "array.dead_ports = [5]") != 1 {
			t.Errorf("from frame %d: got %q", first, warning)
		}
	}
}

func TestInspectWritesAPageForAnyArray(t *testing.T) {
	s := enterCaptureFolder(t)
	s.write("line.toml", "[array]\ncolumns = 1\nrows = 4\n")
	s.write("one.toml", "[array]\ncolumns = 1\nrows = 1\n[uplink]\ntones = 4\n")
	for _, name := range []string{"panel.toml", "line.toml", "one.toml"} {
		s.run("simulate -n 3 -o few.trace -c " + name)
		text := s.run("inspect few.trace --html page.html").Stdout
		if !strings.Contains(text, "no sign that the frames are misread") || !strings.Contains(text, "too few different channels") ||
			!strings.Contains(text, "SNR, dB") || strings.Count(s.read("page.html"), "<img") != 5 {
			t.Errorf("%s: got %s", name, text)
		}
	}
	s.run("simulate -c panel.toml -n 3 -o ul.npy")
	rewrite(t, "ul.npy", "zero.npy", func([]complex128, int) complex128 { return 0 })
	if text := s.run("inspect zero.npy -c panel.toml --html page.html").Stdout; !strings.Contains(text, "warning: the first frames hold next to nothing") {
		t.Errorf("got %s", text)
	}
	s.wantRefused(map[string]string{"inspect ul.npy -c panel.toml --html ul.npy": "ul.npy", "inspect ul.npy": "128 ports"})
}

func TestInspectListsWhatTheEstimatorDistrusts(t *testing.T) {
	s := enterCaptureFolder(t)
	s.run("simulate -c panel.toml -n 10 --preset sparse -o ul.npy")
	rewrite(t, "ul.npy", "holes.npy", func(h []complex128, at int) complex128 {
		if at/48%16 == 5 || at%48 == 24 {
			return 0
		}
		return h[at]
	})
	if text := s.run("inspect holes.npy -c panel.toml").Stdout; !strings.Contains(text, "distrusted ports  5 (") || !strings.Contains(text, "distrusted tones  24 (") {
		t.Errorf("got %s", text)
	}
}
