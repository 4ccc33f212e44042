package main

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"extrap/internal/sidecar/control"
	"extrap/rt"
	"extrap/shm"
)

// statusTimeout lets a health check fail on a sidecar that is stopped or stuck.
const statusTimeout = 10 * time.Second

func init() { root.AddCommand(newStatusCommand()) }

func newStatusCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "status",
		Short:   "Show what a running sidecar is doing",
		Example: "  extrap status\n  extrap status --config panel.toml --json",
		Args:    cobra.NoArgs,
	}
	asJSON := cmd.Flags().Bool("json", false, "print everything, as JSON")
	return withSidecar(cmd, func(client control.Client, _ []string) error {
		ctx, cancel := context.WithTimeout(cmd.Context(), statusTimeout)
		defer cancel()
		status, err := client.Status(ctx)
		if err != nil {
			return err
		}
		if *asJSON {
			encoder := json.NewEncoder(cmd.OutOrStdout())
			encoder.SetIndent("", "  ")
			return encoder.Encode(status)
		}
		printStatus(cmd.OutOrStdout(), status)
		return nil
	})
}

func printStatus(w io.Writer, status *control.Status) {
	line := func(name, format string, values ...any) {
		fmt.Fprintf(w, "%-11s%s\n", name, fmt.Sprintf(format, values...))
	}
	s := &status.Stats
	line("sidecar", "%s, pid %d, up %v, workers %d", status.Name, status.PID, time.Duration(status.UptimeS)*time.Second, status.Workers)
	line("model", "%s, swaps %d, network failures %d", describeModel(status.Model), s.ModelSwaps, s.NetworkFailures)
	line("clients", "%d attached, %d died, frames queued %d", s.Segment.Clients, s.Segment.Reclaimed, s.Segment.Queued)
	var frames, stages []string
	for i, count := range s.Frames {
		frames = append(frames, fmt.Sprint(shm.Status(i), " ", count))
	}
	line("frames", "%s", strings.Join(frames, ", "))
	line("deadlines", "missed %d, cut short %d", s.DeadlineMisses, s.CutShort)
	if predicted := float64(s.Frames[shm.OK]); predicted > 0 {
		for i, ns := range s.StageNs {
			stages = append(stages, fmt.Sprintf("%s %.1f", rt.StageNames[i], float64(ns)/1e3/predicted))
		}
		line("mean time", "%.1f µs: %s", s.LatencyS.Sum*1e6/predicted, strings.Join(stages, ", "))
		line("confidence", "mean predicted NMSE %.1f dB, fallbacks %d", s.PredictedNMSEdB.Sum/predicted, s.Fallbacks)
	}
	switch r := status.Recording; {
	case r.Active:
		line("recording", "%s", describeRecording(r))
	case r.Error != "":
		line("recording", "failed: %s", r.Error)
	default:
		line("recording", "off")
	}
}
