package rt

import (
	"math"
	"slices"
	"sync/atomic"

	"extrap/shm"
)

// The stages of a frame, as Stats counts their time.
const (
	stageQueue = iota
	stageConvert
	stageExtract
	stageInfer
	stageSynthesize
	stageCount
)

// StageNames names the entries of Stats.StageNs.
var StageNames = [stageCount]string{"queue", "convert", "extract", "infer", "synthesize"}

// The upper bounds of the histograms' buckets.
var (
	latencyBoundsS = [...]float64{50e-6, 100e-6, 150e-6, 200e-6, 250e-6, 300e-6, 400e-6, 500e-6, 750e-6, 1e-3, 1.5e-3, 2e-3, 3e-3, 5e-3, 10e-3, 100e-3}
	nmseBoundsDB   = [...]float64{-45, -40, -35, -30, -25, -20, -15, -10, -5, 0}
	riseBoundsDB   = [...]float64{1, 3, 6, 10, 15, 20, 30}
)

// Stats counts frames since the engine started. Empty jobs are not frames.
type Stats struct {
	Frames         [shm.StatusCount]uint64 `json:"frames_by_status"`
	CutShort       uint64                  `json:"cut_short"`
	Fallbacks      uint64                  `json:"fallbacks"`
	Tracked        uint64                  `json:"tracked"`
	DeadlineMisses uint64                  `json:"deadline_misses"` // late frames too
	// NetworkFailures counts frames answered model-based because the network failed or gave NaN or Inf.
	NetworkFailures uint64 `json:"network_failures"`
	Batches         uint64 `json:"batches"`
	ModelSwaps      uint64 `json:"model_swaps"`

	// Faults has the causes of network failures and of failed frames.
	Faults shm.Faults `json:"faults"`
	// LastRefusal is the cause of the latest bad request.
	LastRefusal string `json:"last_refusal"`

	// Users counts those who are remembered, each in BytesPerUser.
	Users        int `json:"users"`
	BytesPerUser int `json:"bytes_per_user"`

	// These cover the frames with status OK. Latency runs from submit to answer.
	StageNs         [stageCount]uint64 `json:"stage_ns"`
	LatencyS        Histogram          `json:"latency_s"`
	PredictedNMSEdB Histogram          `json:"predicted_nmse_db"`
	// NoiseRiseDB is interference plus noise over noise. InterferencePowerSum adds up interference plus noise, in the host's units.
	NoiseRiseDB          Histogram `json:"noise_rise_db"`
	InterferencePowerSum float64   `json:"interference_power_sum"`
	// The ports and uplink tones that recent frames showed to be dead or disturbed.
	DistrustedPorts []Distrusted `json:"distrusted_ports"`
	DistrustedTones []Distrusted `json:"distrusted_tones"`

	Segment shm.Stats `json:"segment"`
}

// Histogram counts values by bucket.
type Histogram struct {
	Bounds []float64 `json:"bounds"` // each bucket's greatest value
	Counts []uint64  `json:"counts"` // by bucket, and last what lies above them all
	Sum    float64   `json:"sum"`
}

// counters are written by one thread, and read by any.
type counters struct {
	frames                                                                 [shm.StatusCount]atomic.Uint64
	cutShort, fallbacks, tracked, deadlineMisses, networkFailures, batches atomic.Uint64
	stageNs                                                                [stageCount]atomic.Uint64
	latency, nmse, rise, interference                                      tally
	_                                                                      [cacheLineBytes]byte
}

type tally struct {
	counts  [max(len(latencyBoundsS), len(nmseBoundsDB), len(riseBoundsDB)) + 1]atomic.Uint64
	sumBits atomic.Uint64
}

func (t *tally) add(bounds []float64, value float64) {
	if math.IsNaN(value) || math.IsInf(value, 0) {
		return // one NaN or Inf would spoil the sum for good
	}
	bucket := 0
	for bucket < len(bounds) && value > bounds[bucket] {
		bucket++
	}
	t.counts[bucket].Add(1)
	t.sumBits.Store(math.Float64bits(t.sum() + value))
}

func (t *tally) sum() float64 { return math.Float64frombits(t.sumBits.Load()) }

