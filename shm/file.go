package shm

import (
	"crypto/rand"
	"encoding/binary"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/user"
	"path/filepath"
	"regexp"
	"strconv"

	"golang.org/x/sys/unix"
)

const directory = "/dev/shm"

// ErrInUse is returned by Create when a live server holds the name.
var ErrInUse = errors.New("another sidecar is serving it")

var namePattern = regexp.MustCompile(`^[A-Za-z0-9_.-]{1,64}$`)

// FilePath returns where the segment of a name lies.
func FilePath(name string) string { return filepath.Join(directory, name) }

func checkName(name string) error {
	if !namePattern.MatchString(name) || name == "." || name == ".." {
		return fmt.Errorf("the segment's name is %q, expected 1 to 64 letters, digits, '_', '.' or '-'", name)
	}
	return nil
}

// GroupID returns the number of a Unix group, given by name or by number.
func GroupID(group string) (int, error) {
	if id, err := strconv.Atoi(group); err == nil && id >= 0 {
		return id, nil
	}
	found, err := user.LookupGroup(group)
	if err != nil {
		return 0, fmt.Errorf("sidecar.group is %q, expected an existing Unix group: %w", group, err)
	}
	return strconv.Atoi(found.Gid)
}

// procPath returns the path under /proc that opens a file anew, and whether it does.
func procPath(file *os.File) (path string, ok bool) {
	path = fmt.Sprintf("/proc/self/fd/%d", file.Fd())
	opened, err := file.Stat()
	named, namedErr := os.Stat(path)
	return path, err == nil && namedErr == nil && os.SameFile(opened, named)
}

// createPrivate makes a segment for this process alone. Each client must open it anew to have locks of its own,
// and only /proc can do that for an anonymous file: so without /proc it has a name.
func createPrivate() (file *os.File, name string, err error) {
	const prefix = "extrap-private-"
	if file, err = createAnonymous(); err != nil {
		return nil, "", err
	}
	if _, ok := procPath(file); ok {
		return file, "", nil
	}
	_ = file.Close()
	left, _ := filepath.Glob(FilePath(prefix + "*"))
	for _, path := range left {
		_ = removeStale(path) // it refuses those that are in use, or another user's
	}
	name = prefix + rand.Text()
	if file, err = createNamed(name, ""); err != nil {
		return nil, "", fmt.Errorf("/proc is not mounted, and the segment cannot lie in %s either: %w", directory, err)
	}
	return file, name, nil
}

func createAnonymous() (*os.File, error) {
	fd, err := unix.MemfdCreate("extrap", unix.MFD_CLOEXEC)
	if err != nil {
		return nil, fmt.Errorf("memfd_create: %w", err)
	}
	file := os.NewFile(uintptr(fd), "extrap")
	if _, err := tryLock(file, aliveByte, 2); err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return file, nil
}

// createNamed gives the file its name only when it is locked and has its permissions,
// so that two servers that start together cannot take each other's file for stale.
func createNamed(name, group string) (*os.File, error) {
	// A stale segment goes first, since it may be what fills the file system.
	if err := removeStale(FilePath(name)); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	file, err := os.CreateTemp(directory, "."+name+".*")
	if err != nil {
		return nil, err
	}
	defer func() { _ = os.Remove(file.Name()) }()
	if err := prepareAndLink(file, FilePath(name), group); err != nil {
		_ = file.Close()
		return nil, err
	}
	return file, nil
}

func prepareAndLink(file *os.File, path, group string) error {
	if err := setPermissions(file, group); err != nil {
		return err
	}
	if _, err := tryLock(file, aliveByte, 2); err != nil {
		return err
	}
	if err := binary.Write(file, binary.LittleEndian, uint64(magic)); err != nil {
		return fmt.Errorf("%w (%s)", err, spaceAdvice)
	}
	for {
		if err := os.Link(file.Name(), path); !errors.Is(err, fs.ErrExist) {
			return err
		}
		if err := removeStale(path); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
}

func setPermissions(file *os.File, group string) error {
	if group == "" {
		return file.Chmod(0o600)
	}
	id, err := GroupID(group)
	if err != nil {
		return err
	}
	if err := file.Chown(-1, id); err != nil {
		return fmt.Errorf("giving it to group %s needs membership of that group, or CAP_CHOWN: %w", group, errors.Unwrap(err))
	}
	return file.Chmod(0o660)
}

func removeStale(path string) error {
	old, err := os.OpenFile(path, os.O_RDWR|unix.O_NOFOLLOW|unix.O_NONBLOCK, 0)
	if err != nil {
		return err
	}
	defer func() { _ = unlockAndClose(old) }()
	locked, err := tryLock(old, replaceByte, 1)
	if err != nil {
		return err
	}
	h, readErr := readHeader(old)
	if !locked {
		return fmt.Errorf("%w (pid %d): stop it, or set another sidecar.name", ErrInUse, h.PID)
	}
	if readErr != nil || h.Magic != magic {
		return errors.New("the file exists and is not an extrap segment: remove it, or set another sidecar.name")
	}
	return removeIfSame(old, path)
}

// removeIfSame leaves a file that has taken the name in the meantime.
func removeIfSame(file *os.File, path string) error {
	opened, err := file.Stat()
	if err != nil {
		return err
	}
	if named, err := os.Lstat(path); err != nil || !os.SameFile(opened, named) {
		return nil //nolint:nilerr // the name is gone or is another's: nothing of ours to remove
	}
	return os.Remove(path)
}
