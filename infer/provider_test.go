package infer

import (
	"os"
	"path/filepath"
	"slices"
	"testing"

	ort "github.com/yalue/onnxruntime_go"

	"extrap/internal/testenv"
)

// With no GPU the provider is not added, so every operator is left over for the CPU, as an unsupported one would be.
func TestOperatorsLeftToTheCPUStopTheLoad(t *testing.T) {
	if _, err := LoadRuntime(Options{}); err != nil {
		t.Fatal(err)
	}
	options, err := Options{}.forSession()
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = options.Destroy() }()
	const absentDevice = 255
	if (Options{Provider: CUDA, DeviceID: absentDevice}).appendProviders(options) == nil {
		t.Fatalf("device %d exists", absentDevice)
	}
	if _, err = ort.NewDynamicAdvancedSession("testdata/compact_v1.onnx", []string{inputName}, []string{outputName}, options); err == nil {
		t.Fatal("the model loaded on the CPU")
	}
	testenv.WantError(t, oneLine(err), "fallback to CPU EP has been explicitly disabled")
}

func TestEachMissingOrDamagedProviderFileIsNamed(t *testing.T) {
	runtime, err := LoadRuntime(Options{})
	if err != nil {
		t.Fatal(err)
	}
	folder, files := t.TempDir(), providerFiles[TensorRT]
	testenv.WantError(t, checkProviderFiles(TensorRT, folder), append([]string{folder}, files...)...)
	for _, name := range providerFiles[CUDA] {
		if err := os.Symlink(runtime.Path, filepath.Join(folder, name)); err != nil { // any whole library will do
			t.Fatal(err)
		}
	}
	if err := checkProviderFiles(CUDA, folder); err != nil {
		t.Error(err)
	}
	testenv.WantError(t, checkProviderFiles(TensorRT, folder), "lacks libonnxruntime_providers_tensorrt.so")
	if err := os.WriteFile(filepath.Join(folder, "libonnxruntime_providers_tensorrt.so"), []byte("\x7fELF"), 0o600); err != nil {
		t.Fatal(err)
	}
	testenv.WantError(t, checkProviderFiles(TensorRT, folder), "tensorrt.so is truncated")
}

func TestTwoWarmUpCallsSpanEverySize(t *testing.T) {
	if got, want := warmUpOrder(batchSizes(24, false)), []int{24, 1, 2, 4, 8, 16}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}
