package bench

import (
	"fmt"
	"time"

	"extrap/dsp"
	"extrap/rt"
	"extrap/shm"
)

var engineStages = [...]string{"convert", "extract", "network", "synthesize"}

// probePeriod is how often a link that gets no answer asks whether the engine lives. It costs a system call.
const probePeriod = 20 * time.Millisecond

// Rings is the link over one channel of a segment. Frames cross it as complex64, whatever formats are configured.
type Rings struct {
	client  *shm.Client
	config  rt.Config
	engine  Engine
	mallocs func() (uint64, error)
	stop    func() error

	held      *shm.Slot // that of the last answer
	answer    Answer
	nextProbe time.Duration
}

func newRings(client *shm.Client, config rt.Config, model rt.ModelInfo) *Rings {
	engine := Engine{
		Geometry: config.Geometry(), UEPorts: config.UEPorts(), Workers: config.Runtime.Workers, CPUs: config.Runtime.CPUs,
		Spins: config.Runtime.Wait == rt.WaitSpin, Slots: client.Slots(), Model: NoModel,
	}
	if model.Name != "" {
		engine.Model = model.Name + " on " + model.Provider
	}
	return &Rings{client: client, config: config, engine: engine, stop: func() error { return nil }, answer: Answer{Paths: make([]dsp.Path, 0, client.Shape().MaxPaths)}}
}

// Close gives up the channel, and stops an engine that Start started.
func (r *Rings) Close() {
	// Nothing is left to save, and the figures have been taken.
	_ = r.client.Close()
	_ = r.stop()
}

// Engine implements Link.
func (r *Rings) Engine() Engine { return r.engine }

// Config returns the engine's configuration.
func (r *Rings) Config() rt.Config { return r.config }

// Mallocs implements Link.
func (r *Rings) Mallocs() (uint64, error) { return r.mallocs() }

// Submit implements Link.
func (r *Rings) Submit(request *Request) (bool, error) {
	r.release()
	slot := r.client.Acquire()
	if slot == nil {
		return false, nil
	}
	slot.Request = request.Sounding
	slot.Request.Tag, slot.Request.DeadlineNs = request.Tag, int64(request.Deadline)
	slot.Request.UserID, slot.Request.NoisePower = request.UserID, request.NoisePower
	slot.Request.Flags |= shm.PlainCF32
	if request.WantPaths {
		slot.Request.Flags |= shm.WantPaths
	}
	if request.Uplink == nil {
		slot.Request.Flags |= shm.EmptyJob
	} else if request.WantCPUTime && r.client.Shape().GroupTones > 0 { // a sidecar from before groups refuses the flag
		slot.Request.Flags |= shm.WantCPUTime
	}
	copy(shm.Complex64s(slot.Uplink()), request.Uplink)
	if err := r.client.Submit(slot); err != nil {
		r.client.Release(slot)
		return false, err
	}
	return true, nil
}

// Poll implements Link.
func (r *Rings) Poll() (*Answer, error) {
	r.release()
	if r.held = r.client.Poll(); r.held == nil {
		return nil, r.probe()
	}
	a := &r.held.Answer
	switch a.Status {
	case shm.BadRequest:
		return nil, fmt.Errorf("frame %d was answered with the status %q, because %s", a.Tag, a.Status, a.Cause)
	case shm.Failed:
		return nil, fmt.Errorf("frame %d was answered with the status %q: %s", a.Tag, a.Status, r.client.Faults().Latest)
	}
	r.answer = Answer{
		Tag: a.Tag, Late: a.Status == shm.Late, Unusable: a.Status == shm.NonFinite || a.Status == shm.Silent,
		CutShort: a.Flags&shm.CutShort != 0, Fallback: a.Flags&shm.Fallback != 0, Tracked: a.Flags&shm.Tracked != 0, CPUTime: time.Duration(a.CPUNs),
		Submitted: time.Duration(a.SubmitNs), Started: time.Duration(a.StartNs), Finished: time.Duration(a.FinishNs),
		Stages:    [...]time.Duration{time.Duration(a.ConvertNs), time.Duration(a.ExtractNs), time.Duration(a.InferNs), time.Duration(a.SynthesizeNs)},
		PathCount: int(a.PathCount), PredictedNMSEdB: float64(a.PredictedNMSEdB),
		Downlink: shm.Complex64s(r.held.Downlink()), Paths: r.answer.Paths[:0],
	}
	for _, p := range r.held.Paths() {
		path := dsp.Path{Gain: [2]complex128{complex128(p.Gain[0]), complex128(p.Gain[1])}, DelayS: p.DelayS}
		path.DirH, path.DirV = dsp.Direction(p.AzimuthRad, p.ZenithRad)
		r.answer.Paths = append(r.answer.Paths, path)
	}
	return &r.answer, nil
}

func (r *Rings) release() {
	if r.held != nil {
		r.client.Release(r.held)
		r.held = nil
	}
}

func (r *Rings) probe() error {
	if now := Now(); now > r.nextProbe {
		if r.nextProbe = now + probePeriod; !r.client.Alive() {
			return shm.ErrGone
		}
	}
	return nil
}
