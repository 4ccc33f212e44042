//go:build !amd64 && !arm64

package rt

const standardFloats, workerFloats = 0, 0

func swapFloatControl(uint64) (old uint64) { return 0 }
