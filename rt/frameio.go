package rt

import (
	"errors"

	"extrap/dsp"
	"extrap/rt/calibration"
	"extrap/rt/samples"
	"extrap/shm"
)

// frameIO is what lies between a slot's bytes and dsp's frames. It never changes, so all threads share it.
type frameIO struct {
	configured, plain converters
	calibration       *calibration.Calibration
	amplifies         bool // there is a transmit response
}

type converters struct{ uplink, downlink *samples.Converter }

func newFrameIO(c Config) (*frameIO, error) {
	g, f := c.Geometry(), &frameIO{amplifies: c.Calibration.Transmit != ""}
	var errs [5]error
	f.configured.uplink, errs[0] = samples.NewConverter(c.InputLayout())
	f.configured.downlink, errs[1] = samples.NewConverter(c.OutputLayout())
	f.plain.uplink, errs[2] = samples.NewConverter(samples.Plain(g.Array.Ports(), g.Uplink.Tones))
	f.plain.downlink, errs[3] = samples.NewConverter(samples.Plain(g.Array.Ports(), g.Downlink.Tones))
	f.calibration, errs[4] = calibration.Load(g, c.Calibration.Receive, c.Calibration.Transmit)
	return f, errors.Join(errs[:]...)
}

func (f *frameIO) converters(job *shm.Job) *converters {
	if job.Request.Flags&shm.PlainCF32 != 0 {
		return &f.plain
	}
	return &f.configured
}

// describe copies an estimate's findings to the answer, in the host's units.
func (f *frameIO) describe(job *shm.Job, e *dsp.Estimate) {
	a := &job.Answer
	a.PathCount, a.SNRdB, a.PredictedNMSEdB = uint32(len(e.Paths)), float32(e.SNRdB), float32(e.PredictedNMSEdB)
	a.NoisePower = e.NoisePower / f.calibration.NoiseGain()
	if e.CutShort {
		a.Flags |= shm.CutShort
	}
	if e.Fallback {
		a.Flags |= shm.Fallback
	}
	if job.Request.Flags&shm.WantPaths == 0 {
		return
	}
	for i, p := range e.Paths {
		job.Paths[i] = shm.Path{
			DelayS: p.DelayS, AzimuthRad: p.AzimuthRad(), ZenithRad: p.ZenithRad(), Power: p.Power(),
			Gain: [2]complex64{complex64(p.Gain[0]), complex64(p.Gain[1])},
		}
	}
}

// refuse gives a job a status other than OK, and the zero downlink that goes with it.
func refuse(job *shm.Job, status shm.Status) {
	job.Answer.Status, job.Answer.Flags, job.Answer.PathCount, job.Answer.Scale = status, 0, 0, 1
	clear(job.Downlink)
}

// uncalibrated returns the same formats for an array with perfect chains.
func (f *frameIO) uncalibrated() *frameIO {
	return &frameIO{configured: f.configured, plain: f.plain, calibration: new(calibration.Calibration)}
}
