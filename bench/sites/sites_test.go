package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"extrap/internal/testenv"
)

func TestEveryRowIsMeasuredAndAFailureNamesItsCommand(t *testing.T) {
	extrap := testenv.Binary(t)
	r := run{extrap: extrap, released: extrap, configs: testenv.Root(t, "configs"), out: t.TempDir(), frames: 8}
	if err := r.all(t.Context()); err != nil {
		t.Fatal(err)
	}
	text, err := os.ReadFile(filepath.Join(r.out, "result.md"))
	if rows := strings.Count(string(text), " | −"); err != nil || rows < 30 || strings.Contains(string(text), "| 0.0 / 0.0") {
		t.Errorf("%v, and these tables:\n%s", err, text)
	}
	if r.released = "no-such-release"; !strings.Contains(r.all(t.Context()).Error(), r.released) {
		t.Errorf("the error is %v", r.err)
	}
}
