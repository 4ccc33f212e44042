package rt

import (
	"bytes"
	"log/slog"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"extrap/infer/onnxtest"
	"extrap/internal/format/npy"
	"extrap/internal/testenv"
	"extrap/rt/samples"
	"extrap/shm"
)

func TestAnswersAreRightAndCounted(t *testing.T) {
	config := smallConfig()
	uplinks, truths := drawFrames(config.Geometry(), 12)
	engine := startEngine(t, config)
	for i, o := range predictAll(t, engine, uplinks, shm.Request{Flags: shm.WantPaths}) {
		if e := relativeError(o.downlink, truths[i]); o.Status != shm.OK || o.Flags != 0 || !(e < 1e-3) {
			t.Errorf("frame %d: status %v, flags %v, NMSE %g", i, o.Status, o.Flags, e)
		}
		if len(o.paths) != int(o.PathCount) || len(o.paths) < 1+i%4 || math.Abs(o.paths[0].Power-1) > 0.05 || o.SNRdB < 28 || o.SNRdB > 35 || o.PredictedNMSEdB > -25 {
			t.Errorf("frame %d: %+v with paths %+v", i, o.Answer, o.paths)
		}
		if stages := o.ConvertNs + o.ExtractNs + o.InferNs + o.SynthesizeNs; o.ExtractNs <= 0 || o.InferNs != 0 || stages > o.FinishNs-o.StartNs {
			t.Errorf("frame %d has the times %+v", i, o.Answer)
		}
	}
	stats := engine.Stats()
	for _, h := range []Histogram{stats.LatencyS, stats.PredictedNMSEdB} {
		var total uint64
		for _, count := range h.Counts {
			total += count
		}
		if stats.Frames[shm.OK] != 12 || total != 12 || stats.StageNs[stageExtract] == 0 {
			t.Errorf("the counts are %+v", stats)
		}
	}
}

func TestAnswersDoNotDependOnWorkersOrOrder(t *testing.T) {
	config := withNet(t, smallConfig(), 1)
	uplinks, _ := drawFrames(config.Geometry(), 80)
	want := predictAll(t, startEngine(t, config), uplinks, shm.Request{})
	config.Runtime.Workers = 3
	slices.Reverse(uplinks)
	slices.Reverse(want)
	wantSame(t, predictAll(t, startEngine(t, config), uplinks, shm.Request{}), want, 0)
}

func TestABadFrameHarmsNoOther(t *testing.T) {
	config := withNet(t, smallConfig(), 1)
	uplinks, _ := drawFrames(config.Geometry(), 4)
	good, engine := uplinks[3], startEngine(t, config)
	want := predictAll(t, engine, [][]complex64{good}, shm.Request{})[0]
	spoilt := func(value float64) []complex64 { return append(slices.Clone(good[1:]), complex(0, float32(value))) }
	client := connect(t, engine)
	for _, c := range []struct {
		uplink  []complex64
		request shm.Request
		status  shm.Status
	}{
		{spoilt(math.NaN()), shm.Request{}, shm.NonFinite},
		{spoilt(math.Inf(-1)), shm.Request{}, shm.NonFinite},
		{make([]complex64, len(good)), shm.Request{}, shm.Silent},
		{good, shm.Request{DeadlineNs: 1}, shm.Late},
		{good, shm.Request{NoisePower: math.NaN()}, shm.BadRequest},
	} {
		submit(t, client, c.request, bytesOf(c.uplink))
		slot := await(t, client)
		if slot.Answer.Status != c.status || slot.Answer.PathCount != 0 || slices.Max(slot.Downlink()) != 0 {
			t.Errorf("got %+v, want %v and a zero downlink", slot.Answer, c.status)
		}
		submit(t, client, shm.Request{}, bytesOf(good))
		if !slices.Equal(shm.Complex64s(await(t, client).Downlink()), want.downlink) {
			t.Errorf("the frame after a %v one has changed", c.status)
		}
	}
	if s := engine.Stats(); s.Frames != [shm.StatusCount]uint64{6, 2, 1, 1, 1} || s.DeadlineMisses != 1 {
		t.Errorf("the counts are %+v", s)
	}
}

