package infer

import (
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"strconv"
	"strings"

	ort "github.com/yalue/onnxruntime_go"
)

// noCPUFallbackKey makes a session fail to load where it would run some operators on the CPU in silence.
const noCPUFallbackKey = "session.disable_cpu_ep_fallback"

// providerFiles lists what ONNX Runtime loads from its own folder for each GPU provider.
var providerFiles = map[string][]string{
	CUDA:     {"libonnxruntime_providers_shared.so", "libonnxruntime_providers_cuda.so"},
	TensorRT: {"libonnxruntime_providers_shared.so", "libonnxruntime_providers_cuda.so", "libonnxruntime_providers_tensorrt.so"},
}

// checkProviderFiles returns nil if a folder holds all of a provider's libraries, whole.
func checkProviderFiles(provider, folder string) error {
	var missing []string
	for _, name := range providerFiles[provider] {
		if err := checkLoadable(filepath.Join(folder, name)); errors.Is(err, fs.ErrNotExist) {
			missing = append(missing, name)
		} else if err != nil {
			return err
		}
	}
	if len(missing) > 0 {
		return fmt.Errorf("%s lacks %s", folder, strings.Join(missing, ", "))
	}
	return nil
}

func (o Options) useGPU(session *ort.SessionOptions) error {
	if _, known := providerFiles[o.Provider]; !known {
		return fmt.Errorf("model.provider is %q, expected %s, %s or %s", o.Provider, CPU, CUDA, TensorRT)
	}
	runtime, err := LoadRuntime(Options{})
	if err != nil {
		return err
	}
	advice := fmt.Sprintf("put the provider libraries of ONNX Runtime %s there, or set model.runtime_library to a GPU build", runtime.Version)
	if err = checkProviderFiles(o.Provider, filepath.Dir(runtime.Path)); err == nil {
		advice = "check model.device_id, the driver, and that ldd finds all that the provider libraries of this GPU build need"
		err = o.appendProviders(session)
	}
	if err != nil {
		return fmt.Errorf("model.provider %s cannot load on device %d (%w): %s (docs/gpu.md)", o.Provider, o.DeviceID, oneLine(err), advice)
	}
	return nil
}

func (o Options) appendProviders(session *ort.SessionOptions) error {
	if err := session.AddSessionConfigEntry(noCPUFallbackKey, "1"); err != nil {
		return err
	}
	// TensorRT goes first, and CUDA takes the nodes that it leaves.
	if o.Provider == TensorRT {
		if err := o.appendTensorRT(session); err != nil {
			return err
		}
	}
	return o.appendCUDA(session)
}

func (o Options) appendCUDA(session *ort.SessionOptions) error {
	cuda, err := ort.NewCUDAProviderOptions()
	if err != nil {
		return err
	}
	defer func() { _ = cuda.Destroy() }()
	// TF32 keeps ten bits of mantissa, which the answers would show.
	if err := cuda.Update(map[string]string{"device_id": strconv.Itoa(o.DeviceID), "use_tf32": "0"}); err != nil {
		return err
	}
	return session.AppendExecutionProviderCUDA(cuda)
}

// appendTensorRT gives no explicit profile: with one, a subgraph that starts inside the model is refused for having
// none. TensorRT then takes each subgraph's range of shapes from the calls that it sees, which warmUpOrder provides.
func (o Options) appendTensorRT(session *ort.SessionOptions) error {
	tensorRT, err := ort.NewTensorRTProviderOptions()
	if err != nil {
		return err
	}
	defer func() { _ = tensorRT.Destroy() }()
	if err := tensorRT.Update(map[string]string{"device_id": strconv.Itoa(o.DeviceID)}); err != nil {
		return err
	}
	return session.AppendExecutionProviderTensorRT(tensorRT)
}
