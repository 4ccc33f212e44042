package main

import (
	"fmt"
	"runtime"
	"strconv"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"extrap/internal/testenv"
)

const (
	twoWorkers = "[runtime]\nworkers = 2\n"
	int16Gaps  = "[input]\nformat = \"int16\"\ntone_stride = 2\n[output]\nformat = \"int16\"\nport_stride = 1\n"
)

// callScenarios hold for an engine in the process and for a sidecar alike.
var callScenarios = []string{"arguments", "ring", "threads", "hints"}

func TestCalls(t *testing.T) {
	for way, environment := range map[string][]string{"linked": linked(t, twoWorkers), "attached": startSidecar(t, twoWorkers).attached()} {
		for _, scenario := range append(callScenarios, "quiet") {
			t.Run(way+"/"+scenario, func(t *testing.T) { run(t, environment, host(t), scenario) })
		}
	}
}

func TestSoundings(t *testing.T) {
	const config = twoWorkers + "[uplink]\nue_ports = 2\ncomb = 2\n[confidence]\ngroup_tones = 8\n"
	for way, environment := range map[string][]string{"linked": linked(t, config), "attached": startSidecar(t, config).attached()} {
		for _, scenario := range []string{"soundings", "refusals"} {
			t.Run(way+"/"+scenario, func(t *testing.T) { run(t, environment, host(t), scenario) })
		}
	}
}

func TestConfiguredSampleFormats(t *testing.T) { run(t, linked(t, int16Gaps), host(t), "int16") }

func TestSpinningWorkerAndCaller(t *testing.T) {
	run(t, linked(t, "[runtime]\nwait = \"spin\"\n"), host(t), "ring")
}

func TestHugePages(t *testing.T) {
	config := writeFile(t, "huge.toml", "[runtime]\nhuge_pages = true\n")
	if output := run(t, nil, host(t), "create", config); strings.Contains(output, "CAP_SYS_ADMIN") {
		t.Skipf("this kernel gives no huge pages: %s", output)
	}
	run(t, []string{"HOST_CONFIG=" + config}, host(t), "ring")
}

// sanitized returns the command that runs the host with itself and the library's C under a sanitizer.
func sanitized(t *testing.T, sanitizer string) []string {
	bin(t)
	program := compile(t, "host-"+sanitizer, sources(t, "testdata/host/*.c", "client/*.c", "linked/*.c"),
		[]string{"-fsanitize=" + sanitizer, "-fno-sanitize-recover=all", "-I../build/ffi/go", "../build/ffi/engine.a", "-lm"})
	// GCC 12's sanitizers cannot place their shadow memory under the address randomisation of newer kernels.
	if command(t, nil, "setarch", "-R", "true").Run() == nil {
		return []string{"setarch", "-R", program}
	}
	return []string{program}
}

func TestSanitizers(t *testing.T) {
	attached := startSidecar(t, twoWorkers).attached()
	for sanitizer, model := range map[string]string{
		"address,undefined": fmt.Sprintf("runtime_library = %q", bin(t, "libonnxruntime.so.1")),
		// TSan cannot see Go's synchronisation, and would report the calls into ONNX Runtime that it orders.
		"thread": "enabled = false",
	} {
		own := linked(t, twoWorkers+"[model]\n"+model)
		t.Run(sanitizer, func(t *testing.T) {
			launch := sanitized(t, sanitizer)
			for _, scenario := range callScenarios {
				run(t, attached, launch[0], append(launch[1:], scenario)...)
				run(t, own, launch[0], append(launch[1:], scenario)...)
			}
		})
	}
}

func TestLoadingFromAPinnedThread(t *testing.T) {
	var allowed unix.CPUSet
	must(t, unix.SchedGetaffinity(0, &allowed))
	if runtime.NumCPU() < 2 {
		t.Skip("needs two CPUs")
	}
	cpu := 0
	for !allowed.IsSet(cpu) {
		cpu++
	}
	run(t, linked(t, twoWorkers), testenv.Tool(t, "taskset"), "-c", strconv.Itoa(cpu), host(t), "pinned")
}

func TestFork(t *testing.T) { run(t, nil, host(t), "fork", startSidecar(t, "").name) }

func TestCreateAndDestroyLeaveNothing(t *testing.T) {
	t.Log(run(t, linked(t, "[runtime]\nchannels = 1\nring_slots = 4\n"), host(t), "cycles"))
}

func TestCreateNamesTheCause(t *testing.T) {
	for path, want := range map[string]string{
		"/nonexistent/extrap.toml":                                              "/nonexistent/extrap.toml",
		writeFile(t, "a.toml", "[array]\ncolums = 4\n"):                         "columns",
		writeFile(t, "b.toml", "[runtime]\nring_slots = 3\n"):                   "ring_slots is 3",
		writeFile(t, "c.toml", "[model]\npath = \"/nonexistent/model.onnx\"\n"): "model.onnx",
	} {
		output := run(t, nil, host(t), "create", path, "")
		lines := strings.Split(strings.TrimSpace(output), "\n")
		if len(lines) != 2 || !strings.HasPrefix(lines[0], "-3 ") || !strings.Contains(lines[0], want) || lines[1] != "0" {
			t.Errorf("expected EXTRAP_E_START with %q and then a success, got:\n%s", want, output)
		}
	}
}