// hostConfig has everything on that a real radio needs. The responses are returned.
func hostConfig(t *testing.T) (config Config, receive, transmit []complex64) {
	config = smallConfig()
	config.Array.Polarizations, config.Array.Response = 2, ResponseWideband
	config.Array.DeadPorts, config.Uplink.MissingTones, config.Extraction.WarmStartUsers = []int{5}, []int{8}, 4
	g, rng := config.Geometry(), rand.New(rand.NewPCG(3, 0))
	config.Input = BufferConfig{Format: "int16", PortStride: 1, PortMap: rng.Perm(g.Array.Ports())}
	config.Output.Format, config.Output.PortStride = "fp16", 20
	save := func(name string, tones int) (string, []complex64) {
		path, response := filepath.Join(t.TempDir(), name), make([]complex64, g.Array.Ports()*tones)
		for i := range response {
			sin, cos := math.Sincos(6 * rng.Float64())
			response[i] = complex64(complex(2*cos, 2*sin))
		}
		if err := npy.Save(path, response, g.Array.Ports(), tones); err != nil {
			t.Fatal(err)
		}
		return path, response
	}
	config.Calibration.Receive, receive = save("receive.npy", g.Uplink.Tones)
	config.Calibration.Transmit, transmit = save("transmit.npy", g.Downlink.Tones)
	return config, receive, transmit
}

// asHostSends applies the receive response and the input's layout. The host's unit is the returned scale.
func asHostSends(t *testing.T, config Config, uplink, receive []complex64) ([]byte, float32) {
	converter, err := samples.NewConverter(config.InputLayout())
	if err != nil {
		t.Fatal(err)
	}
	received, buffer := slices.Clone(uplink), make([]byte, converter.Bytes())
	for i := range received {
		received[i] *= receive[i]
	}
	return buffer, converter.Encode(buffer, received)
}

func TestHostFormatsMasksAndCalibration(t *testing.T) {
	config, receive, transmit := hostConfig(t)
	g := config.Geometry()
	uplinks, truths := drawFrames(g, 3)
	uplinks[2][5*g.Uplink.Tones], uplinks[2][8] = 9, 9 // masked
	buffer, unit := asHostSends(t, config, uplinks[2], receive)
	client := connect(t, startEngine(t, config))
	submit(t, client, shm.Request{}, buffer)
	slot := await(t, client)
	converter, err := samples.NewConverter(config.OutputLayout())
	if err != nil {
		t.Fatal(err)
	}
	got := converter.Decode(make([]complex64, g.DownlinkSamples()), slot.Downlink())
	for i := range got {
		got[i] *= complex(slot.Answer.Scale*unit, 0) / transmit[i]
	}
	if e := relativeError(got, truths[2]); !(e < 1e-3) {
		t.Errorf("the NMSE is %g: %+v", e, slot.Answer)
	}
	const receivedNoise = 2 * 0.02 * 0.02 * 4
	if noise := slot.Answer.NoisePower * float64(unit*unit); math.Abs(noise/receivedNoise-1) > 0.3 {
		t.Errorf("the noise power is %g, want about %g", noise, receivedNoise)
	}
}

func TestNoAllocationFromRingToRing(t *testing.T) {
	for _, name := range []string{"compact", "batched", "full"} {
		t.Run(name, func(t *testing.T) {
			config, receive, _ := hostConfig(t)
			if config = withNet(t, config, 1); name == "full" {
				config.Model.Path = onnxtest.Full(config.Geometry(), 1, 4).Save(t)
			}
			config.Model.Batch, config.Runtime.Workers = name == "batched", 2
			uplinks, _ := drawFrames(config.Geometry(), 4)
			buffers := [][]byte{make([]byte, config.InputLayout().Bytes())}
			for _, uplink := range uplinks {
				buffer, _ := asHostSends(t, config, uplink, receive)
				buffers = append(buffers, buffer)
			}
			engine := startEngine(t, config)
			if _, err := engine.OpenTap(64); err != nil {
				t.Fatal(err)
			}
			client, inferred := connect(t, engine), 0
			round := func() {
				for i := range 20 {
					request := shm.Request{Flags: shm.WantPaths, UserID: uint32(i % 3), BudgetNs: int64(i%4) * 40e3}
					submit(t, client, request, buffers[i%len(buffers)])
				}
				for range 20 {
					inferred += int(min(await(t, client).Answer.InferNs, 1))
				}
			}
			// The count covers all threads. Go allocates when it starts one of its own, which it does not do every round.
			least := math.Inf(1)
			for try := 0; try < 20 && least > 0; try++ {
				var before, after runtime.MemStats
				runtime.ReadMemStats(&before)
				round()
				runtime.ReadMemStats(&after)
				least = min(least, float64(after.Mallocs-before.Mallocs))
			}
			if least != 0 || inferred == 0 {
				t.Errorf("%v allocations in 20 frames; the network ran %d times", least, inferred)
			}
		})
	}
}