func (t *tally) addTo(h *Histogram) {
	for i := range h.Counts {
		h.Counts[i] += t.counts[i].Load()
	}
	h.Sum += t.sum()
}

// arrivalNs is when the client says that it submitted a job, if that can be true.
func arrivalNs(job *shm.Job) int64 {
	if a := &job.Answer; a.SubmitNs > a.StartNs || a.SubmitNs < max(a.StartNs-longestNs, 1) {
		return a.StartNs
	}
	return job.Answer.SubmitNs
}

func (c *counters) count(job *shm.Job) {
	a, nowNs := &job.Answer, shm.Now()
	c.frames[a.Status].Add(1)
	countIf(&c.deadlineMisses, job.Request.DeadlineNs > 0 && nowNs > job.Request.DeadlineNs)
	if a.Status != shm.OK {
		return
	}
	countIf(&c.cutShort, a.Flags&shm.CutShort != 0)
	countIf(&c.fallbacks, a.Flags&shm.Fallback != 0)
	countIf(&c.networkFailures, a.Flags&shm.NetworkFailed != 0)
	countIf(&c.tracked, a.Flags&shm.Tracked != 0)
	arrivedNs := arrivalNs(job)
	for stage, ns := range [stageCount]int64{
		stageQueue: a.StartNs - arrivedNs, stageConvert: a.ConvertNs, stageExtract: a.ExtractNs, stageInfer: a.InferNs, stageSynthesize: a.SynthesizeNs,
	} {
		c.stageNs[stage].Add(uint64(ns))
	}
	c.latency.add(latencyBoundsS[:], float64(nowNs-arrivedNs)*1e-9)
	c.nmse.add(nmseBoundsDB[:], float64(a.PredictedNMSEdB))
	c.rise.add(riseBoundsDB[:], 10*math.Log10(a.InterferencePower/a.NoisePower))
	c.interference.add(nil, a.InterferencePower)
}

func countIf(counter *atomic.Uint64, condition bool) {
	if condition {
		counter.Add(1)
	}
}

func (c *counters) addTo(s *Stats) {
	for i := range c.frames {
		s.Frames[i] += c.frames[i].Load()
	}
	for i := range c.stageNs {
		s.StageNs[i] += c.stageNs[i].Load()
	}
	s.CutShort += c.cutShort.Load()
	s.Fallbacks += c.fallbacks.Load()
	s.DeadlineMisses += c.deadlineMisses.Load()
	s.NetworkFailures += c.networkFailures.Load()
	s.Batches += c.batches.Load()
	c.latency.addTo(&s.LatencyS)
	c.nmse.addTo(&s.PredictedNMSEdB)
	c.rise.addTo(&s.NoiseRiseDB)
	s.InterferencePowerSum += c.interference.sum()
	s.Tracked += c.tracked.Load()
}

func newHistogram(bounds []float64) Histogram {
	return Histogram{Bounds: slices.Clone(bounds), Counts: make([]uint64, len(bounds)+1)}
}

// Stats returns the present counts, without holding up any worker. A frame is counted before its answer is published.
func (e *Engine) Stats() Stats {
	s := Stats{
		ModelSwaps: e.swaps.Load(), Faults: e.server.Faults(),
		LatencyS: newHistogram(latencyBoundsS[:]), PredictedNMSEdB: newHistogram(nmseBoundsDB[:]), NoiseRiseDB: newHistogram(riseBoundsDB[:]),
	}
	s.DistrustedPorts, s.DistrustedTones = e.distrust.recent()
	if cause := shm.Cause(e.lastRefusal.Load()); cause != shm.NoCause {
		s.LastRefusal = cause.String()
	}
	if e.users != nil {
		s.Users, s.BytesPerUser = e.users.Len(), e.users.BytesPerUser()
	}
	for _, w := range e.workers {
		w.counters.addTo(&s)
	}
	if e.batcher != nil {
		e.batcher.counters.addTo(&s)
	}
	e.readMutex.RLock()
	defer e.readMutex.RUnlock()
	if !e.closed {
		s.Segment = e.server.Stats()
	}
	return s
}
