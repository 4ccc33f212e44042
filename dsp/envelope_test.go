package dsp_test

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"extrap/dsp"
	"extrap/internal/sim/cell"
	"extrap/internal/sim/render"
)

// envelopeRig is a busy cell with a faulty panel, so that its frames have both waves and lines.
type envelopeRig struct {
	plan     *dsp.Plan
	codec    *dsp.EnvelopeCodec
	estimate *dsp.Estimate
	frames   []render.Frame
}

const rigTones, rigSpacingHz, rigStartHz = 48, 1e6, 3.5e9

// newEnvelopeRig starts the downlink some tones from the uplink's start.
func newEnvelopeRig(t testing.TB, offsetTones float64, change func(*cell.Conditions)) envelopeRig {
	t.Helper()
	g := dsp.Geometry{
		Array:  dsp.Array{Columns: 5, Rows: 4, Polarizations: 2, SpacingH: 0.5, SpacingV: 0.7, ReferenceHz: rigStartHz, Wideband: true},
		Uplink: dsp.Band{StartHz: rigStartHz, SpacingHz: rigSpacingHz, Tones: rigTones}, MinDelayS: -80e-9,
		Downlink: dsp.Band{StartHz: rigStartHz + offsetTones*rigSpacingHz, SpacingHz: rigSpacingHz, Tones: rigTones},
	}
	c, o := cell.Default(), dsp.DefaultOptions()
	c.Preset, c.PortErrors, c.UEPorts, o.UEPorts = "medium", render.PanelFaults(1), 2, 2
	if change != nil {
		change(&c)
	}
	frames, err := cell.Frames(g, c, 6)
	if err != nil {
		t.Fatal(err)
	}
	plan, err := dsp.NewPlan(g, o)
	if err != nil {
		t.Fatal(err)
	}
	return envelopeRig{plan, dsp.NewEnvelopeCodec(plan), plan.NewEstimate(), frames}
}

func (r envelopeRig) encode(uplink []complex64, hints dsp.Hints) (input []float32, rows int) {
	input = make([]float32, r.codec.MaxRows()*dsp.EnvelopeInputWidth)
	r.plan.Extract(r.estimate, uplink, hints)
	rows = r.codec.Encode(input, r.estimate)
	return input[:rows*dsp.EnvelopeInputWidth], rows
}

func randomOutput(rows int, size float64) []float32 {
	random, output := rand.New(rand.NewPCG(1, 2)), make([]float32, rows*dsp.EnvelopeOutputWidth)
	for i := range output {
		output[i] = float32(size * random.NormFloat64())
	}
	return output
}

// differingShare returns the share of values that differ by more than rounding in the fit can explain.
func differingShare(a, b []float32) float64 {
	if len(a) != len(b) {
		return 1
	}
	differing := 0
	for i := range a {
		if !(math.Abs(float64(a[i]-b[i])) < 0.05) {
			differing++
		}
	}
	return float64(differing) / float64(len(a))
}

func relativeError(got, want []complex64) float64 {
	var missed, power float64
	for i, z := range want {
		missed, power = missed+math.Pow(cmplx.Abs(complex128(got[i]-z)), 2), power+math.Pow(cmplx.Abs(complex128(z)), 2)
	}
	return missed / power
}

func TestEnvelopeRowsIgnoreScaleAndPhase(t *testing.T) {
	r := newEnvelopeRig(t, rigTones, nil)
	for i, frame := range r.frames {
		want, rows := r.encode(frame.Uplink, frame.Hints())
		for k := range frame.Uplink {
			frame.Uplink[k] *= 1024i
		}
		if got, _ := r.encode(frame.Uplink, frame.Hints()); rows == 0 || differingShare(got, want) > 0.01 {
			t.Errorf("frame %d: %.2f of %d rows' values changed", i, differingShare(got, want), rows)
		}
	}
}

// mirror reverses the elements and the tones, and conjugates. That keeps every path's delay and direction.
func mirror(frame []complex64, lookSamples int) []complex64 {
	mirrored := slices.Clone(frame)
	for look := range slices.Chunk(mirrored, lookSamples) {
		slices.Reverse(look)
		for i, z := range look {
			look[i] = complex(real(z), -imag(z))
		}
	}
	return mirrored
}

