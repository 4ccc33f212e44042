package sidecar

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"extrap/internal/sidecar/control"
	"extrap/rt"
	"extrap/shm"
)

const (
	scrapeTimeout = 10 * time.Second // Prometheus's own default
	idleTimeout   = 5 * time.Minute  // longer than any usual interval, so that a scraper keeps its connection
	maxScrapes    = 4                // at once: a redundant pair of servers, and someone with curl
)

// serveMetrics serves /metrics at [host]:port, on loopback if there is no host.
func serveMetrics(address string, engine prometheus.Collector, logger *slog.Logger) (stop func(), err error) {
	host, port, _ := net.SplitHostPort(address) // the configuration is valid
	listener, err := net.Listen("tcp", net.JoinHostPort(cmp.Or(host, "127.0.0.1"), port))
	if err != nil {
		return nil, fmt.Errorf("sidecar.metrics_listen: %w", err)
	}
	// The usual Go collector is left out: each scrape would stop the workers.
	registry := prometheus.NewRegistry()
	registry.MustRegister(engine, collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	mux := http.NewServeMux()
	// Compression would take a megabyte a scrape, and so bring on collections.
	mux.Handle("GET /metrics", promhttp.HandlerFor(registry, promhttp.HandlerOpts{DisableCompression: true, MaxRequestsInFlight: maxScrapes}))
	server := &http.Server{
		Handler: mux, ReadTimeout: scrapeTimeout, WriteTimeout: scrapeTimeout, IdleTimeout: idleTimeout,
		ErrorLog: slog.NewLogLogger(logger.Handler(), slog.LevelWarn),
	}
	go func() {
		if err := server.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
			logger.Error("metrics have stopped", "error", err)
		}
	}()
	logger.Info("metrics", "url", "http://"+listener.Addr().String()+"/metrics")
	return func() { _ = server.Close() }, nil
}

// collector reads the workers' own counters at each scrape, so that metrics cost a frame nothing.
type collector struct {
	engine *rt.Engine
	socket *control.Server
}

func (c collector) Describe(out chan<- *prometheus.Desc) { prometheus.DescribeByCollect(c, out) }

func (c collector) Collect(out chan<- prometheus.Metric) {
	s, model, recording := c.engine.Stats(), c.engine.Model(), c.socket.Recording()
	counter := func(name, help string, value uint64) {
		out <- prometheus.MustNewConstMetric(describe(name, help), prometheus.CounterValue, float64(value))
	}
	gauge := func(name, help string, value float64) {
		out <- prometheus.MustNewConstMetric(describe(name, help), prometheus.GaugeValue, value)
	}
	frames := describe("frames_total", "Frames answered, by status.", "status")
	for status, count := range s.Frames {
		out <- prometheus.MustNewConstMetric(frames, prometheus.CounterValue, float64(count), shm.Status(status).String())
	}
	stages := describe("stage_seconds_total", "Time that predicted frames spent, by stage.", "stage")
	for stage, ns := range s.StageNs {
		out <- prometheus.MustNewConstMetric(stages, prometheus.CounterValue, float64(ns)*1e-9, rt.StageNames[stage])
	}
	out <- histogram(describe("latency_seconds", "Time from submit to answer of predicted frames."), s.LatencyS)
	out <- histogram(describe("predicted_nmse_db", "The NMSE that answers predict for themselves."), s.PredictedNMSEdB)
	out <- prometheus.MustNewConstMetric(describe("model_info", "The network in service; empty labels for none.", "name", "contract", "provider"),
		prometheus.GaugeValue, 1, strings.ToValidUTF8(model.Name, "?"), model.Contract, model.Provider)
	out <- histogram(describe("noise_rise_db", "Interference plus noise, over noise."), s.NoiseRiseDB)
	out <- prometheus.MustNewConstSummary(describe("interference_plus_noise_power", "Interference plus noise of one sample, in the host's units."),
		s.Frames[shm.OK], s.InterferencePowerSum, nil)
	for kind, list := range map[string][]rt.Distrusted{"port": s.DistrustedPorts, "tone": s.DistrustedTones} {
		gauge("distrusted_"+kind+"s", "How many "+kind+"s recent frames showed to be dead or disturbed.", float64(len(list)))
		shares := describe("distrusted_"+kind+"_share", "The share of recent frames that distrusted a "+kind+".", kind)
		for _, d := range list {
			out <- prometheus.MustNewConstMetric(shares, prometheus.GaugeValue, d.Share, strconv.Itoa(d.Index))
		}
	}
	counter("tracked_total", "Frames that the user's earlier soundings informed.", s.Tracked)
	gauge("users", "Users who are remembered.", float64(s.Users))
	counter("cut_short_total", "Frames whose extraction a deadline ended early.", s.CutShort)
	counter("fallbacks_total", "Frames that were mostly predicted without geometry.", s.Fallbacks)
	counter("deadline_misses_total", "Frames answered after their deadline.", s.DeadlineMisses)
	counter("network_failures_total", "Frames answered model-based because the network failed.", s.NetworkFailures)
	counter("batches_total", "Calls of the network by the batcher.", s.Batches)
	counter("model_swaps_total", "Models put in service since the first.", s.ModelSwaps)
	counter("reclaimed_channels_total", "Channels taken back from clients that died.", s.Segment.Reclaimed)
	counter("malformed_requests_total", "Ring entries that named no slot.", s.Segment.Malformed)
	gauge("queue_depth", "Frames that no worker has taken yet.", float64(s.Segment.Queued))
	gauge("clients", "Channels in use.", float64(s.Segment.Clients))
	gauge("recording_frames", "Frames in the present or last recording.", float64(recording.Frames))
	gauge("recording_dropped_frames", "Frames that the present or last recording left out.", float64(recording.Dropped))
}

func describe(name, help string, labels ...string) *prometheus.Desc {
	return prometheus.NewDesc("extrap_"+name, help, labels, nil)
}

func histogram(description *prometheus.Desc, h rt.Histogram) prometheus.Metric {
	var count uint64
	upTo := make(map[float64]uint64, len(h.Bounds))
	for i, bound := range h.Bounds {
		count += h.Counts[i]
		upTo[bound] = count
	}
	return prometheus.MustNewConstHistogram(description, count+h.Counts[len(h.Bounds)], h.Sum, upTo)
}
