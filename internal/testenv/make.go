package testenv

import (
	"os"
	"os/exec"
	"strings"
	"sync"
	"syscall"
	"testing"
)

// made holds the lists of targets that this process has brought up to date: linking the library again takes seconds.
var made sync.Map

// Make brings make targets up to date. Test processes that run at the same time take turns.
func Make(t testing.TB, targets ...string) {
	t.Helper()
	key := strings.Join(targets, " ")
	if _, done := made.Load(key); done {
		return
	}
	lock, err := os.Open(Root(t, "mk"))
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = lock.Close() }()
	if err := syscall.Flock(int(lock.Fd()), syscall.LOCK_EX); err != nil {
		t.Fatal(err)
	}
	command := exec.Command(Tool(t, "make"), targets...)
	command.Dir = Root(t)
	if output, err := command.CombinedOutput(); err != nil {
		t.Fatalf("make %v: %v\n%s", targets, err, output)
	}
	made.Store(key, true)
}
