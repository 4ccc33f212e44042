package control

import (
	"bytes"
	"fmt"
	"io"
	"net"
	"os"

	"golang.org/x/sys/unix"
)

// sendRequest passes the request's file, if it has one, with its first byte.
func sendRequest(conn *net.UnixConn, q request) error {
	var message bytes.Buffer
	if err := writeMessage(&message, q); err != nil {
		return err
	}
	var rights []byte
	if q.file != nil {
		rights = unix.UnixRights(int(q.file.Fd()))
	}
	sent, _, err := conn.WriteMsgUnix(message.Bytes(), rights, nil)
	if err == nil && sent < message.Len() {
		_, err = conn.Write(message.Bytes()[sent:])
	}
	return err
}

// receiveRequest returns a request whose file, if it has one, is the caller's to close.
func receiveRequest(conn *net.UnixConn) (request, error) {
	first, rights := make([]byte, 1), make([]byte, unix.CmsgSpace(4))
	count, rightsBytes, _, _, err := conn.ReadMsgUnix(first, rights)
	if err != nil {
		return request{}, fmt.Errorf("no request came: %w", err)
	}
	q, err := readRequest(io.MultiReader(bytes.NewReader(first[:count]), conn))
	messages, _ := unix.ParseSocketControlMessage(rights[:rightsBytes]) // the kernel wrote them
	for _, message := range messages {
		descriptors, _ := unix.ParseUnixRights(&message)
		for _, fd := range descriptors {
			if err == nil && q.file == nil {
				q.file = os.NewFile(uintptr(fd), q.Path)
			} else {
				_ = unix.Close(fd)
			}
		}
	}
	return q, err
}
