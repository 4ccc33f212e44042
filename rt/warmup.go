package rt

import (
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"

	"extrap/dsp"
	"extrap/rt/samples"
	"extrap/shm"
)

const (
	warmUpPaths  = 16
	warmUpFrames = 5    // the first is cold, and any may be preempted
	warmUpSector = 1.4  // in direction cosines: about 90 degrees
	warmUpNoise  = 0.09 // of each half of a sample: 20 dB below the paths
	// warmUpBudgetNs lets dsp time many steps even on a busy machine, and bounds the start of a huge array.
	warmUpBudgetNs = 100e6
)

// warmUp sends busy frames through the pipeline. That touches its memory, lets dsp time this machine,
// gives the reserves their first values, and tries the network on real input.
func (p *pipeline) warmUp() error {
	uplink, mostUEPorts := busyFrame(p.plan), max(p.plan.Options().UEPorts, 1)
	clear(p.room) // plain frames would not touch it
	oneNs, err := p.timeTail(uplink, 1)
	mostNs := oneNs
	if err == nil && mostUEPorts > 1 {
		mostNs, err = p.timeTail(uplink, mostUEPorts)
	}
	p.time.start(oneNs, mostNs, mostUEPorts)
	return err
}

// timeTail returns the least time that followed extraction, with every UE port holding the same uplink.
func (p *pipeline) timeTail(uplink []complex64, uePorts int) (leastNs int64, err error) {
	f, leastNs := &p.frames[0], int64(math.MaxInt64)
	job := shm.Job{
		Request: shm.Request{Flags: shm.PlainCF32, UEPorts: uint32(uePorts)},
		Uplink:  samples.AsBytes(slices.Repeat(uplink, uePorts)), Downlink: samples.AsBytes(make([]complex64, uePorts*p.io.downlinkSamples)),
	}
	f.sounding, _ = p.io.soundings.read(&job.Request) // the configuration is valid
	for range warmUpFrames {
		f.job, f.job.Answer.StartNs = job, p.time.now()
		p.analyseCalibrated(f, f.job.Answer.StartNs+warmUpBudgetNs)
		if p.runner == nil {
			f.rows = 0
		}
		switch p.complete(f); {
		case f.job.Answer.Flags&shm.NetworkFailed != 0:
			return 0, fmt.Errorf("the model fails, or gives NaN or Inf, on an ordinary frame: %w", f.fault)
		case f.fault != nil:
			return 0, fmt.Errorf("the engine fails on an ordinary frame: %w", f.fault)
		case f.job.Answer.Status != shm.OK:
			return 0, fmt.Errorf("an ordinary frame is answered %v, expected ok", f.job.Answer.Status)
		}
		leastNs = min(leastNs, p.time.now()-f.tailStartNs)
	}
	return leastNs, nil
}

// analyseCalibrated analyses a frame that has been through no receive chain.
func (p *pipeline) analyseCalibrated(f *frame, stopNs int64) {
	configured := p.io
	defer func() { p.io = configured }()
	p.io = configured.uncalibrated()
	p.analyse(f, stopNs, nil)
}

// busyFrame returns an uplink of paths all over the sector and the delay window, 20 dB above noise.
func busyFrame(plan *dsp.Plan) []complex64 {
	g, rng := plan.Geometry(), rand.New(rand.NewPCG(1, 1))
	paths := make([]dsp.Path, min(warmUpPaths, 1+g.Array.Ports()/4))
	for i := range paths {
		gain := cmplx.Rect(1/float64(1+i), 2*math.Pi*rng.Float64())
		paths[i] = dsp.Path{
			Gain: [2]complex128{gain, gain * 1i}, DelayS: g.MinDelayS + rng.Float64()/g.Uplink.SpacingHz,
			DirH: warmUpSector * (rng.Float64() - 0.5), DirV: rng.Float64() - 0.5,
		}
	}
	frame := make([]complex64, g.UplinkSamples())
	for i := range frame {
		frame[i] = complex64(complex(rng.NormFloat64(), rng.NormFloat64()) * warmUpNoise)
	}
	dsp.AddPaths(frame, g.Array, g.Uplink, paths)
	return frame
}
