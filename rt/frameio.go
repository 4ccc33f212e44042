package rt

import (
	"errors"
	"unsafe"

	"extrap/dsp"
	"extrap/rt/calibration"
	"extrap/rt/samples"
	"extrap/shm"
)

// frameIO is what lies between a slot's bytes and dsp's frames. It never changes, so all threads share it.
type frameIO struct {
	configured, plain, mended converters
	soundings                 soundings
	calibration               *calibration.Calibration
	calibrated                bool // calibration may change a frame
	// Of one UE port.
	uplinkSamples, downlinkSamples int
}

type converters struct{ uplink, downlink *samples.Converter }

func newConverters(in, out samples.Layout) (converters, error) {
	uplink, inErr := samples.NewConverter(in)
	downlink, outErr := samples.NewConverter(out)
	return converters{uplink, downlink}, errors.Join(inErr, outErr)
}

// packed returns the layout of the same frame as plain float pairs.
func packed(l samples.Layout) samples.Layout {
	return samples.Layout{Format: samples.Float32, UEPorts: l.UEPorts, Ports: l.Ports, Tones: l.Tones}
}

func packedWithMends(l samples.Layout) samples.Layout {
	p := packed(l)
	p.FFTOrder, p.ReverseTones, p.Conjugate = l.FFTOrder, l.ReverseTones, l.Conjugate
	return p
}

func newFrameIO(c Config) (*frameIO, error) {
	g := c.SoundingGeometry()
	f := &frameIO{
		soundings: newSoundings(c), calibrated: c.Calibration != CalibrationConfig{},
		uplinkSamples: g.UplinkSamples(), downlinkSamples: g.DownlinkSamples(),
	}
	in, out := c.InputLayout(), c.OutputLayout()
	var errs [4]error
	f.configured, errs[0] = newConverters(in, out)
	f.plain, errs[1] = newConverters(packed(in), packed(out))
	f.mended, errs[2] = newConverters(packedWithMends(in), packedWithMends(out))
	f.calibration, errs[3] = calibration.Load(g, c.Calibration.Receive, c.Calibration.Transmit)
	if errs[3] != nil && c.Uplink.Comb > 1 {
		// A response may hold anything in the configured comb's gaps. It then serves no other offset.
		f.calibration, errs[3] = calibration.Load(c.Geometry(), c.Calibration.Receive, c.Calibration.Transmit)
		f.soundings.oneCombOffset = true
	}
	return f, errors.Join(errs[:]...)
}

// read returns a job's uplink, with its sounded part converted. It uses room unless the slot will serve as it is:
// dsp checks only what it has copied, so a host that writes to the slot meanwhile spoils no more than its own answer.
func (f *frameIO) read(room []complex64, job *shm.Job, s dsp.Sounding) []complex64 {
	c, count := f.converters(job).uplink, s.UEPorts*f.uplinkSamples
	if slot := c.View(job.Uplink); slot != nil && !f.calibrated {
		return slot[:count]
	}
	return c.DecodeTones(room[:count], job.Uplink, s.FirstTone, s.Tones)
}

// downlinkRoom returns where a job's downlink is best made: in its slot, or else in room.
func (f *frameIO) downlinkRoom(room []complex64, job *shm.Job, s dsp.Sounding) []complex64 {
	if slot := f.converters(job).downlink.View(job.Downlink); slot != nil {
		room = slot
	}
	return room[:s.UEPorts*f.downlinkSamples]
}

// correct divides the receive response out of the sounded part of a frame.
func (f *frameIO) correct(uplink []complex64, s dsp.Sounding) {
	for uePort := range s.UEPorts {
		f.calibration.CorrectUplinkTones(uplink[uePort*f.uplinkSamples:][:f.uplinkSamples], s.FirstTone, s.Tones)
	}
}

// write applies the transmit response to a downlink and converts it into the job's slot. It reports false if that overflows.
func (f *frameIO) write(job *shm.Job, downlink []complex64) bool {
	for start := 0; start < len(downlink); start += f.downlinkSamples {
		f.calibration.ApplyDownlink(downlink[start:][:f.downlinkSamples])
	}
	// Without calibration nothing can have overflowed since the checks in dsp and decode.
	if f.calibrated && !samples.Finite(floats(downlink)) {
		return false
	}
	job.Answer.Scale = f.converters(job).downlink.Encode(job.Downlink, downlink)
	return true
}

func (f *frameIO) converters(job *shm.Job) *converters {
	switch flags := job.Request.Flags; {
	case flags&shm.PlainCF32 == 0:
		return &f.configured
	case flags&shm.ApplyMends != 0:
		return &f.mended
	default:
		return &f.plain
	}
}

// describe copies an estimate's findings to the answer, in the host's units.
func (f *frameIO) describe(job *shm.Job, e *dsp.Estimate) {
	a := &job.Answer
	a.PathCount, a.SNRdB, a.PredictedNMSEdB = uint32(len(e.Paths)), float32(e.SNRdB), float32(e.PredictedNMSEdB)
	a.NoisePower, a.InterferencePower = e.NoisePower/f.calibration.NoiseGain(), e.InterferencePower/f.calibration.NoiseGain()
	copy(job.GroupNMSEdB, e.GroupNMSEdB)
	if e.CutShort {
		a.Flags |= shm.CutShort
	}
	if e.Fallback {
		a.Flags |= shm.Fallback
	}
	if e.Tracked {
		a.Flags |= shm.Tracked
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
	clear(job.GroupNMSEdB)
}

// uncalibrated returns the same formats for an array with perfect chains.
func (f *frameIO) uncalibrated() *frameIO {
	perfect := *f
	perfect.calibration = new(calibration.Calibration)
	return &perfect
}

func floats(frame []complex64) []float32 {
	return unsafe.Slice((*float32)(unsafe.Pointer(unsafe.SliceData(frame))), 2*len(frame))
}
