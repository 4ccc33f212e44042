// Package baselinetest builds the C programs of the benchmark for tests.
package baselinetest

import (
	"os/exec"
	"testing"

	"extrap/internal/testenv"
)

// Build returns the path of a program such as "sage", built into a folder of the test's own.
func Build(t testing.TB, program string) string {
	t.Helper()
	if exec.Command(testenv.Tool(t, "pkg-config"), "--exists", "fftw3f", "openblas").Run() != nil {
		testenv.Tool(t, "pkg-config with fftw3f and openblas") // there is none of this name: it skips, or fails where tools are required
	}
	folder := t.TempDir()
	path := folder + "/" + program
	if output, err := exec.Command(testenv.Tool(t, "make"), "-C", testenv.Root(t), "BENCH_DIR="+folder, path).CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
	return path
}
