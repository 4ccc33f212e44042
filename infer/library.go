package infer

/*
#include <sys/auxv.h>

static const char *started_as(void) { return (const char *)getauxval(AT_EXECFN); }
*/
import "C"

import (
	"debug/elf"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"strings"
)

const libraryName = "libonnxruntime.so.1"

func findLibrary(options Options) (string, error) {
	if options.Library != "" {
		path, err := realPath(options.Library)
		if err != nil {
			return "", fmt.Errorf("model.runtime_library: %w", err)
		}
		return path, nil
	}
	folders := libraryFolders(options.LibraryDirs)
	for _, folder := range folders {
		if path, err := realPath(filepath.Join(folder, libraryName)); err == nil {
			return path, nil
		}
	}
	return "", fmt.Errorf("ONNX Runtime (%s) is in none of %s: %s", libraryName, strings.Join(folders, ", "), libraryAdvice)
}

func realPath(path string) (string, error) {
	path, err := filepath.Abs(path)
	if err != nil {
		return "", err
	}
	return filepath.EvalSymlinks(path)
}

// startedAs is the path that execve was given. It may be relative, so it is resolved before the folder can change.
var startedAs, _ = filepath.Abs(C.GoString(C.started_as()))

func libraryFolders(first []string) (folders []string) {
	for _, folder := range first {
		folders = append(folders, folder, filepath.Join(folder, "extrap"))
	}
	executable, err := os.Executable()
	if err != nil { // it needs /proc
		if executable, err = realPath(startedAs); err != nil {
			return folders
		}
	}
	folder := filepath.Dir(executable)
	folders = append(folders, folder, filepath.Join(folder, "..", "lib", "extrap"))
	// `go test` builds in a temporary folder, far from the checkout's bin.
	if _, source, _, ok := runtime.Caller(0); ok && filepath.IsAbs(source) && strings.HasSuffix(executable, ".test") {
		folders = append(folders, filepath.Join(filepath.Dir(source), "..", "bin"))
	}
	return folders
}

var machines = map[string]elf.Machine{"amd64": elf.EM_X86_64, "arm64": elf.EM_AARCH64}

// checkLoadable refuses what dlopen would mishandle. It maps a file that was cut short and dies of SIGBUS,
// and says "no such file" of one for another machine.
func checkLoadable(path string) error {
	info, err := os.Stat(path)
	if err != nil {
		return err
	}
	if !info.Mode().IsRegular() {
		return fmt.Errorf("%s is no regular file", path)
	}
	truncated := fmt.Errorf("%s is truncated at %d bytes", path, info.Size())
	// The table of sections ends the file, so reading it also finds a tail that was never written.
	file, err := elf.Open(path)
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return truncated
	} else if err != nil {
		return fmt.Errorf("%s is damaged or no shared library: %w", path, err)
	}
	defer func() { _ = file.Close() }()
	for _, segment := range file.Progs {
		if segment.Off+segment.Filesz > uint64(info.Size()) {
			return truncated
		}
	}
	if machine, known := machines[runtime.GOARCH]; known && file.Machine != machine {
		return fmt.Errorf("%s is built for %v, expected %v", path, file.Machine, machine)
	}
	return nil
}
