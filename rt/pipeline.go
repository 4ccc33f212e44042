package rt

import (
	"fmt"
	"sync/atomic"

	"extrap/dsp"
	"extrap/infer"
	"extrap/rt/samples"
	"extrap/shm"
)

// pipeline is one thread's scratch for the stages of a frame.
type pipeline struct {
	io               *frameIO
	plan             *dsp.Plan
	codec            dsp.Codec   // nil with no model
	runner           network     // nil with no model, and where the batcher runs it
	room             []complex64 // for the uplink until it has been extracted, and then for the downlink
	frames           []frame     // one, or as many as may wait for the batcher
	modelBasedGroups []float32
	time             *timekeeper
	tracks           bool         // tracking.users is not 0
	holds            atomic.Int32 // frames begun and not yet answered
}

// network is what a pipeline needs of an infer.Runner.
type network interface {
	Input() []float32
	Output() []float32
	Run(rows int) error
	Close()
}

// frame is a job between extraction and synthesis.
type frame struct {
	job      shm.Job
	sounding dsp.Sounding
	estimate *dsp.Estimate
	input    []float32 // the network's
	rows     int
	// tailStartNs is when the time began that the reserve is to cover.
	tailStartNs int64
	// fault is why the network was done without, or why the frame failed.
	fault      error
	generation *generation
}

func (e *Engine) newPipeline(model *infer.Model, thread int) (*pipeline, error) {
	g := e.config.SoundingGeometry()
	plan, err := dsp.NewPlan(g, e.config.Options())
	if err != nil {
		return nil, err
	}
	if e.users != nil {
		plan.ShareUsers(e.users)
	}
	_, groups := e.config.Options().ToneGroups(g.Downlink)
	p := &pipeline{
		io: e.io, plan: plan, time: newTimekeeper(shm.Now, e.config.Runtime.Workers), tracks: e.config.Tracking.Users > 0,
		room:             make([]complex64, e.config.UEPorts()*max(g.UplinkSamples(), g.DownlinkSamples())),
		modelBasedGroups: make([]float32, groups),
	}
	if model == nil {
		p.addFrame(nil)
		return p, nil
	}
	if p.codec, err = model.NewCodec(plan); err != nil {
		return nil, err
	}
	rows := p.codec.MaxRows()
	if e.batches() {
		if thread < e.config.Runtime.Workers {
			for range laneFrames {
				p.addFrame(make([]float32, rows*p.codec.InputWidth()))
			}
			return p, nil
		}
		rows = max(rows, min(rows*laneFrames*e.config.Runtime.Workers, batchRows))
	}
	runner, err := model.NewRunner(rows)
	if err != nil {
		return nil, err
	}
	p.runner = runner
	p.addFrame(p.runner.Input())
	return p, nil
}

func (p *pipeline) addFrame(input []float32) {
	p.frames = append(p.frames, frame{estimate: p.plan.NewEstimate(), input: input})
}

func (p *pipeline) letGo() { p.holds.Add(-1) }

// analyse takes a frame from its slot to the network's input. Extraction is to end by stopNs, unless that is 0.
// A frame that cannot be predicted gets its status here.
func (p *pipeline) analyse(f *frame, stopNs int64, tap *Tap) {
	defer survive(f)
	job, answer := &f.job, &f.job.Answer
	f.rows, f.fault = 0, nil
	late := p.time.isLate(job)
	var uplink []complex64
	if !late || tap != nil {
		uplink = p.io.read(p.room, job, f.sounding)
	}
	if tap != nil {
		tap.offer(job, f.sounding, uplink)
	}
	if late {
		refuse(job, shm.Late)
		return
	}
	p.io.correct(uplink, f.sounding)
	convertedNs := p.time.now()
	hints := dsp.Hints{
		NoisePower: job.Request.NoisePower * p.io.calibration.NoiseGain(), Budget: budget(convertedNs, stopNs),
		UserID: job.Request.UserID, Sounding: f.sounding,
	}
	if p.tracks {
		hints.TimeNs = job.Request.TimeNs
	}
	p.plan.Extract(f.estimate, uplink, hints)
	extractedNs := p.time.now()
	answer.ConvertNs, answer.ExtractNs = convertedNs-answer.StartNs, extractedNs-convertedNs
	f.tailStartNs = tailStart(convertedNs+int64(hints.Budget), extractedNs)
	switch {
	case f.estimate.Status == dsp.NonFinite:
		refuse(job, shm.NonFinite)
	case f.estimate.Status == dsp.Silent:
		refuse(job, shm.Silent)
	case p.codec != nil:
		f.rows = p.codec.Encode(f.input, f.estimate)
	}
}

// complete runs the network for one frame, and concludes it.
func (p *pipeline) complete(f *frame) {
	var output []float32
	if f.rows > 0 {
		output, f.fault = p.infer(f.rows)
	}
	p.conclude(f, output)
}

func (p *pipeline) infer(rows int) (output []float32, err error) {
	defer func() {
		if cause := recover(); cause != nil {
			output, err = nil, panicError(cause)
		}
	}()
	if err := p.runner.Run(rows); err != nil {
		return nil, fmt.Errorf("inference: %w", err)
	}
	return p.runner.Output(), nil
}

// conclude takes an analysed frame from the network's output to its slot. A frame with no rows, or with a fault, needs no output.
func (p *pipeline) conclude(f *frame, output []float32) {
	defer survive(f)
	job, answer := &f.job, &f.job.Answer
	if answer.Status != shm.OK {
		return
	}
	downlink, inferredNs := p.io.downlinkRoom(p.room, job, f.sounding), p.time.now()
	if f.rows > 0 {
		answer.InferNs = inferredNs - (answer.StartNs + answer.ConvertNs + answer.ExtractNs)
		if f.fault == nil {
			f.fault = p.decode(downlink, f.estimate, output[:f.rows*p.codec.OutputWidth()])
		}
	}
	if f.fault != nil {
		answer.Flags |= shm.NetworkFailed
	}
	if f.rows == 0 || f.fault != nil {
		p.plan.Synthesize(downlink, f.estimate)
	}
	synthesizedNs := p.time.now()
	if !p.io.write(job, downlink) {
		refuse(job, shm.NonFinite)
		return
	}
	p.io.describe(job, f.estimate)
	answer.SynthesizeNs, answer.ConvertNs = synthesizedNs-inferredNs, answer.ConvertNs+p.time.now()-synthesizedNs
	if p.time.judge(job.Request.DeadlineNs); f.estimate.CutShort {
		p.time.learn(f.sounding.UEPorts, f.tailStartNs)
	}
}

// decode makes the downlink from the network's output. If that is not finite, the estimate stays as it was.
func (p *pipeline) decode(downlink []complex64, e *dsp.Estimate, output []float32) error {
	if !samples.Finite(output) {
		return errOutputNotFinite
	}
	modelBasedDB := e.PredictedNMSEdB
	p.modelBasedGroups = append(p.modelBasedGroups[:0], e.GroupNMSEdB...)
	p.codec.Decode(downlink, e, output)
	if !samples.Finite(floats(downlink)) {
		e.PredictedNMSEdB = modelBasedDB
		copy(e.GroupNMSEdB, p.modelBasedGroups)
		return errDownlinkOverflows
	}
	return nil
}
