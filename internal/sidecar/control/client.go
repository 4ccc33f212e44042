package control

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"os"
	"path/filepath"
	"strings"
	"syscall"

	"golang.org/x/sys/unix"
)

// Client talks to the sidecar whose control socket is at Path. It waits for as long as the context allows.
type Client struct{ Path string }

// Status asks how the sidecar is.
func (c Client) Status(ctx context.Context) (*Status, error) {
	answer, err := c.call(ctx, commandStatus, "", nil)
	return answer.Status, err
}

// Mallocs returns the sidecar's count of heap allocations, those of control requests included.
// It is for benchmarks: counting stops the workers for a moment.
func (c Client) Mallocs(ctx context.Context) (uint64, error) {
	answer, err := c.call(ctx, commandMallocs, "", nil)
	return answer.Mallocs, err
}

// Swap puts an ONNX file in service, or the embedded model if path is empty.
func (c Client) Swap(ctx context.Context, path string) error {
	_, err := c.call(ctx, commandSwap, path, nil)
	if err != nil && hiddenFromSidecar(path, err) {
		return fmt.Errorf("%w: the sidecar's user or sandbox cannot see the file, so copy it to a folder that it can, such as the service's /var/lib/extrap", err)
	}
	return err
}

// hiddenFromSidecar reports whether the sidecar could not open a file that this process can.
func hiddenFromSidecar(path string, refusal error) bool {
	text := refusal.Error()
	return unix.Access(path, unix.R_OK) == nil &&
		(strings.Contains(text, path+": "+syscall.ENOENT.Error()) || strings.Contains(text, path+": "+syscall.EACCES.Error()))
}

// StartRecording has the sidecar write its incoming frames to a new trace file. The file is created here and
// handed over open, so it is the caller's and lies where the caller sees it, whatever sandbox the sidecar is in.
func (c Client) StartRecording(ctx context.Context, path string) error {
	file, err := createTrace(path)
	if err != nil {
		return fmt.Errorf("cannot create a new trace: %w", err)
	}
	defer func() { _ = file.Close() }()
	if _, err = c.call(ctx, commandRecordFile, path, file); err != nil {
		// If only the answer was lost, the sidecar has written the header and is recording.
		if info, statErr := file.Stat(); statErr == nil && info.Size() == 0 {
			_ = os.Remove(path)
		}
	}
	return err
}

// StopRecording completes the trace, and says what it holds.
func (c Client) StopRecording(ctx context.Context) (Recording, error) {
	answer, err := c.call(ctx, commandRecordStop, "", nil)
	if err != nil {
		return Recording{}, err
	}
	return answer.Status.Recording, nil
}

func (c Client) call(ctx context.Context, command, path string, file *os.File) (_ response, err error) {
	if path != "" {
		// The sidecar has a working folder of its own.
		if path, err = filepath.Abs(path); err != nil {
			return response{}, err
		}
	}
	conn, err := c.dial(ctx)
	if err != nil {
		return response{}, err
	}
	defer func() { _ = conn.Close() }()
	defer context.AfterFunc(ctx, func() { _ = conn.Close() })()
	var answer response
	if err = sendRequest(conn.(*net.UnixConn), request{Version: protocolVersion, Command: command, Path: path, file: file}); err == nil {
		err = readMessage(conn, maxResponseBytes, &answer)
	}
	switch {
	case err != nil:
		return response{}, fmt.Errorf("the sidecar at %s gave no answer: %w", c.Path, cmp.Or(context.Cause(ctx), err))
	case answer.Error != "":
		return response{}, errors.New(answer.Error)
	case answer.Version != protocolVersion || answer.Status == nil && command != commandMallocs:
		return response{}, fmt.Errorf("the answer from %s has version %d, expected a status of version %d", c.Path, answer.Version, protocolVersion)
	}
	return answer, nil
}

func (c Client) dial(ctx context.Context) (net.Conn, error) {
	conn, err := new(net.Dialer).DialContext(ctx, "unix", c.Path)
	switch {
	case errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ECONNREFUSED):
		return nil, fmt.Errorf("no sidecar listens at %s: start `extrap serve`, or give its --config or --name", c.Path)
	case errors.Is(err, fs.ErrPermission):
		return nil, fmt.Errorf("no permission for %s, expected the sidecar's user or a member of its sidecar.group", c.Path)
	}
	return conn, err
}
