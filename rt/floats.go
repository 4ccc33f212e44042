package rt

import "runtime"

// A thread inherits its creator's floating-point control: a host's traps would end the process, and its rounding
// would spoil the fit. So whatever thread computes for the engine sets its own.

// useStandardFloats gives the calling goroutine the IEEE defaults, until it calls restore.
func useStandardFloats() (restore func()) {
	runtime.LockOSThread()
	callers := swapFloatControl(standardFloats)
	return func() {
		swapFloatControl(callers)
		runtime.UnlockOSThread()
	}
}
