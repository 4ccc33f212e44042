package atomicfile

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"syscall"
	"testing"

	"extrap/internal/testenv"
)

func wantFile(t *testing.T, path, content string, neighbours int) {
	t.Helper()
	got, err := os.ReadFile(path)
	entries, _ := os.ReadDir(filepath.Dir(path))
	if string(got) != content || len(entries) != 1+neighbours {
		t.Errorf("the file holds %q among %v (%v), expected %q and %d other files", got, entries, err, content, neighbours)
	}
}

func TestAFailureKeepsTheOldFile(t *testing.T) {
	path := filepath.Join(t.TempDir(), "out")
	if err := WriteFile(path, []byte("good")); err != nil {
		t.Fatal(err)
	}
	err := Write(path, func(w io.Writer) error {
		_, err := io.WriteString(w, "half")
		wantFile(t, path, "good", 1)
		return errors.Join(err, io.ErrUnexpectedEOF)
	})
	if !errors.Is(err, io.ErrUnexpectedEOF) {
		t.Errorf("got %v", err)
	}
	wantFile(t, path, "good", 0)
}

func TestALinkAndTheModeSurvive(t *testing.T) {
	folder := t.TempDir()
	target, link := filepath.Join(folder, "target"), filepath.Join(folder, "link")
	if err := errors.Join(os.WriteFile(target, []byte("old"), 0o600), os.Symlink(target, link), WriteFile(link, []byte("new"))); err != nil {
		t.Fatal(err)
	}
	wantFile(t, target, "new", 1)
	if info, err := os.Stat(target); err != nil || info.Mode() != 0o600 {
		t.Errorf("got %v, %v, expected mode 0600", info, err)
	}
}

func TestAPipeIsWrittenToAndNotReplaced(t *testing.T) {
	path := filepath.Join(t.TempDir(), "pipe")
	if err := syscall.Mkfifo(path, 0o600); err != nil {
		t.Fatal(err)
	}
	done := make(chan error)
	go func() { done <- WriteFile(path, []byte("through")) }()
	wantFile(t, path, "through", 0)
	if err := <-done; err != nil {
		t.Fatal(err)
	}
	if info, err := os.Stat(path); err != nil || info.Mode().IsRegular() {
		t.Errorf("got %v, %v, expected the pipe", info, err)
	}
}

func TestErrorsNameThePath(t *testing.T) {
	folder := t.TempDir()
	_, err := Create(filepath.Join(folder, "absent", "out.npy"))
	testenv.WantError(t, err, "absent/out.npy: no such file")
	_, err = Create(folder)
	testenv.WantError(t, err, folder, "folder")
}
