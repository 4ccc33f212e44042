package control

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"os"
	"path/filepath"
	"runtime"
	"sync"
	"time"

	"extrap/rt"
	"extrap/shm"
)

// Server answers control requests for an engine.
type Server struct {
	engine   *rt.Engine
	logger   *slog.Logger
	listener net.Listener
	started  time.Time
	config   string // as TOML
	recorder recorder

	hangUp  context.CancelFunc
	serving sync.WaitGroup
}

// Listen starts to serve the engine's control socket.
func Listen(engine *rt.Engine, logger *slog.Logger) (*Server, error) {
	config := engine.Config().Sidecar
	listener, err := listen(SocketPath(config), config.Group)
	if err != nil {
		return nil, fmt.Errorf("control socket %s: %w", SocketPath(config), err)
	}
	ctx, hangUp := context.WithCancel(context.Background())
	s := &Server{engine: engine, logger: logger, listener: listener, started: time.Now(), config: engine.Config().TOML(), hangUp: hangUp}
	s.recorder.engine, s.recorder.logger = engine, logger
	s.serving.Go(func() { s.accept(ctx) })
	return s, nil
}

func (s *Server) accept(ctx context.Context) {
	for {
		conn, err := s.listener.Accept()
		switch {
		case errors.Is(err, net.ErrClosed):
			return
		case err != nil: // out of descriptors, most likely, and that may pass
			s.logger.Warn("cannot accept on the control socket", "error", err)
			time.Sleep(time.Second)
		default:
			s.serving.Go(func() { s.serve(ctx, conn) })
		}
	}
}

// serve ignores the errors of a client that has left: there is nobody to tell.
func (s *Server) serve(ctx context.Context, conn net.Conn) {
	defer func() { _ = conn.Close() }()
	_ = conn.SetReadDeadline(time.Now().Add(transferTimeout))
	defer context.AfterFunc(ctx, func() { _ = conn.SetReadDeadline(time.Now()) })()
	q, err := receiveRequest(conn.(*net.UnixConn))
	if err == nil {
		if err = s.execute(q); err != nil {
			s.logger.Warn("refused a control request", "command", q.Command, "error", err)
		}
	}
	answer := response{Version: protocolVersion}
	switch {
	case err != nil:
		answer.Error = err.Error()
	case q.Command == commandMallocs:
		var memory runtime.MemStats
		runtime.ReadMemStats(&memory)
		answer.Mallocs = memory.Mallocs
	default:
		answer.Status = s.status()
	}
	_ = conn.SetWriteDeadline(time.Now().Add(transferTimeout))
	_ = writeMessage(conn, answer)
}

// execute takes over the request's file.
func (s *Server) execute(q request) error {
	if q.Command == commandRecordFile {
		return s.recorder.startOn(q.file, q.Path)
	}
	_ = q.file.Close() // no other command has a use for one
	if (q.Path != "" || q.Command == commandRecordStart) && !filepath.IsAbs(q.Path) {
		return fmt.Errorf("the path is %q, expected an absolute one", q.Path)
	}
	switch q.Command {
	case commandStatus, commandMallocs:
		return nil
	case commandSwap:
		if err := s.engine.SwapModel(q.Path); err != nil {
			return fmt.Errorf("%w (the old model stays)", err)
		}
		return nil
	case commandRecordStart:
		return s.recorder.start(q.Path)
	case commandRecordStop:
		return s.recorder.stop()
	}
	return fmt.Errorf("the command is %q, expected %s, %s, %s, %s, %s or %s",
		q.Command, commandStatus, commandSwap, commandRecordStart, commandRecordFile, commandRecordStop, commandMallocs)
}

func (s *Server) status() *Status {
	config := s.engine.Config()
	status := &Status{
		Name: config.Sidecar.Name, PID: os.Getpid(), UptimeS: time.Since(s.started).Seconds(), Workers: config.Runtime.Workers,
		Model: s.engine.Model(), Stats: s.engine.Stats(), StageNames: rt.StageNames[:], Recording: s.Recording(),
		Config: s.config,
	}
	for i := range shm.StatusCount {
		status.StatusNames = append(status.StatusNames, shm.Status(i).String())
	}
	return status
}

// Recording describes the present recording, or the last one.
func (s *Server) Recording() Recording { return s.recorder.describe() }

// StopListening removes the socket, and waits for the requests in hand.
func (s *Server) StopListening() {
	_ = s.listener.Close() // fails only if it is closed already
	s.hangUp()
	s.serving.Wait()
}

// Close stops listening, and completes a recording.
func (s *Server) Close() error {
	s.StopListening()
	if !s.Recording().Active {
		return nil
	}
	return s.recorder.stop()
}
