//go:build compat

package compat

import (
	"context"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"extrap/internal/testenv"
)

const patience = 3 * time.Minute

// released returns a path in the release's tree.
func released(t *testing.T, elements ...string) string {
	t.Helper()
	root := os.Getenv("EXTRAP_RELEASED")
	if root == "" {
		t.Fatal("EXTRAP_RELEASED is not set: run make test-compat")
	}
	return filepath.Join(append([]string{root}, elements...)...)
}

// shell runs a script in a folder and returns its standard output. $OLD and $NEW are the two trees,
// and the functions old and new run their binaries.
func shell(t *testing.T, dir, script string, args ...string) string {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	const functions = `old() { "$OLD/bin/extrap" "$@"; }; new() { "$NEW/bin/extrap" "$@"; }; `
	var stderr strings.Builder
	command := exec.CommandContext(ctx, "sh", append([]string{"-euc", functions + script, "sh"}, args...)...)
	command.Dir, command.Stderr, command.WaitDelay = dir, &stderr, time.Second
	command.Env = append(os.Environ(), "OLD="+released(t), "NEW="+testenv.Root(t))
	output, err := command.Output()
	if err != nil {
		t.Fatalf("%s %q: %v\n%s%s", script, args, err, output, &stderr)
	}
	return string(output)
}
