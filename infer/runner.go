package infer

import (
	"fmt"
	"slices"

	ort "github.com/yalue/onnxruntime_go"
)

// Runner runs a model on buffers of its own, for one goroutine at a time.
type Runner struct {
	session       *ort.DynamicAdvancedSession
	input, output []float32
	batches       []batch // by rising size; all lie over the same two buffers
	// rebind is set for a GPU, where binding an input is what copies it to the device.
	rebind bool
	owned  []interface{ Destroy() error }
}

type batch struct {
	rows    int
	binding *ort.IoBinding
	input   ort.Value
}

// steadyTensor can be bound again without an allocation, which ort.Tensor's GetInternals makes.
type steadyTensor struct {
	*ort.Tensor[float32]
	internals *ort.ValueInternalData
}

func (t *steadyTensor) GetInternals() *ort.ValueInternalData { return t.internals }

// NewRunner builds tensors for a few batch sizes up to maxRows, and runs each, so that no later call is the first.
// All sizes share one session, and so do all runners of a large model.
func (m *Model) NewRunner(maxRows int) (*Runner, error) {
	if maxRows < 1 || maxRows > MaxBatchRows {
		return nil, fmt.Errorf("a batch has %d rows, expected 1 to %d", maxRows, MaxBatchRows)
	}
	r := &Runner{
		session: m.session, rebind: m.options.OnGPU(),
		input: make([]float32, maxRows*m.inputWidth), output: make([]float32, maxRows*m.outputWidth),
	}
	if err := r.prepare(m, maxRows); err != nil {
		r.Close()
		return nil, fmt.Errorf("model %s: %w", m.name, oneLine(err))
	}
	return r, nil
}

func (r *Runner) prepare(m *Model, maxRows int) (err error) {
	smallOnCPU := m.data != nil && !m.options.OnGPU()
	if smallOnCPU {
		if r.session, err = m.newSession(); err != nil {
			return err
		}
		r.owned = append(r.owned, r.session)
	}
	sizes := batchSizes(maxRows, smallOnCPU)
	for _, rows := range sizes {
		if err := r.addBatch(m, rows); err != nil {
			return err
		}
	}
	for _, rows := range warmUpOrder(sizes) {
		for range 2 { // the second call of a size takes its memory plan
			if err := r.Run(rows); err != nil {
				return err
			}
		}
	}
	return nil
}

// warmUpOrder puts the largest of rising sizes first, so that the arena grows once. The smallest is next:
// TensorRT builds its engine anew for a size outside those that it has seen, and so does that only twice.
func warmUpOrder(sizes []int) []int {
	last := len(sizes) - 1
	return slices.Concat(sizes[last:], sizes[:last])
}

// batchSizes doubles. Where time goes with rows, as for a small model on a CPU, it takes finer steps, to pad less.
func batchSizes(maxRows int, fine bool) (sizes []int) {
	for rows := 1; rows < maxRows; {
		sizes = append(sizes, rows)
		if fine {
			rows += 1 + rows/8
		} else {
			rows *= 2
		}
	}
	return append(sizes, maxRows)
}

func (r *Runner) addBatch(m *Model, rows int) error {
	input, err := r.newTensor(r.input, rows, m.inputWidth)
	if err != nil {
		return err
	}
	output, err := r.newTensor(r.output, rows, m.outputWidth)
	if err != nil {
		return err
	}
	binding, err := r.session.CreateIoBinding()
	if err != nil {
		return err
	}
	r.owned, r.batches = append(r.owned, binding), append(r.batches, batch{rows, binding, input})
	if err := binding.BindInput(inputName, input); err != nil {
		return err
	}
	return binding.BindOutput(outputName, output)
}

func (r *Runner) newTensor(data []float32, rows, width int) (ort.Value, error) {
	tensor, err := ort.NewTensor(ort.NewShape(int64(rows), int64(width)), data)
	if err != nil {
		return nil, err
	}
	r.owned = append(r.owned, tensor)
	return &steadyTensor{tensor, tensor.GetInternals()}, nil
}

// Input returns the buffer that Run reads: [maxRows][InputWidth].
func (r *Runner) Input() []float32 { return r.input }

// Output returns the buffer that Run writes: [maxRows][OutputWidth]. Rows past those asked for hold anything.
func (r *Runner) Output() []float32 { return r.output }

// Run maps the first rows of Input to Output. It allocates nothing in Go unless it fails,
// and then its error holds ONNX Runtime's message.
func (r *Runner) Run(rows int) error {
	for i := range r.batches {
		b := &r.batches[i]
		if b.rows < rows {
			continue
		}
		var err error
		if r.rebind {
			err = b.binding.BindInput(inputName, b.input)
		}
		if err == nil {
			err = r.session.RunWithBinding(b.binding)
		}
		if err != nil {
			return fmt.Errorf("running %d rows: %w", b.rows, oneLine(err))
		}
		return nil
	}
	return fmt.Errorf("a batch has %d rows, expected at most %d", rows, r.batches[len(r.batches)-1].rows)
}

// Close frees the tensors.
func (r *Runner) Close() {
	for _, resource := range slices.Backward(r.owned) {
		_ = resource.Destroy()
	}
	r.owned = nil
}
