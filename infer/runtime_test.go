package infer_test

import (
	"debug/elf"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"extrap/infer"
	"extrap/infer/onnxtest"
	"extrap/internal/testenv"
)

func TestAnOldLibraryIsNamedWithBothVersions(t *testing.T) {
	const source = `static const char *version(void) { return "1.17.3"; }
		static const void *base[] = {0, (void *)version};
		const void *OrtGetApiBase(void) { return base; }`
	library := filepath.Join(t.TempDir(), "old.so")
	compile := exec.Command(testenv.Tool(t, "cc"), "-shared", "-fPIC", "-x", "c", "-o", library, "-")
	compile.Stdin = strings.NewReader(source)
	if text, err := compile.CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, text)
	}
	_, err := infer.LoadRuntime(infer.Options{Library: library})
	testenv.WantError(t, err, "old.so", "1.17.3", "expected 1.31", "make build")
}

func TestOtherFilesAreNoLibrary(t *testing.T) {
	_, err := infer.LoadRuntime(infer.Options{Library: testenv.Root(t, "go.mod")})
	testenv.WantError(t, err, "cannot load ONNX Runtime", "go.mod")
	_, err = infer.LoadRuntime(infer.Options{Library: filepath.Join(t.TempDir(), "absent.so")})
	testenv.WantError(t, err, "model.runtime_library", "absent.so")
}

func TestADamagedLibraryIsRefusedBeforeItIsMapped(t *testing.T) {
	whole, err := os.ReadFile(testenv.Root(t, "bin", "libonnxruntime.so.1"))
	if err != nil {
		t.Fatal(err)
	}
	const machineAt, sectionsAt, sectionCountAt = 18, 40, 60 // in a 64-bit ELF header
	start := whole[:1<<20]
	unsectioned, foreign := slices.Clone(start), slices.Clone(whole)
	clear(unsectioned[sectionsAt:][:8])
	clear(unsectioned[sectionCountAt:][:4])
	foreign[machineAt] = byte(elf.EM_RISCV)
	for name, c := range map[string]struct {
		data []byte
		want string
	}{
		"empty":       {nil, "truncated at 0 bytes"},
		"header":      {whole[:100], "truncated at 100 bytes"},
		"start":       {start, "truncated"},
		"last-byte":   {whole[:len(whole)-1], "truncated"},
		"no-sections": {unsectioned, "truncated"},
		"unwritten":   {slices.Concat(start, make([]byte, len(whole)-len(start))), "damaged"},
		"foreign":     {foreign, "built for EM_RISCV"},
	} {
		path := filepath.Join(t.TempDir(), name+".so")
		if err := os.WriteFile(path, c.data, 0o600); err != nil {
			t.Fatal(err)
		}
		_, err := infer.LoadRuntime(infer.Options{Library: path})
		testenv.WantError(t, err, path, c.want, "replace the file")
	}
}

func TestTheCallersFoldersComeFirst(t *testing.T) {
	executable, err := os.Executable()
	if err != nil {
		t.Fatal(err)
	}
	bin := filepath.Dir(executable)
	want := []string{"/opt/lib", "/opt/lib/extrap", bin, filepath.Join(filepath.Dir(bin), "lib", "extrap"), testenv.Root(t, "bin")}
	if got := infer.LibraryFolders([]string{"/opt/lib"}); !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

// The ONNX Runtime that make fetches comes without the libraries of its GPU providers.
func TestAProviderThatCannotLoadIsAnError(t *testing.T) {
	path := onnxtest.Random(1, 1, 4, 4).Save(t)
	for _, provider := range []string{infer.CUDA, infer.TensorRT} {
		_, err := infer.Open(path, infer.Options{Provider: provider, DeviceID: 3})
		testenv.WantError(t, err, provider, "device 3", "lacks libonnxruntime_providers_shared.so", "GPU build")
	}
	testenv.WantError(t, infer.CheckProvider(infer.Options{Provider: "tpu"}), `"tpu"`, "expected cpu")
}

// A thread pool would spin after each call, and the telemetry would keep its store of events open.
func TestTheRuntimeIsQuietWhenIdle(t *testing.T) {
	runner := newRunner(t, open(t, onnxtest.Random(1, 1, 256, 256, 256)), 64)
	cpuTime := func() time.Duration {
		var usage syscall.Rusage
		if err := syscall.Getrusage(syscall.RUSAGE_SELF, &usage); err != nil {
			t.Fatal(err)
		}
		return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
	}
	runtime.GC()
	mustRun(t, runner, 64)
	before := cpuTime()
	time.Sleep(300 * time.Millisecond)
	if used := cpuTime() - before; used > 30*time.Millisecond {
		t.Errorf("used %v of CPU time in 300 ms of rest", used)
	}
	descriptors, _ := filepath.Glob("/proc/self/fd/*")
	for _, descriptor := range descriptors {
		target, _ := os.Readlink(descriptor)
		if number, _ := strconv.Atoi(filepath.Base(descriptor)); number > 2 && strings.Contains(strings.ToLower(target), "onnxruntime") {
			t.Errorf("ONNX Runtime keeps %s open", target)
		}
	}
}