func TestEnvelopeTreatsBothDirectionsAlike(t *testing.T) {
	rigs := [2]envelopeRig{newEnvelopeRig(t, rigTones, nil), newEnvelopeRig(t, -rigTones, nil)}
	frames := rigs[0].frames
	for i := range rigs {
		g := rigs[i].plan.Geometry()
		g.Array.Wideband = false // squint has a direction
		plan, err := dsp.NewPlan(g, rigs[i].plan.Options())
		if err != nil {
			t.Fatal(err)
		}
		rigs[i] = envelopeRig{plan: plan, codec: dsp.NewEnvelopeCodec(plan), estimate: plan.NewEstimate()}
	}
	for i, frame := range frames {
		above, rows := rigs[0].encode(frame.Uplink, frame.Hints())
		below, _ := rigs[1].encode(mirror(frame.Uplink, 20*rigTones), frame.Hints())
		if share := differingShare(above, below); share > 0.01 {
			t.Fatalf("frame %d: %.2f of the values differ", i, share)
		}
		up, down := make([]complex64, len(frame.Downlink)), make([]complex64, len(frame.Downlink))
		rigs[0].codec.Decode(up, rigs[0].estimate, randomOutput(rows, 0.5))
		rigs[1].codec.Decode(down, rigs[1].estimate, randomOutput(rows, 0.5))
		if missed := relativeError(mirror(down, 20*rigTones), up); missed > 1e-3 {
			t.Errorf("frame %d: the answers differ by %.2g", i, missed)
		}
	}
}

func TestEnvelopeLeavesTheSoundedBandAlone(t *testing.T) {
	r := newEnvelopeRig(t, 0, func(c *cell.Conditions) { c.Hops = 3 })
	for i, frame := range r.frames {
		_, rows := r.encode(frame.Uplink, frame.Hints())
		modelBased, decoded := make([]complex64, len(frame.Downlink)), make([]complex64, len(frame.Downlink))
		r.plan.Synthesize(modelBased, r.estimate)
		r.codec.Decode(decoded, r.estimate, randomOutput(rows, 1))
		var inside, outside [2][]complex64
		for k := range decoded {
			part := &outside
			if tone := k%rigTones - frame.Sounding.FirstTone; tone >= 0 && tone < frame.Sounding.Tones {
				part = &inside
			}
			part[0], part[1] = append(part[0], decoded[k]), append(part[1], modelBased[k])
		}
		if in, out := relativeError(inside[0], inside[1]), relativeError(outside[0], outside[1]); in > 1e-10 || !(out > 1e-6) {
			t.Errorf("frame %d: the network changed the sounded tones by %.2g and the others by %.2g", i, in, out)
		}
	}
}

func TestEnvelopeServesAnyCellAndAnyOutput(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for range 25 {
		drawn, o := cell.Draw(random), dsp.DefaultOptions()
		drawn.Conditions.MinSNRdB, drawn.Conditions.MaxSNRdB, o.UEPorts = -20, 120, drawn.Conditions.UEPorts
		frames, err := cell.Frames(drawn.Geometry, drawn.Conditions, 2)
		plan, planErr := dsp.NewPlan(drawn.Geometry, o)
		if err != nil || planErr != nil {
			t.Fatal(err, planErr)
		}
		r := envelopeRig{plan: plan, codec: dsp.NewEnvelopeCodec(plan), estimate: plan.NewEstimate()}
		for _, frame := range frames {
			input, rows := r.encode(frame.Uplink, frame.Hints())
			if at := slices.IndexFunc(input, func(x float32) bool { return !(math.Abs(float64(x)) < 20) }); at >= 0 {
				t.Fatalf("%+v: column %d is %g", drawn.Geometry, at%dsp.EnvelopeInputWidth, input[at])
			}
			answer := make([]complex64, len(frame.Downlink))
			r.codec.Decode(answer, r.estimate, randomOutput(rows, 30))
			if missed := relativeError(answer, frame.Downlink); math.IsNaN(missed+r.estimate.PredictedNMSEdB) || math.IsInf(missed, 0) {
				t.Fatalf("%+v: the NMSE is %g, and predicted as %g dB", drawn.Geometry, missed, r.estimate.PredictedNMSEdB)
			}
		}
	}
}

func TestEnvelopeAllocatesNothing(t *testing.T) {
	r := newEnvelopeRig(t, rigTones, nil)
	input, rows := r.encode(r.frames[0].Uplink, r.frames[0].Hints())
	output, answer := randomOutput(rows, 1), make([]complex64, len(r.frames[0].Downlink))
	if allocations := testing.AllocsPerRun(3, func() {
		r.codec.Encode(input, r.estimate)
		r.codec.Decode(answer, r.estimate, output)
	}); allocations != 0 {
		t.Errorf("%g allocations", allocations)
	}
}