func TestANetworkThatOverflowsIsDoneWithout(t *testing.T) {
	config := smallConfig()
	uplinks, _ := drawFrames(config.Geometry(), 4)
	for _, uplink := range uplinks {
		for i := range uplink {
			uplink[i] *= 1e20
		}
	}
	want := predictAll(t, startEngine(t, config), uplinks, shm.Request{})
	// Its output is finite, and so is the downlink of an ordinary frame, but not that of these.
	config.Model.Enabled, config.Model.Path = true, onnxtest.Compact(config.Geometry(), 1, 1e14).Save(t)
	for _, config.Model.Batch = range []bool{false, true} {
		engine := startEngine(t, config)
		got := predictAll(t, engine, uplinks, shm.Request{})
		wantSame(t, got, want, 0)
		if failures := engine.Stats().NetworkFailures; failures != 4 || got[0].PredictedNMSEdB != want[0].PredictedNMSEdB {
			t.Errorf("%d failures; predicted NMSE %v for %v", failures, got[0].PredictedNMSEdB, want[0].PredictedNMSEdB)
		}
	}
}

func TestWithNoFittingModelItSaysSoOnce(t *testing.T) {
	config := smallConfig()
	config.Model.Enabled, config.Runtime.Workers, config.Downlink.StartHz = true, 2, 3.9e9
	var log bytes.Buffer
	engine, err := Start(config, Options{Logger: slog.New(slog.NewTextHandler(&log, nil))})
	if err != nil {
		t.Fatal(err)
	}
	uplinks, _ := drawFrames(config.Geometry(), 3)
	predictAll(t, engine, uplinks, shm.Request{})
	if err := engine.Close(); err != nil || strings.Count(log.String(), "model-based") != 1 || engine.Model() != (ModelInfo{}) {
		t.Errorf("%v; the model is %v, the log %q", err, engine.Model(), &log)
	}
}

func TestAFailedStartLeavesNothing(t *testing.T) {
	descriptors := func() int {
		entries, _ := os.ReadDir("/proc/self/fd")
		return len(entries)
	}
	good := withNet(t, smallConfig(), 1)
	good.Model.Batch = true
	startEngine(t, good) // loads what stays for the life of the process
	before := descriptors()
	for want, change := range map[string]func(*Config){
		"runtime.cpus holds 1023": func(c *Config) { c.Runtime.CPUs = []int{1023} },
		"model.provider cuda":     func(c *Config) { c.Model.Provider, c.Model.Path = "cuda", "" },
		"calibration.receive":     func(c *Config) { c.Calibration.Receive = "absent.npy" },
		"array.rows is 2 in the configuration but 4 in the model": func(c *Config) { c.Array.Rows = 2 },
	} {
		config := good
		change(&config)
		_, err := Start(config, Options{})
		testenv.WantError(t, err, want)
	}
	if after := descriptors(); after > before {
		t.Errorf("%d descriptors, from %d", after, before)
	}
}

func TestCloseAnswersWhatWasAccepted(t *testing.T) {
	config := withNet(t, smallConfig(), 1)
	uplinks, _ := drawFrames(config.Geometry(), config.Runtime.RingSlots)
	for _, config.Model.Batch = range []bool{false, true} {
		engine := startEngine(t, config)
		client := connect(t, engine)
		for _, uplink := range uplinks {
			submit(t, client, shm.Request{}, bytesOf(uplink))
		}
		if err := engine.Close(); err != nil {
			t.Fatal(err)
		}
		for range uplinks {
			if status := await(t, client).Answer.Status; status != shm.OK {
				t.Errorf("the status is %v", status)
			}
		}
	}
}

func TestOtherExtractionSettingsAreReportedOnceAndServed(t *testing.T) {
	config := smallConfig()
	config.Model.Enabled, config.Runtime.Workers = true, 2
	for maxPaths, warnings := range map[int]int{config.Extraction.MaxPaths: 0, 5: 1} {
		var log bytes.Buffer
		config.Extraction.MaxPaths = maxPaths
		engine, err := Start(config, Options{Logger: slog.New(slog.NewTextHandler(&log, nil))})
		if err != nil {
			t.Fatal(err)
		}
		if err := engine.Close(); err != nil || strings.Count(log.String(), "extraction.max_paths is") != warnings || engine.Model().Contract != "envelope" {
			t.Errorf("%v; the model is %v, the log %q", err, engine.Model(), &log)
		}
	}
}
