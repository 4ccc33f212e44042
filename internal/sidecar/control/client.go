package control

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"path/filepath"
	"syscall"
)

// Client talks to the sidecar whose control socket is at Path. It waits for as long as the context allows.
type Client struct{ Path string }

// Status asks how the sidecar is.
func (c Client) Status(ctx context.Context) (*Status, error) {
	answer, err := c.call(ctx, commandStatus, "")
	return answer.Status, err
}

// Mallocs returns the sidecar's count of heap allocations, those of control requests included.
// It is for benchmarks: counting stops the workers for a moment.
func (c Client) Mallocs(ctx context.Context) (uint64, error) {
	answer, err := c.call(ctx, commandMallocs, "")
	return answer.Mallocs, err
}

// Swap puts an ONNX file in service, or the embedded model if path is empty.
func (c Client) Swap(ctx context.Context, path string) error {
	_, err := c.call(ctx, commandSwap, path)
	return err
}

// StartRecording has the sidecar write its incoming frames to a new trace file.
func (c Client) StartRecording(ctx context.Context, path string) error {
	_, err := c.call(ctx, commandRecordStart, path)
	return err
}

// StopRecording completes the trace, and says what it holds.
func (c Client) StopRecording(ctx context.Context) (Recording, error) {
	answer, err := c.call(ctx, commandRecordStop, "")
	if err != nil {
		return Recording{}, err
	}
	return answer.Status.Recording, nil
}

func (c Client) call(ctx context.Context, command, path string) (_ response, err error) {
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
	if err = writeMessage(conn, request{Version: protocolVersion, Command: command, Path: path}); err == nil {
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
