package rt

// A floating-point control is FPCR. At zero it traps nothing and rounds to nearest. Denormals cost arm64 no time.
const (
	standardFloats = 0
	workerFloats   = standardFloats
)

// swapFloatControl sets this thread's floating-point control, and returns what it was.
func swapFloatControl(control uint64) (old uint64)
