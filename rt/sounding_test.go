package rt

import (
	"io"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"testing"

	"extrap/dsp"
	"extrap/internal/format/npy"
	"extrap/internal/testenv"
	"extrap/rt/samples"
	"extrap/shm"
)

// carrierConfig has up to three UE ports on a carrier of 48 tones with a comb, all of which is predicted.
func carrierConfig() Config {
	config := smallConfig()
	config.Uplink.Tones, config.Uplink.SpacingHz, config.Uplink.Comb, config.Uplink.CombOffset, config.Uplink.UEPorts = 48, 1e6, 2, 1, 3
	config.Downlink, config.Confidence.GroupTones = config.Uplink.BandConfig, 1
	return config
}

// sound returns the channel of two paths with a little noise, NaN wherever the request leaves a tone out, and the clean channel.
func sound(config Config, request shm.Request) (uplink, truth []complex64) {
	g := config.Geometry()
	s, _ := new(newSoundings(config)).read(&request)
	truth = make([]complex64, s.UEPorts*g.UplinkSamples())
	for uePort := range s.UEPorts {
		dsp.AddPaths(truth[uePort*g.UplinkSamples():][:g.UplinkSamples()], g.Array, g.Uplink, []dsp.Path{
			{Gain: [2]complex128{cmplx.Rect(1, float64(uePort))}, DelayS: 20e-9, DirH: 0.3},
			{Gain: [2]complex128{cmplx.Rect(0.5, -2*float64(uePort))}, DelayS: 210e-9, DirH: -0.4, DirV: 0.2},
		})
	}
	rng := rand.New(rand.NewPCG(uint64(request.TimeNs), 1))
	for i, value := range truth {
		if tone := i % g.Uplink.Tones; tone < s.FirstTone || tone >= s.FirstTone+s.Tones || tone%s.Comb != s.CombOffset {
			value = complex64(cmplx.NaN())
		}
		uplink = append(uplink, value+complex64(complex(rng.NormFloat64(), rng.NormFloat64())*0.01))
	}
	return uplink, truth
}

// saveResponse returns a file of port errors that vary along the band, with spoil applied to each tone's values.
func saveResponse(t *testing.T, g dsp.Geometry, spoil func(tone int) complex128) (string, []complex64) {
	path, response := filepath.Join(t.TempDir(), "response.npy"), make([]complex64, g.UplinkSamples())
	for i := range response {
		response[i] = complex64(cmplx.Rect(1, float64(i*i)) * spoil(i%g.Uplink.Tones))
	}
	if err := npy.Save(path, response, g.Array.Ports(), g.Uplink.Tones); err != nil {
		t.Fatal(err)
	}
	return path, response
}

func TestUEPortsRangesAndCombOffsetsInAHostsFormat(t *testing.T) {
	config := carrierConfig()
	path, response := saveResponse(t, config.Geometry(), func(int) complex128 { return 1 })
	config.Calibration = CalibrationConfig{Receive: path, Transmit: path}
	config.Input = BufferConfig{Format: "float32", UEPortStride: 1, ToneStride: 3, FFTOrder: true, Conjugate: true}
	config.Output.BufferConfig = BufferConfig{Format: "int16", ReverseTones: true}
	in, _ := samples.NewConverter(config.InputLayout())
	out, _ := samples.NewConverter(config.OutputLayout())
	client := connect(t, startEngine(t, config))
	for _, request := range []shm.Request{
		{}, {UEPorts: 3, FirstTone: 24}, {UEPorts: 2, Tones: 25, Flags: shm.OwnCombOffset}, {FirstTone: 9, Tones: 24, Flags: shm.OwnCombOffset, CombOffset: 1},
	} {
		uplink, truth := sound(config, request)
		for i := range uplink {
			uplink[i], truth[i] = uplink[i]*response[i%len(response)], truth[i]*response[i%len(response)]
		}
		buffer := make([]byte, in.Bytes())
		in.Encode(buffer, uplink)
		submit(t, client, request, buffer)
		slot := await(t, client)
		got := out.Decode(make([]complex64, len(truth)), slot.Downlink())
		for i := range got {
			got[i] *= complex(slot.Answer.Scale, 0)
		}
		a, groups := slot.Answer, slot.GroupNMSEdB()
		if e := relativeError(got, truth); a.Status != shm.OK || a.UEPorts != max(request.UEPorts, 1) || !(e < 1e-3) || !(a.InterferencePower >= a.NoisePower && a.NoisePower > 0) {
			t.Errorf("%+v: the NMSE is %g, with %+v", request, e, a)
		}
		if len(groups) != 48 || slices.Max(groups) > -20 || request.FirstTone == 24 && groups[0] <= groups[36] {
			t.Errorf("%+v: the groups predict %v", request, groups)
		}
	}
}

