package progress

import (
	"bufio"
	"fmt"
	"io"
	"os"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"
)

func count(w io.Writer) {
	bar := New(w, "counting", 4)
	bar.Add(1)
	bar.Done()
}

func TestAPipeGetsNothing(t *testing.T) {
	r, w, err := os.Pipe()
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = r.Close() }()
	count(w)
	_ = w.Close()
	if got, err := io.ReadAll(r); len(got) > 0 || err != nil {
		t.Errorf("got %q, %v", got, err)
	}
}

func TestATerminalGetsABar(t *testing.T) {
	t.Setenv("TERM", "xterm")
	fd, err := unix.Open("/dev/ptmx", unix.O_RDWR|unix.O_NOCTTY|unix.O_NONBLOCK, 0)
	if err != nil {
		t.Skipf("needs a pseudo-terminal: %v", err)
	}
	screen := os.NewFile(uintptr(fd), "screen")
	defer func() { _ = screen.Close() }()
	number, err := unix.IoctlGetInt(fd, unix.TIOCGPTN)
	if err != nil || unix.IoctlSetPointerInt(fd, unix.TIOCSPTLCK, 0) != nil {
		t.Fatalf("cannot set up the pseudo-terminal: %v", err)
	}
	terminal, err := os.OpenFile(fmt.Sprint("/dev/pts/", number), os.O_WRONLY|unix.O_NOCTTY, 0)
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = terminal.Close() }()
	count(terminal)
	_ = screen.SetReadDeadline(time.Now().Add(10 * time.Second))
	if got, err := bufio.NewReader(screen).ReadString(')'); err != nil || !strings.Contains(got, "counting") || !strings.Contains(got, "1/4") {
		t.Errorf("got %q, %v", got, err)
	}
}
