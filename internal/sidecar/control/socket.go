package control

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"os"
	"syscall"

	"extrap/shm"
)

const maxSocketPathBytes = 107

// listen creates the socket with the segment's permissions, and at no moment with wider ones.
func listen(path, group string) (net.Listener, error) {
	if len(path) > maxSocketPathBytes {
		return nil, fmt.Errorf("the path has %d bytes, expected at most %d", len(path), maxSocketPathBytes)
	}
	if path[0] == '@' {
		return nil, errors.New("an abstract socket has no permissions, expected a file's path")
	}
	if err := removeStale(path); err != nil {
		return nil, err
	}
	// Linux gives the file the mode that the socket has when it is bound.
	config := net.ListenConfig{Control: func(_, _ string, socket syscall.RawConn) error {
		var chmodErr error
		err := socket.Control(func(fd uintptr) { chmodErr = syscall.Fchmod(int(fd), 0o600) })
		return errors.Join(err, chmodErr)
	}}
	listener, err := config.Listen(context.Background(), "unix", path)
	if err != nil {
		return nil, err
	}
	if err := share(path, group); err != nil {
		_ = listener.Close()
		return nil, err
	}
	return listener, nil
}

// share gives the socket to a group, if there is one.
func share(path, group string) error {
	if group == "" {
		return nil
	}
	id, err := shm.GroupID(group)
	if err != nil {
		return err
	}
	if err := os.Lchown(path, -1, id); err != nil {
		return err
	}
	return os.Chmod(path, 0o660)
}

// removeStale removes the socket of a sidecar that died, and nothing else.
func removeStale(path string) error {
	info, err := os.Lstat(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return err
	}
	if info.Mode().Type() != fs.ModeSocket {
		return errors.New("another kind of file has that name")
	}
	conn, err := net.Dial("unix", path)
	if err == nil {
		_ = conn.Close()
		return errors.New("another process listens there")
	}
	if !errors.Is(err, syscall.ECONNREFUSED) {
		return err
	}
	return os.Remove(path)
}
