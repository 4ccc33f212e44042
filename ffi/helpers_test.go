package main

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"extrap/internal/testenv"
	"extrap/shm"
)

const patience = 2 * time.Minute

var strictC = []string{"-std=c11", "-D_GNU_SOURCE", "-O1", "-g", "-pthread", "-Wall", "-Wextra", "-Werror", "-I../include"}

// scratch holds the programs that several tests share.
var scratch string

func TestMain(m *testing.M) {
	var err error
	if scratch, err = os.MkdirTemp("", "extrap-ffi-"); err != nil {
		panic(err)
	}
	defer func() { _ = os.RemoveAll(scratch) }()
	m.Run()
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func command(t *testing.T, environment []string, program string, args ...string) *exec.Cmd {
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	t.Cleanup(cancel)
	cmd := exec.CommandContext(ctx, program, args...)
	cmd.Env = append(os.Environ(), environment...)
	return cmd
}

func run(t *testing.T, environment []string, program string, args ...string) string {
	t.Helper()
	var stderr strings.Builder
	cmd := command(t, environment, program, args...)
	cmd.Stderr = &stderr
	output, err := cmd.Output()
	if err != nil {
		t.Fatalf("%s %v: %v\n%s%s", program, args, err, output, &stderr)
	}
	return string(output)
}

var librariesAreMade bool

// bin returns a path in bin/, where the libraries are up to date.
func bin(t *testing.T, name ...string) string {
	t.Helper()
	if !librariesAreMade {
		testenv.Make(t, "libraries", "onnxruntime")
		librariesAreMade = true
	}
	return filepath.Join(append([]string{testenv.Root(t, "bin")}, name...)...)
}

func linkWith(t *testing.T, library string) []string {
	return []string{"-L" + bin(t), "-l" + library, "-Wl,-rpath," + bin(t), "-lm"}
}

func sources(t *testing.T, patterns ...string) (files []string) {
	for _, pattern := range patterns {
		matches, err := filepath.Glob(pattern)
		must(t, err)
		files = append(files, matches...)
	}
	return files
}

// compile builds a C program, once for each name.
func compile(t *testing.T, name string, args ...[]string) string {
	t.Helper()
	path := filepath.Join(scratch, name)
	if _, err := os.Stat(path); err != nil {
		run(t, nil, testenv.Tool(t, "gcc"), slices.Concat(strictC, []string{"-o", path}, slices.Concat(args...))...)
	}
	return path
}

// host returns the program of testdata/host, linked with bin/libextrap.so.
func host(t *testing.T) string {
	return compile(t, "host", sources(t, "testdata/host/*.c"), linkWith(t, "extrap"))
}

func writeFile(t *testing.T, name, text string) string {
	path := filepath.Join(t.TempDir(), name)
	must(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

// linked returns the environment in which the host creates its own engine.
func linked(t *testing.T, config string) []string {
	return []string{"HOST_CONFIG=" + writeFile(t, "linked.toml", config)}
}

var nameCount atomic.Int32

func uniqueName() string { return fmt.Sprintf("extrap-ffi-test-%d-%d", os.Getpid(), nameCount.Add(1)) }

// sidecar is a running `extrap serve`.
type sidecar struct {
	name, configPath string
	*exec.Cmd
}

func startSidecar(t *testing.T, config string) *sidecar {
	s := &sidecar{name: uniqueName()}
	s.configPath = writeFile(t, "sidecar.toml", fmt.Sprintf("%s\n[sidecar]\nname = %q\n", config, s.name))
	s.start(t)
	t.Cleanup(func() { s.stop(syscall.SIGTERM) })
	return s
}

func (s *sidecar) start(t *testing.T) {
	t.Helper()
	bin(t)
	s.Cmd = exec.Command(testenv.Binary(t), "serve", "--config", s.configPath)
	s.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGTERM}
	s.Stderr = t.Output()
	must(t, s.Start())
	s.await(t)
}

// await returns once a client can attach.
func (s *sidecar) await(t *testing.T) {
	t.Helper()
	for end := time.Now().Add(patience); ; time.Sleep(5 * time.Millisecond) {
		client, err := shm.Attach(s.name)
		if err == nil {
			must(t, client.Close())
			return
		}
		if time.Now().After(end) {
			t.Fatal(err)
		}
	}
}

func (s *sidecar) stop(signal syscall.Signal) {
	_ = s.Process.Signal(signal)
	_ = s.Wait()
}

// attached returns the environment in which the host attaches.
func (s *sidecar) attached() []string { return []string{"HOST_ATTACH=" + s.name} }

// startHost runs a scenario until it prints "ready", and returns the rest of its output.
// The host's input stays open until the test ends.
func startHost(t *testing.T, environment []string, scenario string) (*exec.Cmd, io.Reader) {
	t.Helper()
	cmd := command(t, environment, host(t), scenario)
	input, keepOpen, err := os.Pipe()
	must(t, err)
	t.Cleanup(func() { _, _ = input.Close(), keepOpen.Close() })
	cmd.Stdin, cmd.Stderr = input, os.Stderr
	pipe, err := cmd.StdoutPipe()
	must(t, err)
	must(t, cmd.Start())
	output := bufio.NewReader(pipe)
	if line, _ := output.ReadString('\n'); line != "ready\n" {
		t.Fatalf("the host printed %q", line)
	}
	return cmd, output
}
