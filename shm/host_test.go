package shm

import (
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"sync/atomic"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"extrap/internal/testenv"
)

// insideVariable marks a test that runs again in namespaces of its own, and carries its argument.
const insideVariable = "EXTRAP_TEST_INSIDE"

// rerunInside runs this test again under unshare with the given flags.
func rerunInside(t *testing.T, argument string, flags ...string) {
	t.Helper()
	// unshare would hand a binary of another architecture to the shell, which runs its bytes as a script.
	if err := exec.Command(os.Args[0], "-test.run=^$").Run(); errors.Is(err, unix.ENOEXEC) {
		t.Skipf("needs a binary that runs without an emulator: %v", err)
	}
	unshare, flags := testenv.Tool(t, "unshare"), append([]string{"--user", "--map-root-user"}, flags...)
	if text, err := exec.Command(unshare, append(flags, os.Args[0], "-test.run=^$")...).CombinedOutput(); err != nil {
		t.Skipf("needs leave to make namespaces: %v: %s", err, text)
	}
	command := exec.Command(unshare, append(flags, os.Args[0], "-test.run=^"+t.Name()+"$")...)
	command.Env = append(os.Environ(), insideVariable+"="+argument)
	if text, err := command.CombinedOutput(); err != nil {
		t.Errorf("%v: %s", err, text)
	}
}

// inOwnMounts reports whether the test may go on, with an empty /dev/shm of 1 MiB that no other process sees.
func inOwnMounts(t *testing.T) bool {
	t.Helper()
	if os.Getenv(insideVariable) == "" {
		rerunInside(t, "mounts", "--mount")
		return false
	}
	must(t, unix.Mount("none", directory, "tmpfs", 0, "size=1m"))
	return true
}

func TestAStaleSegmentThatFillsTheFileSystemIsReplaced(t *testing.T) {
	if !inOwnMounts(t) {
		return
	}
	options, full := testOptions("killed"), append([]byte("EXTRAPSM"), make([]byte, 1<<20-8)...)
	must(t, os.WriteFile(FilePath(options.Name), full, 0o600))
	must(t, mustCreate(t, options).Close())

	must(t, os.WriteFile(FilePath("another"), full, 0o600))
	_, err := Create(options)
	testenv.WantError(t, err, "no space left", "enlarge /dev/shm")
}

func TestAPrivateSegmentNeedsNoProc(t *testing.T) {
	if !inOwnMounts(t) {
		return
	}
	must(t, unix.Mount("none", "/proc", "tmpfs", 0, ""))
	must(t, os.WriteFile(FilePath("extrap-private-killed"), []byte("EXTRAPSM"), 0o600))
	server, neighbour := mustCreate(t, testOptions("")), mustCreate(t, testOptions(""))
	stop := startEcho(t, server)
	must(t, errors.Join(exchange(mustConnect(t, server), 20), exchange(mustConnect(t, server), 20)))
	stop()
	must(t, errors.Join(server.Close(), neighbour.Close()))
	if left, _ := filepath.Glob(FilePath("*")); len(left) > 0 {
		t.Errorf("%v is left", left)
	}
}

func TestAClientInAnotherTimeNamespaceKeepsItsDeadlines(t *testing.T) {
	const dueIn = int64(10 * time.Minute)
	if name := os.Getenv(insideVariable); name != "" {
		client, err := Attach(name)
		must(t, err)
		before := Now()
		send(t, client, Request{DeadlineNs: before + dueIn})
		slot, err := client.Wait(patience)
		must(t, err)
		if a := slot.Answer; a.Status != OK || a.SubmitNs < before || a.StartNs < before-sameClockNs || a.FinishNs > Now()+sameClockNs {
			t.Errorf("between %d and %d came %+v", before, Now(), a)
		}
		return
	}
	options := testOptions(uniqueName())
	server := mustCreate(t, options)
	serveWith(t, server, func(job *Job) {
		if left := job.Request.DeadlineNs - job.Request.SubmitNs; left > dueIn || left < dueIn-int64(patience) || job.Answer.StartNs-job.Request.SubmitNs > int64(patience) {
			job.Answer.Status = Late
		}
	})
	rerunInside(t, options.Name, "--time", "--fork", "--monotonic=100000")
}

func TestSkewIsOnlyWhatCannotBeError(t *testing.T) {
	for _, c := range [][3]int64{{5e9, 5e9 + 300, 0}, {5e9, 0, 0}, {7e9, 5e9, 2e9}, {5e9, 7e9, -2e9}, {1 << 62, -1 << 61, 0}} {
		if got := clockSkewNs(c[0], c[1]); got != c[2] {
			t.Errorf("the epochs %d and %d give %d, expected %d", c[0], c[1], got, c[2])
		}
	}
	for _, c := range [][3]int64{{0, 9, 0}, {-1, 9, -1}, {5, -9, 1}, {15, -9, 6}, {1<<63 - 1, 9, 1<<63 - 1}} {
		if got := shiftDeadline(c[0], c[1]); got != c[2] {
			t.Errorf("the deadline %d moves by %d to %d, expected %d", c[0], c[1], got, c[2])
		}
	}
}

// If rest kept its processor, nothing else could run until a signal had ended its sleep.
func TestARestingThreadHoldsUpNothing(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	var b bell
	var sleeps atomic.Int32
	b.arm()
	go func() {
		for ; b.armed.Load() == 1; b.rest(time.Hour) {
			sleeps.Add(1)
		}
		sleeps.Store(-1)
	}()
	const collections = 10
	for range collections {
		time.Sleep(time.Millisecond)
		runtime.GC()
	}
	if count := sleeps.Load(); count < 1 || count >= collections {
		t.Errorf("the thread went to sleep %d times during %d collections", count, collections)
	}
	b.ring()
	eventually(t, "waking", func() bool { return sleeps.Load() == -1 })
}
