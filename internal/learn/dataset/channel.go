package dataset

import (
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"

	"extrap/dsp"
	"extrap/internal/learn/accuracy"
)

// Augmentation is how the channel contract makes a second row of each frame.
type Augmentation string

// The paper's three baselines.
const (
	NoAugmentation  Augmentation = ""
	AngleDelayShift Augmentation = "ads"
	Flip            Augmentation = "flip"
	RandomPhase     Augmentation = "rps"
)

// channelEncoder serves the paper's baseline: a row is the whole frame, with no extraction.
type channelEncoder struct {
	geometry     dsp.Geometry
	oversampling int
	augmentation Augmentation
}

func (e channelEncoder) widths() Widths {
	return Widths{2 * e.geometry.UplinkSamples(), 2 * e.geometry.DownlinkSamples(), 2*e.geometry.DownlinkSamples() + 1}
}

func (e channelEncoder) encode(pair *Pair) (rows, error) {
	r := rows{frame: pair.Number}
	if s := pair.Hints.Sounding; s.FirstTone > 0 || s.Tones > 0 && s.Tones < e.geometry.Uplink.Tones {
		return r, fmt.Errorf("frame %d sounds a part of the uplink, and the channel contract needs all of it", pair.Number)
	}
	pair = pair.FirstUEPort()
	input, rms := ChannelRow(pair.Uplink)
	if !(rms > 0) {
		return r, nil
	}
	r.inputs, r.labels = input, append(appendScaled(nil, pair.Downlink, 1/rms), 1)
	if e.augmentation != NoAugmentation {
		uplink, downlink := e.augment(pair)
		r.labels[len(r.labels)-1] = 0.5
		r.inputs, r.labels = appendScaled(r.inputs, uplink, 1/rms), append(appendScaled(r.labels, downlink, 1/rms), 0.5)
	}
	return r, nil
}

// ChannelRow returns the channel contract's input for an uplink frame, and the rms by which
// the network's output must be multiplied.
func ChannelRow(uplink []complex64) (row []float32, rms float64) {
	rms = math.Sqrt(accuracy.Energy(uplink) / float64(len(uplink)))
	return appendScaled(nil, uplink, 1/rms), rms
}

func (e channelEncoder) augment(pair *Pair) (uplink, downlink []complex64) {
	g := e.geometry
	if e.augmentation == Flip {
		return flipPorts(pair.Uplink, g.Uplink.Tones), flipPorts(pair.Downlink, g.Downlink.Tones)
	}
	wave := e.randomWave(pair.Random)
	times := func(frame []complex64, band dsp.Band) []complex64 {
		product := make([]complex64, len(frame))
		dsp.AddPaths(product, g.Array, band, []dsp.Path{wave})
		for i, sample := range frame {
			product[i] *= sample
		}
		return product
	}
	return times(pair.Uplink, g.Uplink), times(pair.Downlink, g.Downlink)
}

// randomWave returns the plane wave that both bands are multiplied by. For a shift, its responses are the paper's U and V.
func (e channelEncoder) randomWave(random *rand.Rand) dsp.Path {
	g, wave, turns := e.geometry, dsp.Path{}, random.Float64()
	if e.augmentation == AngleDelayShift {
		shift := func(length int) float64 {
			return -float64(random.IntN(e.oversampling*length)) / float64(e.oversampling*length)
		}
		wave.DirH, wave.DirV = shift(g.Array.Columns)/g.Array.SpacingH, shift(g.Array.Rows)/g.Array.SpacingV
		wave.DelayS = shift(g.Uplink.Tones) / g.Uplink.SpacingHz
		turns = (g.Uplink.StartHz - g.Array.ReferenceHz) * wave.DelayS
	}
	wave.Gain[0] = cmplx.Rect(1, 2*math.Pi*turns)
	wave.Gain[1] = wave.Gain[0]
	return wave
}

func flipPorts(frame []complex64, tones int) []complex64 {
	ports := slices.Collect(slices.Chunk(frame, tones))
	slices.Reverse(ports)
	return slices.Concat(ports...)
}

func appendScaled(row []float32, frame []complex64, scale float64) []float32 {
	for _, sample := range frame {
		row = append(row, float32(scale*float64(real(sample))), float32(scale*float64(imag(sample))))
	}
	return row
}
