package infer_test

import (
	"cmp"
	"flag"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"runtime/debug"
	"slices"
	"testing"

	"extrap/infer"
	"extrap/infer/onnxtest"
	"extrap/internal/testenv"
	"extrap/ndarray"
	"extrap/rt"
	"extrap/shm"
)

// `make gpu` sets these. Without them the same steps run on the CPU.
var (
	provider = flag.String("provider", infer.CPU, "the execution provider to compare with the CPU")
	deviceID = flag.Int("device", 0, "its GPU")
	library  = flag.String("library", "", "ONNX Runtime's file")
)

func onCPU(modelPath string) rt.Config {
	config := rt.DefaultConfig()
	config.Model.Path, config.Model.RuntimeLibrary, config.Runtime.Workers = modelPath, *library, 2
	return config
}

func onProvider(modelPath string) rt.Config {
	config := onCPU(modelPath)
	config.Model.Batch, config.Model.Provider, config.Model.DeviceID = true, *provider, *deviceID
	return config
}

func start(t testing.TB, config rt.Config) *rt.Engine {
	t.Helper()
	engine, err := rt.Start(config, rt.Options{})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = engine.Close() })
	return engine
}

func simulateUplinks(t testing.TB, frames int) [][]complex128 {
	t.Helper()
	path := filepath.Join(t.TempDir(), "uplink.npy")
	testenv.MustRun(t, "simulate", "--frames", fmt.Sprint(frames), "--snr", "20", "--uplink", path)
	values, _, err := ndarray.LoadNPY(path)
	if err != nil {
		t.Fatal(err)
	}
	return slices.Collect(slices.Chunk(values, len(values)/frames))
}

func predict(t testing.TB, engine *rt.Engine, uplinks [][]complex128) (downlinks [][]complex64) {
	t.Helper()
	next := func(_ *shm.Request, frame []complex64) error {
		if len(uplinks) == 0 {
			return io.EOF
		}
		for i, value := range uplinks[0] {
			frame[i] = complex64(value)
		}
		uplinks = uplinks[1:]
		return nil
	}
	err := engine.Process(t.Context(), next, func(_ *shm.Answer, downlink []complex64, _ []shm.Path) error {
		downlinks = append(downlinks, slices.Clone(downlink))
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	return downlinks
}

// nmse is the energy of a frame's difference from another, over that other's energy.
func nmse(got, want []complex64) float64 {
	var difference, energy float64
	for i, b := range want {
		d := got[i] - b
		difference += float64(real(d)*real(d) + imag(d)*imag(d))
		energy += float64(real(b)*real(b) + imag(b)*imag(b))
	}
	return difference / cmp.Or(energy, 1)
}

func TestProviderAgreesWithTheCPU(t *testing.T) {
	// TF32 rounds each factor by up to 2^-11, which is -66 dB. This is -50 dB: room for several layers of it.
	const tolerance = 1e-5
	uplinks, withoutNet := simulateUplinks(t, 48), onCPU("")
	withoutNet.Model.Enabled = false
	modelBased := predict(t, start(t, withoutNet), uplinks)
	for name, path := range map[string]string{"shipped": "", "full": onnxtest.Full(withoutNet.Geometry(), 1, 32).Save(t)} {
		t.Run(name, func(t *testing.T) {
			engine := start(t, onProvider(path))
			got, want := predict(t, engine, uplinks), predict(t, start(t, onCPU(path)), uplinks)
			var worst, meanChange float64
			for i := range want {
				worst = max(worst, nmse(got[i], want[i]))
				meanChange += nmse(modelBased[i], want[i]) / float64(len(want))
			}
			t.Logf("the worst frame differs by an NMSE of %.3g; the net changes a frame by %.3g", worst, meanChange)
			if !(worst <= tolerance && meanChange > 10*tolerance) {
				t.Errorf("expected a difference of at most %g, and a change well above that", tolerance)
			}
			if stats := engine.Stats(); stats.Batches == 0 || stats.NetworkFailures != 0 || engine.Model().Provider != *provider {
				t.Errorf("%+v served with the counts %+v", engine.Model(), stats)
			}
		})
	}
}

// BenchmarkPaperSizedModel serves random weights in the paper's shape, 8192→4096×4→8192, through the batcher.
func BenchmarkPaperSizedModel(b *testing.B) {
	path := onnxtest.Full(rt.DefaultConfig().Geometry(), 1, 4096, 4096, 4096, 4096).Save(b)
	debug.FreeOSMemory()
	engine, uplinks := start(b, onProvider(path)), simulateUplinks(b, 16)
	for _, burst := range []int{1, 16} {
		b.Run(fmt.Sprint("burst=", burst), func(b *testing.B) {
			for b.Loop() {
				predict(b, engine, uplinks[:burst])
			}
			b.ReportMetric(residentMB(b), "resident-MB")
		})
	}
}

func residentMB(t testing.TB) float64 {
	var size, pages float64
	text, err := os.ReadFile("/proc/self/statm")
	if _, scanErr := fmt.Sscan(string(text), &size, &pages); err != nil || scanErr != nil {
		t.Fatal(err, scanErr)
	}
	return pages * float64(os.Getpagesize()) / 1e6
}
