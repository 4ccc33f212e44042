package sidecar

import (
	"context"
	"log/slog"
	"time"

	"extrap/rt"
	"extrap/shm"
)

// watchPeriod bounds the log's rate, however many frames go wrong.
const watchPeriod = 10 * time.Second

// watch logs what went wrong in each period, since workers log nothing, until the context ends.
func watch(ctx context.Context, engine *rt.Engine, logger *slog.Logger) {
	ticker := time.NewTicker(watchPeriod)
	defer ticker.Stop()
	var before rt.Stats
	for ctx.Err() == nil {
		select {
		case <-ctx.Done():
		case <-ticker.C:
		}
		now := engine.Stats()
		if found := troubles(&before, &now); len(found) > 0 {
			logger.LogAttrs(ctx, slog.LevelWarn, "trouble since the last look", found...)
		}
		before = now
	}
}

func troubles(before, now *rt.Stats) (found []slog.Attr) {
	note := func(name string, before, now uint64) {
		if now > before {
			found = append(found, slog.Uint64(name, now-before))
		}
	}
	for i := range shm.StatusCount {
		if status := shm.Status(i); status != shm.OK {
			note(status.String(), before.Frames[i], now.Frames[i])
		}
	}
	if now.Frames[shm.BadRequest] > before.Frames[shm.BadRequest] {
		found = append(found, slog.String("last_refusal", now.LastRefusal))
	}
	note("deadline_misses", before.DeadlineMisses, now.DeadlineMisses)
	note("network_failures", before.NetworkFailures, now.NetworkFailures)
	note("dead_clients", before.Segment.Reclaimed, now.Segment.Reclaimed)
	note("malformed_requests", before.Segment.Malformed, now.Segment.Malformed)
	note("segment_repairs", before.Segment.Repairs, now.Segment.Repairs)
	return found
}