func TestImpossibleSoundingsAreRefusedWithTheirCause(t *testing.T) {
	config := carrierConfig()
	engine := startEngine(t, config)
	client := connect(t, engine)
	good, _ := sound(config, shm.Request{})
	for request, want := range map[shm.Request]shm.Cause{
		{UEPorts: 4}: shm.BadUEPorts, {UEPorts: math.MaxUint32}: shm.BadUEPorts,
		{FirstTone: 48}: shm.BadToneRange, {FirstTone: 100}: shm.BadToneRange, {FirstTone: 40, Tones: 9}: shm.BadToneRange,
		{FirstTone: 8, Tones: math.MaxUint32}: shm.BadToneRange, {Tones: 7}: shm.FewTones, {FirstTone: 44}: shm.FewTones,
		{Flags: shm.OwnCombOffset, CombOffset: 2}: shm.BadCombOffset, {CombOffset: 1}: shm.CombOffsetWithoutFlag, {TimeNs: -1}: shm.NegativeTime,
	} {
		submit(t, client, shm.Request{}, bytesOf(good))
		await(t, client)
		submit(t, client, request, nil)
		slot := await(t, client)
		if a := slot.Answer; a.Status != shm.BadRequest || a.Cause != want || slices.Max(slot.Downlink()) != 0 || slices.Min(slot.GroupNMSEdB()) != 0 {
			t.Errorf("%+v is answered %+v, expected the cause %q and zeros", request, a, want)
		}
		testenv.WantError(t, CheckRequest(config, &request), want.String())
		if last := engine.Stats().LastRefusal; last != want.String() {
			t.Errorf("the last refusal is %q, expected %q", last, want)
		}
	}
}

func TestAResponseWithGapsServesOnlyItsOwnCombOffset(t *testing.T) {
	config := carrierConfig()
	config.Calibration.Receive, _ = saveResponse(t, config.Geometry(), func(tone int) complex128 { return complex(float64(tone%2), 0) })
	engine := startEngine(t, config)
	for offset, want := range []shm.Cause{shm.UncalibratedCombOffset, shm.NoCause} {
		request := shm.Request{Flags: shm.OwnCombOffset, CombOffset: uint32(offset)}
		uplink, _ := sound(config, request)
		if a := predictAll(t, engine, [][]complex64{uplink}, request)[0]; a.Cause != want || (a.Status == shm.OK) != (want == shm.NoCause) {
			t.Errorf("offset %d is answered %+v", offset, a.Answer)
		}
	}
}

// hop returns a user's sounding number n, on half of the carrier.
func hop(user, n int) shm.Request {
	return shm.Request{UserID: uint32(user), TimeNs: int64(1+n) * 5e6, UEPorts: 2, FirstTone: uint32(n % 2 * 24), Tones: 24}
}

func streamHops(t *testing.T, engine *Engine, requests ...shm.Request) (outcomes []outcome) {
	t.Helper()
	next := func(request *shm.Request, room []complex64) error {
		if len(requests) == 0 {
			return io.EOF
		}
		*request, requests = requests[0], requests[1:]
		uplink, _ := sound(engine.Config(), *request)
		copy(room, uplink)
		return nil
	}
	err := engine.Stream(t.Context(), next, func(slot *shm.Slot) error {
		outcomes = append(outcomes, outcome{Answer: slot.Answer, downlink: slices.Clone(shm.Complex64s(slot.Downlink()))})
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	return outcomes
}

func TestTrackingGivesTheSameAnswersOnAnyNumberOfWorkers(t *testing.T) {
	var requests []shm.Request
	for i := range 60 {
		requests = append(requests, hop(1+i/2%3, i/6*2+i%2))
	}
	config := carrierConfig()
	want := streamHops(t, startEngine(t, config), requests...)
	config.Runtime.Workers = 3
	got := streamHops(t, startEngine(t, config), requests...)
	if wantSame(t, got, want, 0); got[59].Flags&shm.Tracked == 0 {
		t.Errorf("the last answer is %+v", got[59].Answer)
	}
}

func TestUsersOutliveASwapAndCanBeForgotten(t *testing.T) {
	config := carrierConfig()
	engine := startEngine(t, config)
	tracked := func(requests ...shm.Request) bool {
		return streamHops(t, engine, requests...)[len(requests)-1].Flags&shm.Tracked != 0
	}
	if tracked(hop(1, 0)) || !tracked(hop(2, 0), hop(1, 1)) {
		t.Error("a first sounding is tracked, or a second is not")
	}
	if err := engine.SwapModel(withNet(t, config, 1).Model.Path); err != nil || !tracked(hop(1, 2)) {
		t.Errorf("a swap lost the user: %v", err)
	}
	afresh := hop(1, 4)
	afresh.Flags = shm.ForgetUser
	if tracked(shm.Request{UserID: 1, Flags: shm.ForgetUser | shm.EmptyJob}, hop(1, 3)) || tracked(afresh) || !tracked(hop(2, 1)) {
		t.Error("a forgotten user is tracked, or another is not")
	}
	config.Tracking.Users, config.Extraction.WarmStartUsers = 0, 4
	if engine = startEngine(t, config); tracked(hop(1, 0), hop(1, 1)) {
		t.Error("a user is tracked with tracking.users = 0")
	}
}

func TestStatsNameADeadPortAndASpur(t *testing.T) {
	config := smallConfig()
	uplinks, _ := drawFrames(config.Geometry(), 8)
	for _, uplink := range uplinks {
		for port := range 16 {
			uplink[port*16+9] += complex64(cmplx.Rect(5, float64(port*port)))
		}
		clear(uplink[3*16:][:16])
	}
	engine := startEngine(t, config)
	predictAll(t, engine, uplinks, shm.Request{})
	if s := engine.Stats(); len(s.DistrustedPorts) != 1 || s.DistrustedPorts[0].Index != 3 || len(s.DistrustedTones) != 1 || s.DistrustedTones[0].Index != 9 || !(s.InterferencePowerSum > 0) {
		t.Errorf("it distrusts the ports %v and the tones %v; interference sums to %g", s.DistrustedPorts, s.DistrustedTones, s.InterferencePowerSum)
	}
}
