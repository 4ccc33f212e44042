package sidecar

import (
	"context"
	"crypto/rand"
	"fmt"
	"log/slog"
	"math"
	"math/cmplx"
	mathrand "math/rand/v2"
	"os"
	"runtime"
	"slices"
	"testing"
	"time"

	"extrap/dsp"
	"extrap/internal/sidecar/control"
	"extrap/internal/testenv"
	"extrap/rt"
	"extrap/shm"
)

const (
	cellUsers = 1000
	cellHops  = 4
	// Users share this many channels, which keeps the frames that must be rendered few.
	cellChannels = 25
	hopPeriodNs  = int64(10 * time.Millisecond)
)

// hoppingCell is a sidecar on two workers, and a client whose four-port users stand still and hop, at about 20 dB SNR.
type hoppingCell struct {
	tb       testing.TB
	client   *shm.Client
	control  control.Client
	tones    int
	channels [][]complex64
	noise    []complex64
	rng      *mathrand.Rand
	timeNs   int64

	frames, tracked int
	cpuNs           int64
}

func hoppingConfig(tb testing.TB) rt.Config {
	config, err := rt.LoadConfig(testenv.Root(tb, "configs", "n78-hopping.toml"))
	if err != nil {
		tb.Fatal(err)
	}
	config.Runtime.Workers, config.Sidecar.Name = 2, "extrap-test-"+rand.Text()[:10]
	return config
}

func startCell(tb testing.TB, config rt.Config, paths int) *hoppingCell {
	c := &hoppingCell{tb: tb, control: control.Client{Path: control.SocketPath(config.Sidecar)}, tones: config.Uplink.Tones, rng: mathrand.New(mathrand.NewPCG(1, 2))}
	for range cellChannels {
		c.channels = append(c.channels, c.drawChannel(config.Geometry(), config.UEPorts(), paths))
	}
	for range 2 * len(c.channels[0]) {
		c.noise = append(c.noise, complex64(complex(c.rng.NormFloat64(), c.rng.NormFloat64())*0.08))
	}
	ctx, stop := context.WithCancel(context.Background())
	served := make(chan error, 1)
	go func() { served <- Serve(ctx, config, slog.New(slog.DiscardHandler)) }()
	for _, err := c.control.Status(ctx); err != nil; _, err = c.control.Status(ctx) {
		select {
		case err := <-served:
			tb.Fatal(err)
		case <-time.After(10 * time.Millisecond):
		}
	}
	tb.Cleanup(func() {
		stop()
		if err := <-served; err != nil {
			tb.Error(err)
		}
	})
	var err error
	if c.client, err = shm.Attach(config.Sidecar.Name); err != nil {
		tb.Fatal(err)
	}
	tb.Cleanup(func() { _ = c.client.Close() })
	return c
}

func (c *hoppingCell) drawChannel(g dsp.Geometry, uePorts, count int) []complex64 {
	paths, frame := make([]dsp.Path, count), make([]complex64, uePorts*g.UplinkSamples())
	for i := range paths {
		paths[i] = dsp.Path{DelayS: 1e-6 * c.rng.Float64(), DirH: c.rng.Float64() - 0.5, DirV: 0.4 * (c.rng.Float64() - 0.5)}
	}
	for port := range slices.Chunk(frame, g.UplinkSamples()) {
		for i := range paths {
			for pol := range paths[i].Gain {
				paths[i].Gain[pol] = cmplx.Rect(1/float64(1+i), 2*math.Pi*c.rng.Float64())
			}
		}
		dsp.AddPaths(port, g.Array, g.Uplink, paths)
	}
	return frame
}

// sound has each user from firstID sound its next hop, and waits for the answers. It allocates nothing.
func (c *hoppingCell) sound(firstID int) {
	c.timeNs += hopPeriodNs
	for sent := 0; sent < cellUsers || c.client.InFlight() > 0; {
		for ; sent < cellUsers && c.client.InFlight() < c.client.Slots(); sent++ {
			c.submit(firstID + sent)
		}
		slot, err := c.client.Wait(time.Minute)
		if err != nil {
			c.tb.Fatal(err)
		}
		if a := &slot.Answer; a.Status != shm.OK || a.UEPorts != 4 {
			c.tb.Fatalf("the answer is %+v", *a)
		}
		c.frames, c.cpuNs = c.frames+1, c.cpuNs+slot.Answer.CPUNs
		if slot.Answer.Flags&shm.Tracked != 0 {
			c.tracked++
		}
		c.client.Release(slot)
	}
}

