//go:build compat

package compat

import (
	"fmt"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"
	"time"

	"extrap/internal/testenv"
)

// The release's test host checks its own answers. Its scenario "arguments" is left out: that expects structs
// of exactly the release's sizes. The stack protector catches a write past one of those.
var scenarios = []string{"ring", "threads", "hints", "quiet"}

const buildHosts = `
	cc="cc -std=c11 -D_GNU_SOURCE -O1 -fstack-protector-all -pthread -I$OLD/include"
	$cc -c "$OLD"/ffi/testdata/host/*.c
	$cc -o linked *.o -L"$NEW/bin" -lextrap -Wl,-rpath,"$NEW/bin" -lm
	echo 'int extrap_create(void) { __builtin_trap(); }' > attach_only.c
	$cc -o shared-client *.o attach_only.c -L"$NEW/bin" -lextrap-client -Wl,-rpath,"$NEW/bin" -lm
	$cc -o static-client *.o attach_only.c "$OLD"/ffi/client/*.c -lm`

var configs = map[string]struct {
	text      string
	scenarios []string
}{
	"float32": {"[runtime]\nworkers = 2\n", scenarios},
	"int16":   {"[input]\nformat = 'int16'\ntone_stride = 2\n[output]\nformat = 'int16'\nport_stride = 1\n", []string{"int16"}},
}

func TestReleasedHostsRun(t *testing.T) {
	dir := t.TempDir()
	shell(t, dir, buildHosts)
	for name, config := range configs {
		path := dir + "/" + name + ".toml"
		if err := os.WriteFile(path, []byte(config.text), 0o600); err != nil {
			t.Fatal(err)
		}
		today, before := serve(t, testenv.Binary(t), path, name+"-new"), serve(t, released(t, "bin", "extrap"), path, name+"-old")
		for way, command := range map[string]string{
			"library":                   "HOST_CONFIG=" + name + ".toml ./linked",
			"static client":             "HOST_ATTACH=" + today + " ./static-client",
			"shared client":             "HOST_ATTACH=" + today + " ./shared-client",
			"sidecar not yet restarted": "HOST_ATTACH=" + before + " ./shared-client",
		} {
			for _, scenario := range config.scenarios {
				t.Run(way+"/"+scenario, func(t *testing.T) { shell(t, dir, command+" "+scenario) })
			}
		}
		if status := shell(t, dir, `old status --name "$1"`, today); !strings.Contains(status, "embedded:") {
			t.Errorf("the release's extrap status says of today's sidecar:\n%s", status)
		}
	}
}

// serve starts a sidecar for the rest of the test, and returns its name.
func serve(t *testing.T, binary, configPath, suffix string) string {
	t.Helper()
	name := fmt.Sprintf("extrap-compat-%d-%s", os.Getpid(), suffix)
	command := exec.Command(binary, "serve", "--config", configPath, "--name", name)
	command.Stderr, command.SysProcAttr = t.Output(), &syscall.SysProcAttr{Pdeathsig: syscall.SIGTERM}
	if err := command.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _, _ = command.Process.Signal(syscall.SIGTERM), command.Wait() })
	for end := time.Now().Add(patience); exec.Command(binary, "status", "--name", name).Run() != nil; time.Sleep(20 * time.Millisecond) {
		if time.Now().After(end) {
			t.Fatalf("the sidecar %s does not answer", name)
		}
	}
	return name
}
