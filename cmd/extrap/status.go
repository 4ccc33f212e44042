package main

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"strconv"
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
	if s.Faults.Count > 0 {
		line("faults", "%d, the first: %s", s.Faults.Count, s.Faults.First)
		line("", "the latest: %s", s.Faults.Latest)
	}
	line("clients", "%d attached, %d died, frames queued %d", s.Segment.Clients, s.Segment.Reclaimed, s.Segment.Queued)
	var frames, stages []string
	for i, count := range s.Frames {
		frames = append(frames, fmt.Sprint(shm.Status(i), " ", count))
	}
	line("frames", "%s", strings.Join(frames, ", "))
	if s.LastRefusal != "" {
		line("", "the latest bad request: %s", s.LastRefusal)
	}
	line("users", "%d remembered in %.1f MB, frames tracked %d", s.Users, float64(s.Users)*float64(s.BytesPerUser)/1e6, s.Tracked)
	line("deadlines", "missed %d, cut short %d", s.DeadlineMisses, s.CutShort)
	if predicted := float64(s.Frames[shm.OK]); predicted > 0 {
		for i, ns := range s.StageNs {
			stages = append(stages, fmt.Sprintf("%s %.1f", rt.StageNames[i], float64(ns)/1e3/predicted))
		}
		line("mean time", "%.1f µs: %s", s.LatencyS.Sum*1e6/predicted, strings.Join(stages, ", "))
		line("confidence", "mean predicted NMSE %.1f dB, fallbacks %d", s.PredictedNMSEdB.Sum/predicted, s.Fallbacks)
		line("noise", "with interference %.3g a sample, a mean rise of %.1f dB", s.InterferencePowerSum/predicted, s.NoiseRiseDB.Sum/predicted)
		line("distrusted", "ports %s; tones %s", describeDistrusted(s.DistrustedPorts), describeDistrusted(s.DistrustedTones))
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

// describeDistrusted joins neighbours, as in "3, 17-20".
func describeDistrusted(list []rt.Distrusted) string {
	var runs []string
	for first := 0; first < len(list); {
		last := first
		for last+1 < len(list) && list[last+1].Index == list[last].Index+1 {
			last++
		}
		run := strconv.Itoa(list[first].Index)
		if last > first {
			run += "-" + strconv.Itoa(list[last].Index)
		}
		runs, first = append(runs, run), last+1
	}
	return cmp.Or(strings.Join(runs, ", "), "none")
}
