package bench

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"runtime"
	"time"

	"extrap/internal/sidecar/control"
	"extrap/rt"
	"extrap/shm"
)

// NoModel is Engine.Model where prediction is model-based.
const NoModel = "none"

const controlTimeout = 10 * time.Second

// Start starts an engine in this process, and returns a link to it.
func Start(config rt.Config, logger *slog.Logger) (*Rings, error) {
	engine, err := rt.Start(config, rt.Options{Logger: logger, LockProcess: true})
	if err != nil {
		return nil, err
	}
	client, err := engine.Server().Connect()
	if err != nil {
		return nil, cmp.Or(err, engine.Close())
	}
	r := newRings(client, config, engine.Model())
	r.stop, r.mallocs = engine.Close, func() (uint64, error) {
		var stats runtime.MemStats
		runtime.ReadMemStats(&stats)
		return stats.Mallocs, nil
	}
	return r, nil
}

// Attach returns a link to a running sidecar, which tells its own configuration.
func Attach(ctx context.Context, name string) (_ *Rings, err error) {
	client, err := shm.Attach(name)
	if err != nil {
		return nil, err
	}
	defer func() {
		if err != nil {
			_ = client.Close() // the first error says more
		}
	}()
	config, err := describedConfig(client)
	if err != nil {
		return nil, fmt.Errorf("sidecar %s: %w", name, err)
	}
	socket := control.Client{Path: control.SocketPath(config.Sidecar)}
	status, err := ask(ctx, socket.Status)
	if err != nil {
		return nil, err
	}
	r := newRings(client, config, status.Model)
	r.engine.Sidecar, r.mallocs = name, func() (uint64, error) { return ask(ctx, socket.Mallocs) }
	return r, nil
}

func ask[T any](ctx context.Context, question func(context.Context) (T, error)) (T, error) {
	ctx, cancel := context.WithTimeout(ctx, controlTimeout)
	defer cancel()
	return question(ctx)
}

func describedConfig(client *shm.Client) (rt.Config, error) {
	config, err := rt.ParseConfig([]byte(client.Description()))
	if err != nil {
		return config, err
	}
	g, shape := config.Geometry(), client.Shape()
	if shape.Ports() != g.Array.Ports() || int(shape.Uplink.Tones) != g.Uplink.Tones || int(shape.Downlink.Tones) != g.Downlink.Tones {
		err = fmt.Errorf("the segment has %d ports and %d and %d tones, expected %d, %d and %d as in its configuration",
			shape.Ports(), shape.Uplink.Tones, shape.Downlink.Tones, g.Array.Ports(), g.Uplink.Tones, g.Downlink.Tones)
	}
	return config, err
}
