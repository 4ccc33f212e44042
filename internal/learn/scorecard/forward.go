package scorecard

import (
	"context"
	"fmt"
	"slices"

	"extrap/infer"
	"extrap/internal/format/npy"
	"extrap/ndarray"
)

// forwardRows is about what a frame gives, so that a check sees the batch sizes of service.
const forwardRows = 8

// Forward runs a model, whatever its contract, on the rows of a small .npy file, and writes its output as another.
func Forward(ctx context.Context, model *infer.Model, inputPath, outputPath string) error {
	values, shape, err := ndarray.LoadNPY(inputPath)
	if err != nil {
		return err
	}
	width := model.InputWidth()
	if len(shape) != 2 || shape[1] != width {
		return fmt.Errorf("%s has the shape %s, expected [rows, %d]", inputPath, ndarray.FormatShape(shape), width)
	}
	if slices.ContainsFunc(values, func(value complex128) bool { return imag(value) != 0 }) {
		return fmt.Errorf("%s holds complex values, expected real ones", inputPath)
	}
	runner, err := model.NewRunner(forwardRows)
	if err != nil {
		return err
	}
	defer runner.Close()
	var output []float32
	for batch := range slices.Chunk(values, forwardRows*width) {
		if err := ctx.Err(); err != nil {
			return err
		}
		for i, value := range batch {
			runner.Input()[i] = float32(real(value))
		}
		if err := runner.Run(len(batch) / width); err != nil {
			return err
		}
		output = append(output, runner.Output()[:len(batch)/width*model.OutputWidth()]...)
	}
	return npy.Save(outputPath, output, shape[0], model.OutputWidth())
}
