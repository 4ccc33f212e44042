package rt

import (
	"errors"
	"fmt"

	"extrap/dsp"
	"extrap/shm"
)

// soundings reads from requests which samples their frames hold.
type soundings struct {
	geometry         dsp.Geometry // without the comb's gaps
	options          dsp.Options
	comb, combOffset int
	oneCombOffset    bool // calibration covers no other
}

func newSoundings(c Config) soundings {
	return soundings{geometry: c.SoundingGeometry(), options: c.Options(), comb: c.Uplink.Comb, combOffset: c.Uplink.CombOffset}
}

// read returns a request's sounding with every default filled in, or why it cannot be served.
func (s *soundings) read(r *shm.Request) (dsp.Sounding, shm.Cause) {
	sounding := dsp.Sounding{UEPorts: max(int(r.UEPorts), 1), FirstTone: int(r.FirstTone), Tones: int(r.Tones), Comb: s.comb, CombOffset: s.combOffset}
	if r.Tones == 0 {
		sounding.Tones = s.geometry.Uplink.Tones - sounding.FirstTone
	}
	if r.Flags&shm.OwnCombOffset != 0 {
		sounding.CombOffset = int(r.CombOffset)
	}
	switch err := sounding.Check(&s.geometry, &s.options); {
	case errors.Is(err, dsp.ErrUEPorts):
		return sounding, shm.BadUEPorts
	case errors.Is(err, dsp.ErrCombOffset):
		return sounding, shm.BadCombOffset
	case errors.Is(err, dsp.ErrFewTones):
		return sounding, shm.FewTones
	case err != nil:
		return sounding, shm.BadToneRange
	case s.oneCombOffset && sounding.CombOffset != s.combOffset:
		return sounding, shm.UncalibratedCombOffset
	}
	return sounding, shm.NoCause
}

// CheckRequest returns why an engine of this configuration would answer a frame's request with shm.BadRequest, or nil.
// It opens no file, so it does not know whether calibration.receive covers the request's comb offset.
func CheckRequest(config Config, request *shm.Request) error {
	cause := request.Check(config.UEPorts())
	if cause == shm.NoCause {
		_, cause = new(newSoundings(config)).read(request)
	}
	switch u := config.Uplink; cause {
	case shm.NoCause:
		return nil
	case shm.BadUEPorts:
		return fmt.Errorf("%v: it is %d, expected at most %d", cause, request.UEPorts, config.UEPorts())
	case shm.BadToneRange, shm.FewTones:
		return fmt.Errorf("%v: first_tone is %d and tones is %d, in a band of %d", cause, request.FirstTone, request.Tones, u.Tones)
	case shm.BadCombOffset:
		return fmt.Errorf("%v: comb_offset is %d, expected 0 to %d", cause, request.CombOffset, u.Comb-1)
	default:
		return errors.New(cause.String())
	}
}
