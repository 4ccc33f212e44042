package main

import (
	"os"
	"runtime"
	"sync"

	"extrap/rt"
)

// Generous bounds on what an engine maps. TestMemoryLimits starts engines at the limit that they give.
const (
	// ONNX Runtime's code and sessions, and the Go heap, which grows 64 MiB at a time.
	fixedBytes = 160 << 20
	// A plan's tables and scratch, as a multiple of a frame's two bands.
	framesPerPlan = 64
	// A model is read, parsed and optimised, and each step holds a copy.
	modelCopies = 4
	// The server maps the whole segment, and the client each channel again.
	segmentMappings = 2
	// Beside each worker's own and its spare: the batcher's, the keeper's and two more spares.
	otherThreads   = 4
	complex64Bytes = 8
)

// needs returns the most address space that an engine takes beside its threads' own, and the number of those.
func needs(config rt.Config) (bytes, threads int, err error) {
	g, r := config.SoundingGeometry(), config.Runtime
	users, err := rt.UserStoreBytes(config)
	if err != nil {
		return 0, 0, err
	}
	plain := config.UEPorts() * (g.UplinkSamples() + g.DownlinkSamples()) * complex64Bytes
	slot := max(plain, config.UEPorts()*(config.InputLayout().Bytes()+config.OutputLayout().Bytes()))
	bytes = fixedBytes + segmentMappings*r.Channels*r.RingSlots*slot + r.Workers*framesPerPlan*plain + users
	// The engine reports a model that cannot be read.
	if model, err := os.Stat(config.Model.Path); err == nil && config.Model.Enabled {
		bytes += modelCopies * int(model.Size())
	}
	return bytes, 2*r.Workers + otherThreads, nil
}

// startSpareThreads makes Go start now the threads that it may want later, and keep them idle.
// Later the host may have set a limit, and Go ends the process if it cannot have a thread.
func startSpareThreads() {
	var locked, done sync.WaitGroup
	spares := runtime.GOMAXPROCS(0)
	locked.Add(spares)
	for range spares {
		done.Go(func() {
			runtime.LockOSThread()
			defer runtime.UnlockOSThread()
			locked.Done()
			locked.Wait()
		})
	}
	done.Wait()
}
