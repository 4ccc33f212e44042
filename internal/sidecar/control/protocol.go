// Package control is the sidecar's control socket: status, recording and model swaps.
//
// A client connects to the Unix socket, writes one request and reads one response. Each is a msgpack map,
// with the keys of the json tags below.
package control

import (
	"bufio"
	"cmp"
	"fmt"
	"io"
	"os"
	"time"

	"github.com/vmihailenco/msgpack/v5"

	"extrap/rt"
	"extrap/shm"
)

const (
	protocolVersion  = 1
	maxRequestBytes  = 16 << 10
	maxResponseBytes = 4 << 20
	// transferTimeout bounds the sending of one message, so that a silent client holds nothing for long.
	transferTimeout = 5 * time.Second
)

// The commands of a request.
const (
	commandStatus      = "status"
	commandSwap        = "swap"
	commandRecordStart = "record_start"
	commandRecordFile  = "record_file" // with an open file, passed as SCM_RIGHTS
	commandRecordStop  = "record_stop"
	commandMallocs     = "mallocs"
)

type request struct {
	Version int    `json:"version"`
	Command string `json:"command"`
	Path    string `json:"path,omitempty"`

	file *os.File // that came with it, if any
}

// response holds an error, or the count that commandMallocs asks for, or else the status after the command.
type response struct {
	Version int     `json:"version"`
	Error   string  `json:"error,omitempty"`
	Status  *Status `json:"status,omitempty"`
	Mallocs uint64  `json:"mallocs,omitempty"`
}

// Status is a look at a running sidecar.
type Status struct {
	Name    string       `json:"name"`
	PID     int          `json:"pid"`
	UptimeS float64      `json:"uptime_s"`
	Workers int          `json:"workers"`
	Model   rt.ModelInfo `json:"model"`
	Stats   rt.Stats     `json:"stats"`
	// StatusNames and StageNames label Stats.Frames and Stats.StageNs.
	StatusNames []string  `json:"status_names"`
	StageNames  []string  `json:"stage_names"`
	Recording   Recording `json:"recording"`
	Config      string    `json:"config"` // TOML
}

// Recording describes the present recording, or the last one.
type Recording struct {
	Active  bool   `json:"active"`
	Path    string `json:"path"`
	Frames  uint64 `json:"frames"`
	Dropped uint64 `json:"dropped"`
	Error   string `json:"error,omitempty"` // what ended it early
}

// SocketPath returns where a sidecar's control socket is: by default beside its segment.
func SocketPath(config rt.SidecarConfig) string {
	return cmp.Or(config.ControlSocket, shm.FilePath(config.Name)+".sock")
}

func writeMessage(w io.Writer, message any) error {
	buffer := bufio.NewWriter(w)
	encoder := msgpack.NewEncoder(buffer)
	encoder.SetCustomStructTag("json")
	if err := encoder.Encode(message); err != nil {
		return err
	}
	return buffer.Flush()
}

func readMessage(r io.Reader, maxBytes int64, message any) error {
	decoder := msgpack.NewDecoder(io.LimitReader(r, maxBytes))
	decoder.SetCustomStructTag("json")
	return decoder.Decode(message)
}

func readRequest(r io.Reader) (request, error) {
	var q request
	if err := readMessage(r, maxRequestBytes, &q); err != nil {
		return request{}, fmt.Errorf("the request is no msgpack map of at most %d bytes: %w", maxRequestBytes, err)
	}
	if q.Version != protocolVersion {
		return request{}, fmt.Errorf("the request has version %d, expected %d", q.Version, protocolVersion)
	}
	return q, nil
}
