package main

import (
	"bytes"
	"os"
	"path/filepath"
	"testing"

	"extrap/internal/testenv"
)

func TestHostsFloatingPointStateChangesNoAnswer(t *testing.T) {
	const frameBytes = 4 * 128 * 32 * 8 // 4 frames of the reference geometry, as complex64
	file := func(name string) string { return filepath.Join(scratch, "floats-"+name) }
	testenv.MustRun(t, "simulate", "--frames", "4", "--seed", "5", "--uplink", file("ul.npy"))
	uplink, err := os.ReadFile(file("ul.npy"))
	must(t, err)
	must(t, os.WriteFile(file("ul.raw"), uplink[len(uplink)-frameBytes:], 0o600))
	answers := func(mode string) []byte {
		run(t, nil, host(t), "floats", mode, file("ul.raw"), file(mode))
		data, err := os.ReadFile(file(mode))
		must(t, err)
		return data
	}
	want := answers("default")
	if len(want) < frameBytes {
		t.Fatalf("the host wrote %d bytes", len(want))
	}
	for _, mode := range []string{"trap", "upward", "toward-zero"} {
		if !bytes.Equal(answers(mode), want) {
			t.Errorf("the mode %q changes the answers", mode)
		}
	}
}

func TestSignalsStayWithTheHost(t *testing.T) {
	for _, scenario := range []string{"storm", "waits", "handlers"} {
		t.Run(scenario, func(t *testing.T) {
			run(t, append(linked(t, twoWorkers), "GODEBUG=asyncpreemptoff=0"), host(t), scenario)
		})
	}
}

// Go cannot preempt by signal here, so a collection ends only if spinning threads yield by themselves.
func TestCollectionWhileWorkersSpin(t *testing.T) {
	run(t, linked(t, "[runtime]\nwait = \"spin\"\n[model]\nbatch = true\n"), host(t), "waits")
}

func TestWarningToABrokenPipeSparesTheHost(t *testing.T) {
	run(t, linked(t, "[uplink]\nspacing_hz = 360\n"), host(t), "deaf")
}

func TestSmallestDefaultThreadStack(t *testing.T) { run(t, linked(t, twoWorkers), host(t), "stack") }

func TestMemlockLimitIsNamed(t *testing.T) {
	run(t, nil, host(t), "memlock", startSidecar(t, "").name)
}

func TestMemoryLimits(t *testing.T) {
	for name, environment := range map[string][]string{
		"default":       nil,
		"eight workers": linked(t, "[runtime]\nworkers = 8\n"),
		"hopping":       {"HOST_CONFIG=../configs/n78-hopping.toml"},
	} {
		t.Run(name, func(t *testing.T) { t.Log(run(t, environment, host(t), "tightest")) })
	}
}

// inNamespaces runs a command under unshare, which takes the given options.
func inNamespaces(t *testing.T, environment, options []string, args ...string) {
	t.Helper()
	unshare := testenv.Tool(t, "unshare")
	options = append([]string{"--map-root-user", "--fork"}, options...)
	if output, err := command(t, nil, unshare, append(options, "true")...).CombinedOutput(); err != nil {
		t.Skipf("this system gives no namespaces: %s", output)
	}
	run(t, environment, unshare, append(options, args...)...)
}

func TestWithoutProc(t *testing.T) {
	for way, environment := range map[string][]string{"linked": nil, "attached": startSidecar(t, "").attached()} {
		t.Run(way, func(t *testing.T) {
			inNamespaces(t, environment, []string{"--mount"}, "sh", "-c", `mount -t tmpfs none /proc && exec "$0" ring`, host(t))
		})
	}
}

func TestClientInAnotherTimeNamespace(t *testing.T) {
	attached := startSidecar(t, "").attached()
	for _, seconds := range []string{"86400", "-40"} { // a clock cannot be set back past the machine's start
		t.Run(seconds, func(t *testing.T) {
			inNamespaces(t, attached, []string{"--time", "--monotonic=" + seconds}, host(t), "clock")
		})
	}
}
