package infer

/*
#cgo LDFLAGS: -ldl
#include <dlfcn.h>
#include <stdio.h>
#include <stdlib.h>

// OrtApiBase, which is the same in every version.
struct api_base {
	void *get_api;
	const char *(*get_version)(void);
};

// Writes the library's version, or else the loader's complaint, to text. The library stays loaded.
static int read_version(const char *path, char *text, size_t size) {
	void *library = dlopen(path, RTLD_LAZY);
	const struct api_base *(*get_base)(void) = library ? dlsym(library, "OrtGetApiBase") : NULL;
	snprintf(text, size, "%s", get_base ? get_base()->get_version() : dlerror());
	return get_base != NULL;
}
*/
import "C"

import (
	"errors"
	"fmt"
	"os"
	"strings"
	"sync"
	"unsafe"

	ort "github.com/yalue/onnxruntime_go"
)

const (
	// leastMinorVersion is the C API version that onnxruntime_go asks for.
	leastMinorVersion = 31
	libraryAdvice     = "run `make build`, set model.runtime_library, or do without it: --no-model, or model.enabled = false"
)

// Runtime describes the ONNX Runtime of this process.
type Runtime struct{ Path, Version string }

var loaded struct {
	sync.Mutex
	Runtime
}

// LoadRuntime finds and starts ONNX Runtime, which then stays for the life of the process. Opening a model does so too.
func LoadRuntime(options Options) (Runtime, error) {
	loaded.Lock()
	defer loaded.Unlock()
	if loaded.Path != "" && options.Library == "" {
		return loaded.Runtime, nil
	}
	path, err := findLibrary(options)
	if err != nil {
		return Runtime{}, err
	}
	// Microsoft's builds report usage over the network. Only this variable stops that before the first event.
	if os.Getenv("ORT_DISABLE_TELEMETRY") != "1" {
		if err := os.Setenv("ORT_DISABLE_TELEMETRY", "1"); err != nil {
			return Runtime{}, err
		}
	}
	version, err := checkVersion(path)
	switch {
	case err != nil:
		return Runtime{}, err
	case loaded.Path == path:
		return loaded.Runtime, nil
	case loaded.Path != "":
		return Runtime{}, fmt.Errorf("model.runtime_library is %s, but this process already runs %s", path, loaded.Path)
	}
	ort.SetSharedLibraryPath(path)
	// Errors come back as values; its log would repeat them on the host's stderr.
	if err := ort.InitializeEnvironment(ort.WithLogLevelFatal()); err != nil {
		return Runtime{}, fmt.Errorf("starting %s: %w", path, oneLine(err))
	}
	loaded.Runtime = Runtime{path, version}
	return loaded.Runtime, ort.DisableTelemetry()
}

// checkVersion asks the library itself, because onnxruntime_go unloads one that is too old without saying which it was.
func checkVersion(path string) (string, error) {
	if err := checkLoadable(path); err != nil {
		return "", fmt.Errorf("cannot load ONNX Runtime (%w): replace the file, or remove it and %s", err, libraryAdvice)
	}
	cPath := C.CString(path)
	defer C.free(unsafe.Pointer(cPath))
	var buffer [512]C.char
	found := C.read_version(cPath, &buffer[0], C.size_t(len(buffer))) != 0
	text := C.GoString(&buffer[0])
	if !found {
		return "", fmt.Errorf("cannot load ONNX Runtime (%s): %s", text, libraryAdvice)
	}
	var major, minor int
	if _, err := fmt.Sscanf(text, "%d.%d", &major, &minor); err != nil || major != 1 || minor < leastMinorVersion {
		return "", fmt.Errorf("%s is ONNX Runtime %s, expected 1.%d or later: %s", path, text, leastMinorVersion, libraryAdvice)
	}
	return text, nil
}

// oneLine joins the lines of ONNX Runtime's messages.
func oneLine(err error) error { return errors.New(strings.Join(strings.Fields(err.Error()), " ")) }
