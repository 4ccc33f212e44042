// Command ffi is the Go side of libextrap.so: it starts and stops engines, and nothing else.
//
// Frames never enter Go through the C ABI. They cross the rings of an anonymous segment, by the plain C
// in client/, which is also the whole of libextrap-client. linked/ holds extrap_create and starts the Go runtime.
// Build it with `make libraries`.
package main

// #include <stddef.h>
// #include <stdint.h>
//
// struct engine_needs { size_t bytes; unsigned threads; };
import "C"

import (
	"fmt"
	"log/slog"
	"path/filepath"
	"runtime/cgo"
	"runtime/debug"
	"strings"
	"syscall"
	"time"
	"unsafe"

	"extrap/rt"
)

func main() {}

// The first timer makes Go open two descriptors for good. Do that now, so that the host's count is steady from the start.
func init() { time.Sleep(time.Nanosecond) }

// standardError stands in for os.Stderr, through which a broken pipe would end the host.
type standardError struct{}

func (standardError) Write(line []byte) (int, error) {
	n, err := syscall.Write(syscall.Stderr, line)
	return max(n, 0), err
}

// logger writes to the host's standard error, and so says only what needs attention.
var logger = slog.New(slog.NewTextHandler(standardError{}, &slog.HandlerOptions{Level: slog.LevelWarn})).With("library", "extrap")

// awaitRuntime does nothing: any call into Go waits until the runtime and every package are initialised.
//
//export awaitRuntime
func awaitRuntime() {}

// loadConfig returns a handle for startEngine or dropConfig and writes what the engine will need,
// or returns 0 and writes the error to text.
//
//export loadConfig
func loadConfig(path *C.char, needed *C.struct_engine_needs, text *C.char, textBytes C.size_t) C.uintptr_t {
	return handleOrError(text, textBytes, func() (any, string, error) {
		config, err := rt.LoadConfig(C.GoString(path))
		if err != nil {
			return nil, "", err
		}
		bytes, threads, err := needs(config)
		needed.bytes, needed.threads = C.size_t(bytes), C.unsigned(threads)
		return config, "", err
	})
}

//export dropConfig
func dropConfig(config C.uintptr_t) { cgo.Handle(config).Delete() }

// startEngine uses up a configuration's handle. It returns an engine's and writes the segment's path to text,
// or returns 0 and writes the error.
//
//export startEngine
func startEngine(config C.uintptr_t, libraryPath, text *C.char, textBytes C.size_t) C.uintptr_t {
	defer dropConfig(config)
	return handleOrError(text, textBytes, func() (any, string, error) {
		started, err := start(cgo.Handle(config).Value().(rt.Config), C.GoString(libraryPath))
		if err != nil {
			return nil, "", err
		}
		startSpareThreads()
		return started, started.Server().Path(), nil
	})
}

// handleOrError returns a handle for f's value and writes its line to text, or returns 0 and writes its error.
func handleOrError(text *C.char, textBytes C.size_t, f func() (value any, line string, err error)) (handle C.uintptr_t) {
	buffer := unsafe.Slice((*byte)(unsafe.Pointer(text)), textBytes)
	if err := contain(func() error {
		value, line, err := f()
		if err == nil {
			writeLine(buffer, line)
			handle = C.uintptr_t(cgo.NewHandle(value))
		}
		return err
	}); err != nil {
		writeLine(buffer, err.Error())
	}
	return handle
}

//export stopEngine
func stopEngine(number C.uintptr_t) {
	err := contain(func() error {
		handle := cgo.Handle(number)
		stopped := handle.Value().(*rt.Engine)
		handle.Delete()
		return stopped.Close()
	})
	if err != nil {
		logger.Error("stopping the engine", "error", err)
	}
	// Nothing allocates from here on, so the collector would keep the engine's memory for minutes.
	debug.FreeOSMemory()
}

func start(config rt.Config, libraryPath string) (*rt.Engine, error) {
	for _, warning := range config.Warnings() {
		logger.Warn(warning)
	}
	options := rt.Options{Logger: logger}
	if libraryPath != "" {
		options.LibraryDirs = []string{filepath.Dir(libraryPath)}
	}
	return rt.Start(config, options)
}

// contain turns a panic into an error: one that crossed the ABI would end the host.
func contain(f func() error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("internal error: %v", cause)
		}
	}()
	return f()
}

// writeLine writes text as a C string on one line, cut to fit.
func writeLine(dst []byte, text string) {
	dst[copy(dst[:len(dst)-1], strings.ReplaceAll(text, "\n", "; "))] = 0
}
