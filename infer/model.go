package infer

import (
	"fmt"
	"maps"
	"os"

	ort "github.com/yalue/onnxruntime_go"

	"extrap/dsp"
)

const (
	inputName, outputName = "input", "output"
	// smallModelBytes is the size up to which each runner on a CPU gets a session of its own, and so shares no lock.
	smallModelBytes = 2 << 20
	maxWidth        = 2 * dsp.MaxSamples
)

// Model is a loaded network. It may serve several runners at once.
type Model struct {
	name    string
	data    []byte // nil for a large model, which ONNX Runtime reads from the file called name
	options Options
	session *ort.DynamicAdvancedSession

	inputWidth, outputWidth int
	properties              map[string]string
}

// Open loads an ONNX file, whatever its metadata says.
func Open(path string, options Options) (*Model, error) {
	info, err := os.Stat(path)
	if err != nil {
		return nil, fmt.Errorf("model: %w", err)
	}
	if !info.Mode().IsRegular() || info.Size() == 0 {
		return nil, fmt.Errorf("model %s is empty or no regular file, expected an ONNX file", path)
	}
	if info.Size() <= smallModelBytes {
		data, err := os.ReadFile(path)
		if err != nil {
			return nil, fmt.Errorf("model: %w", err)
		}
		// If this fails the weights may lie in a second file, which is found only by the path.
		if model, err := load(path, data, options); err == nil {
			return model, nil
		}
	}
	return load(path, nil, options)
}

func load(name string, data []byte, options Options) (*Model, error) {
	if err := CheckProvider(options); err != nil {
		return nil, err
	}
	m := &Model{name: name, data: data, options: options}
	err := m.readWidths()
	if err == nil {
		if m.session, err = m.newSession(); err != nil && options.OnGPU() {
			err = fmt.Errorf("it loads on the CPU but not on %s, which must run every operator: %w", options.Provider, err)
		}
	}
	if err == nil {
		err = m.readProperties()
	}
	if err != nil {
		m.Close()
		return nil, fmt.Errorf("model %s: %w", name, oneLine(err))
	}
	return m, nil
}

func (m *Model) newSession() (*ort.DynamicAdvancedSession, error) {
	options, err := m.options.forSession()
	if err != nil {
		return nil, err
	}
	defer func() { _ = options.Destroy() }()
	inputs, outputs := []string{inputName}, []string{outputName}
	if m.data != nil {
		return ort.NewDynamicAdvancedSessionWithONNXData(m.data, inputs, outputs, options)
	}
	return ort.NewDynamicAdvancedSession(m.name, inputs, outputs, options)
}

func (m *Model) readWidths() error {
	inputs, outputs, err := m.describeTensors()
	if err != nil {
		return fmt.Errorf("ONNX Runtime cannot read it: %w", err)
	}
	if m.inputWidth, err = width(inputs, inputName); err != nil {
		return err
	}
	m.outputWidth, err = width(outputs, outputName)
	return err
}

// describeTensors costs a session of its own: onnxruntime_go cannot ask an open one.
func (m *Model) describeTensors() (inputs, outputs []ort.InputOutputInfo, err error) {
	if m.data != nil {
		return ort.GetInputOutputInfoWithONNXData(m.data)
	}
	options, err := Options{}.forSession()
	if err != nil {
		return nil, nil, err
	}
	defer func() { _ = options.Destroy() }()
	if err := options.AddSessionConfigEntry("session.disable_prepacking", "1"); err != nil {
		return nil, nil, err
	}
	return ort.GetInputOutputInfoWithOptions(m.name, options)
}

func width(tensors []ort.InputOutputInfo, name string) (int, error) {
	if len(tensors) != 1 {
		return 0, fmt.Errorf("it has %d %ss, expected one", len(tensors), name)
	}
	tensor, shape := tensors[0], tensors[0].Dimensions
	switch {
	case tensor.Name != name:
		return 0, fmt.Errorf("its %s is called %q, expected %q", name, tensor.Name, name)
	case tensor.DataType != ort.TensorElementDataTypeFloat:
		return 0, fmt.Errorf("its %s is %s, expected float32", name, tensor.DataType)
	case len(shape) != 2 || shape[0] >= 0 || shape[1] < 1 || shape[1] > maxWidth:
		return 0, fmt.Errorf("its %s has the shape %v, expected [-1 width]: any number of rows, 1 to %d wide", name, shape, maxWidth)
	}
	return int(shape[1]), nil
}

func (m *Model) readProperties() error {
	metadata, err := m.session.GetModelMetadata()
	if err != nil {
		return err
	}
	defer func() { _ = metadata.Destroy() }()
	keys, err := metadata.GetCustomMetadataMapKeys()
	if err != nil {
		return err
	}
	m.properties = make(map[string]string, len(keys))
	for _, key := range keys {
		if m.properties[key], _, err = metadata.LookupCustomMetadataMap(key); err != nil {
			return err
		}
	}
	return nil
}

// Name returns the model's path, or "embedded:" and its file name.
func (m *Model) Name() string { return m.name }

// InputWidth returns the length of an input row.
func (m *Model) InputWidth() int { return m.inputWidth }

// OutputWidth returns the length of an output row.
func (m *Model) OutputWidth() int { return m.outputWidth }

// Properties returns all of the file's metadata.
func (m *Model) Properties() map[string]string { return maps.Clone(m.properties) }

// Metadata returns what the model says of itself.
func (m *Model) Metadata() (Metadata, error) {
	metadata, err := ParseMetadata(m.properties)
	if err != nil {
		return Metadata{}, fmt.Errorf("model %s: %w", m.name, err)
	}
	return metadata, nil
}

// NewCodec returns the codec that joins the model to a plan, or says why the model cannot serve that plan.
func (m *Model) NewCodec(plan *dsp.Plan) (dsp.Codec, error) {
	metadata, err := m.Metadata()
	if err != nil {
		return nil, err
	}
	if err := metadata.Check(plan.Geometry()); err != nil {
		return nil, fmt.Errorf("model %s: %w", m.name, err)
	}
	codec := metadata.newCodec(plan)
	if m.inputWidth != codec.InputWidth() || m.outputWidth != codec.OutputWidth() {
		return nil, fmt.Errorf("model %s maps rows of %d to %d, expected %d to %d for the %s contract",
			m.name, m.inputWidth, m.outputWidth, codec.InputWidth(), codec.OutputWidth(), metadata.Contract)
	}
	return codec, nil
}

// Close frees the model. Its runners must have been closed.
func (m *Model) Close() {
	if m.session != nil {
		_ = m.session.Destroy()
		m.session = nil
	}
}
