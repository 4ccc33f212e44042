//go:build !amd64 || noasm

package samples

func widenVectors([]float32, []byte, Format) (done int) { return 0 }

func narrowVectors([]byte, []float32, float32, Format) (done int) { return 0 }

func peakBitsVectors([]float32) (peak uint32, done int) { return 0, 0 }
