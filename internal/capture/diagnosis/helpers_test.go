package diagnosis

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"extrap/dsp"
	"extrap/internal/format/frames"
	"extrap/internal/format/trace"
	"extrap/internal/sim/cell"
	"extrap/rt/config"
)

func panel(polarizations, columns, rows, tones int, spacingHz float64) config.Config {
	c, band := config.Default(), dsp.Band{StartHz: 3.45e9, SpacingHz: spacingHz, Tones: tones}
	c.SetGeometry(dsp.Geometry{
		Array:  dsp.Array{Columns: columns, Rows: rows, Polarizations: polarizations, SpacingH: 0.5, SpacingV: 0.7, ReferenceHz: 3.5e9, Wideband: true},
		Uplink: band, Downlink: dsp.Band{StartHz: 3.5e9, SpacingHz: spacingHz, Tones: 1}, MinDelayS: -0.07 / spacingHz,
	})
	return c
}

// capture is frames and the configuration that they are read with.
type capture struct {
	frames []trace.Frame
	config config.Config
}

func simulate(t testing.TB, c config.Config, count int, change func(*cell.Conditions)) capture {
	t.Helper()
	conditions := cell.Default()
	change(&conditions)
	rendered, err := cell.Frames(c.Geometry(), conditions, count)
	if err != nil {
		t.Fatal(err)
	}
	s := capture{config: c}
	for _, f := range rendered {
		s.frames = append(s.frames, trace.Frame{UserID: f.UserID, UEPorts: f.Sounding.UEPorts, FirstTone: f.Sounding.FirstTone, Tones: f.Sounding.Tones, Uplink: f.Uplink})
	}
	return s
}

func (s capture) examine(t testing.TB) *Diagnosis {
	t.Helper()
	d, err := examine(s.frames, s.config)
	if err != nil {
		t.Fatal(err)
	}
	return d
}

func (s capture) at(frame, port, tone int) complex64 {
	return s.frames[frame%len(s.frames)].Uplink[port*s.config.Uplink.Tones+tone]
}

// spoilt returns a capture of the same size with other samples.
func (s capture) spoilt(sample func(frame, port, tone int) complex64) capture {
	other := capture{slices.Clone(s.frames), s.config}
	for frame := range other.frames {
		uplink := make([]complex64, len(s.frames[frame].Uplink))
		for i := range uplink {
			uplink[i] = sample(frame, i/s.config.Uplink.Tones, i%s.config.Uplink.Tones)
		}
		other.frames[frame].Uplink = uplink
	}
	return other
}

func turned(z complex64, turns float64) complex64 {
	return z * complex64(cmplx.Rect(1, 2*math.Pi*turns))
}

func inFFTOrder(s capture) capture {
	tones := s.config.Uplink.Tones
	return s.spoilt(func(f, p, k int) complex64 { return s.at(f, p, (k+tones/2)%tones) })
}

func conjugated(s capture) capture {
	return s.spoilt(func(f, p, k int) complex64 { return complex(real(s.at(f, p, k)), -imag(s.at(f, p, k))) })
}

func reversed(s capture) capture {
	return s.spoilt(func(f, p, k int) complex64 { return s.at(f, p, s.config.Uplink.Tones-1-k) })
}

// stepped turns the tones from a share of the band on, by as much as a function of the frame says.
func stepped(place float64, turns func(frame int) float64) func(capture) capture {
	return func(s capture) capture {
		return s.spoilt(func(f, p, k int) complex64 {
			if k < int(place*float64(s.config.Uplink.Tones)) {
				return s.at(f, p, k)
			}
			return turned(s.at(f, p, k), turns(f))
		})
	}
}

func by(turns float64) func(int) float64 { return func(int) float64 { return turns } }

func wired(order string) func(capture) capture {
	return func(s capture) capture {
		portMap, _ := frames.PortMap(order, s.config.Geometry().Array)
		return s.spoilt(func(f, p, k int) complex64 { return s.at(f, slices.Index(portMap, p), k) })
	}
}

func halfCopied(s capture) capture {
	half := s.config.Geometry().Array.Ports() / 2
	return s.spoilt(func(f, p, k int) complex64 { return s.at(f, p%half, k) })
}

func clippedAt(limit float32) func(capture) capture {
	return func(s capture) capture {
		return s.spoilt(func(f, p, k int) complex64 {
			z := s.at(f, p, k)
			return complex(min(max(real(z), -limit), limit), min(max(imag(z), -limit), limit))
		})
	}
}

// withUserAt adds another user, a share of the delay window later.
func withUserAt(shift float64, amplitude complex64) func(capture) capture {
	return func(s capture) capture {
		return s.spoilt(func(f, p, k int) complex64 {
			return s.at(f, p, k) + amplitude*turned(s.at(f+1, p, k), -shift*float64(k))
		})
	}
}

// disturbed adds noise of an amplitude to some samples. With 0 it empties them.
func disturbed(amplitude float64, where func(port, tone int) bool) func(capture) capture {
	return func(s capture) capture {
		random := rand.New(rand.NewPCG(1, 2))
		return s.spoilt(func(f, p, k int) complex64 {
			switch {
			case !where(p, k):
				return s.at(f, p, k)
			case amplitude == 0:
				return 0
			}
			return s.at(f, p, k) + complex64(complex(random.NormFloat64(), random.NormFloat64())*complex(amplitude/math.Sqrt2, 0))
		})
	}
}
