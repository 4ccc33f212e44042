//go:build !race && !asan && !msan

package infer_test

import (
	"fmt"
	"testing"

	"extrap/dsp"
	"extrap/infer"
	"extrap/infer/internal/mallocs"
	"extrap/infer/onnxtest"
)

// ONNX Runtime's bookkeeping cannot be turned off. What its options do keep out of malloc is the tensors,
// which could take glibc's lock or a page fault.
func TestACallTakesNoTensorFromMalloc(t *testing.T) {
	const (
		maxRows, hiddenWidth = 64, 512
		rowBytes             = 4 * hiddenWidth
		mostCalls            = 38 // what the pinned version takes for this net
	)
	runner := newRunner(t, open(t, onnxtest.Random(1, 1, 8, hiddenWidth, hiddenWidth, 8)), maxRows)
	for rows := 1; rows <= maxRows; rows++ {
		if calls, largestBytes := mallocs.Count(func() { mustRun(t, runner, rows) }); calls == 0 || calls > mostCalls || largestBytes >= rowBytes {
			t.Fatalf("%d rows took %d blocks of up to %d bytes, expected 1 to %d below %d", rows, calls, largestBytes, mostCalls, rowBytes)
		}
	}
}

// BenchmarkShippedNet times a call, and counts ONNX Runtime's mallocs in it.
func BenchmarkShippedNet(b *testing.B) {
	model, err := infer.OpenEmbedded(dsp.ReferenceGeometry(), infer.Options{})
	if err != nil {
		b.Fatal(err)
	}
	b.Cleanup(model.Close)
	runner := newRunner(b, model, 16)
	for _, rows := range []int{1, 4, 8, 16} {
		b.Run(fmt.Sprint("rows=", rows), func(b *testing.B) {
			for b.Loop() {
				mustRun(b, runner, rows)
			}
			calls, largestBytes := mallocs.Count(func() { mustRun(b, runner, rows) })
			b.ReportMetric(float64(calls), "mallocs/op")
			b.ReportMetric(float64(largestBytes), "largest-malloc-B")
		})
	}
}
