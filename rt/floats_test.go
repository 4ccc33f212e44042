//go:build amd64 || arm64

package rt

import (
	"runtime"
	"testing"

	"extrap/shm"
)

// hostsFloats rounds upwards. On x86 it also traps invalid operations, division by zero and overflow.
var hostsFloats = map[string]uint64{"amd64": 0x0b72<<32 | 0x5900, "arm64": 1 << 22}[runtime.GOARCH]

var three = 3.0 // a variable, so that the division is done at run time

// roundsToNearest is not inlined, so that it stays between the calls that change the control.
//
//go:noinline
func roundsToNearest() bool { return 1/three == 1.0/3 }

func TestAWorkerSetsItsOwnFloatingPointControl(t *testing.T) {
	defer useStandardFloats()()
	swapFloatControl(hostsFloats)
	before := roundsToNearest()
	s, err := takeSeat(RuntimeConfig{}, 0)
	seated := roundsToNearest()
	swapFloatControl(standardFloats)
	if before || !seated || err != nil || s == nil {
		t.Errorf("it rounds to nearest: %v before, %v once seated; %v", before, seated, err)
	}
}

func TestStartNeitherUsesNorChangesItsCallersControl(t *testing.T) {
	const flags = 0x3f // of exceptions that have happened
	config := smallConfig()
	uplinks, _ := drawFrames(config.Geometry(), 4)
	want := predictAll(t, startEngine(t, config), uplinks, shm.Request{})
	restore := useStandardFloats()
	swapFloatControl(hostsFloats)
	engine := startEngine(t, config)
	after := swapFloatControl(standardFloats)
	if restore(); after&^flags != hostsFloats {
		t.Errorf("the caller's control is now %#x", after)
	}
	wantSame(t, predictAll(t, engine, uplinks, shm.Request{}), want, 0)
}