func (c *hoppingCell) submit(user int) {
	slot, count := c.client.Acquire(), c.tones/cellHops
	first := (user + int(c.timeNs/hopPeriodNs)) % cellHops * count
	slot.Request = shm.Request{
		Flags: shm.WantCPUTime, UserID: uint32(user), TimeNs: c.timeNs, UEPorts: 4, FirstTone: uint32(first), Tones: uint32(count),
	}
	uplink, channel := shm.Complex64s(slot.Uplink()), c.channels[user%cellChannels]
	noise := c.noise[c.rng.IntN(len(channel)):]
	for row := first; row < len(uplink); row += c.tones {
		for i := row; i < row+count; i++ {
			uplink[i] = channel[i] + noise[i]
		}
	}
	if err := c.client.Submit(slot); err != nil {
		c.tb.Fatal(err)
	}
}

func (c *hoppingCell) stats() rt.Stats {
	status, err := c.control.Status(context.Background())
	if err != nil {
		c.tb.Fatal(err)
	}
	return status.Stats
}

func countAllocations(f func()) uint64 {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	f()
	runtime.ReadMemStats(&after)
	return after.Mallocs - before.Mallocs
}

func TestAThousandTrackedUsersAllocateNothing(t *testing.T) {
	config := hoppingConfig(t)
	config.Array.Columns, config.Array.Rows, config.Array.Polarizations, config.Uplink.Tones, config.Downlink.Tones = 4, 2, 1, 32, 32
	config.Model.Enabled, config.Tracking.Users = false, cellUsers
	c := startCell(t, config, 2)
	// The count covers all threads, and Go allocates when it starts one. So the first try may see a few, far fewer than
	// one a user, and some later try must see none. Each brings new users, who displace the last.
	const tries, forNewThreads = 10, 100
	for try := 0; ; try++ {
		c.tracked = 0
		allocations := countAllocations(func() {
			c.sound(1 + try*cellUsers)
			c.sound(1 + try*cellUsers)
		})
		if c.tracked < cellUsers*9/10 || c.tracked > cellUsers || allocations > forNewThreads || try == tries {
			t.Fatalf("try %d: %d of %d second soundings were tracked, with %d allocations", try, c.tracked, cellUsers, allocations)
		}
		if try > 0 && allocations == 0 {
			break
		}
	}
	if s := c.stats(); s.Users != cellUsers || s.BytesPerUser == 0 || s.Tracked == 0 {
		t.Errorf("%d users of %d bytes, and %d tracked frames", s.Users, s.BytesPerUser, s.Tracked)
	}
}

// BenchmarkThousandUsers serves configs/n78-hopping.toml. One operation is a hop of each user, who has 8 paths.
// The client shares the process, and its 15 MB of frames count as resident.
func BenchmarkThousandUsers(b *testing.B) {
	c := startCell(b, hoppingConfig(b), 8)
	c.sound(1)
	firstNs := c.cpuNs / cellUsers
	for range cellHops - 1 {
		c.sound(1)
	}
	c.frames, c.tracked, c.cpuNs = 0, 0, 0
	b.ReportAllocs()
	for b.Loop() {
		c.sound(1)
	}
	var size, resident float64
	text, _ := os.ReadFile("/proc/self/statm")
	if _, err := fmt.Sscan(string(text), &size, &resident); err != nil {
		b.Fatal(err)
	}
	s := c.stats()
	b.ReportMetric(float64(c.cpuNs)/1e3/float64(c.frames), "CPU-µs/frame")
	b.ReportMetric(float64(firstNs)/1e3, "CPU-µs/first-frame")
	b.ReportMetric(100*float64(c.tracked)/float64(c.frames), "%tracked")
	b.ReportMetric(float64(s.Users*s.BytesPerUser)/1e6, "users-MB")
	b.ReportMetric(resident*float64(os.Getpagesize())/1e6, "resident-MB")
}
