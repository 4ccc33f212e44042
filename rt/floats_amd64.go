package rt

// A floating-point control is MXCSR, with the x87 control word above it for the C library's sake.
const (
	// standardFloats masks every exception and rounds to nearest.
	standardFloats = 0x037f<<32 | 0x1f80
	// workerFloats also rounds results too small for a normal float to zero, which spares x86 a slow microcode assist.
	workerFloats = standardFloats | 1<<15
)

// swapFloatControl sets this thread's floating-point control, and returns what it was.
func swapFloatControl(control uint64) (old uint64)
