package infer

import (
	"errors"

	ort "github.com/yalue/onnxruntime_go"
)

// The execution providers.
const (
	CPU      = "cpu"
	CUDA     = "cuda"
	TensorRT = "tensorrt"
)

// MaxBatchRows is the most rows of one call.
const MaxBatchRows = 1024

// Options says where networks run. The zero value is the CPU, with the ONNX Runtime that came with extrap.
type Options struct {
	Provider string
	DeviceID int
	// Library is ONNX Runtime's file. If it is empty, LibraryDirs and their subfolders "extrap" are searched,
	// then the executable's folder, then lib/extrap beside that.
	Library     string
	LibraryDirs []string
}

// OnGPU reports whether the provider is another than the CPU.
func (o Options) OnGPU() bool { return o.Provider != "" && o.Provider != CPU }

// CheckProvider returns nil if ONNX Runtime and the provider can be loaded.
func CheckProvider(options Options) error {
	if _, err := LoadRuntime(options); err != nil {
		return err
	}
	session, err := options.forSession()
	if err != nil {
		return err
	}
	return session.Destroy()
}

// forSession returns options under which a session has no thread of its own: it runs on its caller's.
func (o Options) forSession() (*ort.SessionOptions, error) {
	session, err := ort.NewSessionOptions()
	if err != nil {
		return nil, err
	}
	err = errors.Join(
		session.SetIntraOpNumThreads(1),
		session.SetInterOpNumThreads(1),
		session.AddSessionConfigEntry("session.intra_op.allow_spinning", "0"),
		session.AddSessionConfigEntry("session.inter_op.allow_spinning", "0"),
		// Tensors then come from one warmed block. Without these, a call makes 3 mallocs fewer but takes its tensors from malloc.
		session.SetCpuMemArena(true),
		session.SetMemPattern(true),
		session.SetLogSeverityLevel(ort.LoggingLevelFatal),
	)
	if err == nil && o.OnGPU() {
		err = o.useGPU(session)
	}
	if err != nil {
		_ = session.Destroy()
		return nil, err
	}
	return session, nil
}
