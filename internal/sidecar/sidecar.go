// Package sidecar is the process around a named engine: its control socket, its Prometheus metrics and its log.
package sidecar

import (
	"cmp"
	"context"
	"log/slog"

	"extrap/dsp"
	"extrap/internal/sidecar/control"
	"extrap/rt"
	"extrap/shm"
)

// Serve runs a sidecar until the context ends. Then it answers the frames it has accepted, and removes its files.
func Serve(ctx context.Context, config rt.Config, logger *slog.Logger) error {
	engine, err := rt.Start(config, rt.Options{Named: true, Logger: logger, LockProcess: true})
	if err != nil {
		return err
	}
	defer func() { _ = engine.Close() }() // for the early returns, which have a better error
	socket, err := control.Listen(engine, logger)
	if err != nil {
		return err
	}
	defer func() { _ = socket.Close() }()
	if config.Sidecar.MetricsListen != "" {
		stop, err := serveMetrics(config.Sidecar.MetricsListen, collector{engine, socket}, logger)
		if err != nil {
			return err
		}
		defer stop()
	}
	logger.Info("serving", "segment", shm.FilePath(config.Sidecar.Name), "control", control.SocketPath(config.Sidecar),
		"workers", config.Runtime.Workers, "wait", config.Runtime.Wait, "model", cmp.Or(engine.Model().Name, "none"), "simd", dsp.Accelerated())

	watch(ctx, engine, logger)

	logger.Info("draining")
	// The socket goes before the segment, which is what keeps a successor from starting; the recording after the last frame.
	socket.StopListening()
	err = cmp.Or(engine.Close(), socket.Close())
	logger.Info("stopped", "frames", engine.Stats().Frames[shm.OK])
	return err
}
