package main

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"extrap/internal/testenv"
	"extrap/shm"
)

func TestThreeWaysGiveTheSameAnswer(t *testing.T) {
	const frameBytes = 8 * 128 * 32 * 8 // 8 frames of the reference geometry, as complex64
	file := func(name string) string { return filepath.Join(scratch, name) }
	samples := func(name string) []byte {
		data, err := os.ReadFile(file(name))
		must(t, err)
		return data[len(data)-frameBytes:] // a .npy ends with its samples
	}
	attached := startSidecar(t, twoWorkers).attached()
	testenv.MustRun(t, "simulate", "--frames", "8", "--seed", "3", "--uplink", file("ul.npy"))
	must(t, os.WriteFile(file("ul.raw"), samples("ul.npy"), 0o600))

	testenv.MustRun(t, "run", file("ul.npy"), "-o", file("run.npy"))
	run(t, nil, host(t), "file", file("ul.raw"), file("linked.raw"))
	run(t, attached, host(t), "file", file("ul.raw"), file("attached.raw"))
	want := samples("run.npy")
	if bytes.Count(want, []byte{0}) > frameBytes/10 {
		t.Fatal("extrap run gave zeros")
	}
	for _, name := range []string{"linked.raw", "attached.raw"} {
		if !bytes.Equal(samples(name), want) {
			t.Errorf("%s differs from the output of extrap run", name)
		}
	}
}

// watchRestart ends a sidecar under a streaming client, and starts it again. It returns how long after
// the sidecar's end the client noticed, and how many accepted frames had no answer.
func watchRestart(t *testing.T, s *sidecar, signal syscall.Signal) (delay time.Duration, unanswered int) {
	client, output := startHost(t, s.attached(), "watch")
	time.Sleep(20 * time.Millisecond)
	s.stop(signal)
	endedNs, noticedNs := shm.Now(), int64(0)
	_, err := fmt.Fscanf(output, "gone %d %d\n", &noticedNs, &unanswered)
	must(t, err)
	if _, err := os.Stat(shm.FilePath(s.name)); (err == nil) != (signal == syscall.SIGKILL) {
		t.Errorf("after %v, the segment's file gives: %v", signal, err)
	}
	s.start(t)
	must(t, client.Wait())
	return time.Duration(noticedNs - endedNs), unanswered
}

func TestClientSeesAKilledSidecarAndAttachesAgain(t *testing.T) {
	s := startSidecar(t, "")
	// A busy machine may not run the client in time; one that only the library delays fails every attempt.
	for range 5 {
		delay, _ := watchRestart(t, s, syscall.SIGKILL)
		if t.Logf("noticed after %v", delay); delay < 100*time.Millisecond {
			return
		}
	}
	t.Error("the client never noticed within 100 ms")
}

func TestTerminatedSidecarAnswersEveryAcceptedFrame(t *testing.T) {
	if _, unanswered := watchRestart(t, startSidecar(t, twoWorkers), syscall.SIGTERM); unanswered != 0 {
		t.Errorf("%d accepted frames had no answer", unanswered)
	}
}

func TestKilledClientsChannelsAreReclaimed(t *testing.T) {
	s := startSidecar(t, twoWorkers)
	holder, _ := startHost(t, s.attached(), "hold")
	_, err := shm.Attach(s.name)
	testenv.WantError(t, err, "every channel is taken")
	must(t, holder.Process.Kill())
	_ = holder.Wait()
	run(t, s.attached(), host(t), "threads")
}

func TestBlockingCallsGiveTheirChannelsBack(t *testing.T) {
	run(t, startSidecar(t, "[runtime]\nchannels = 2\n").attached(), host(t), "pool")
}

func TestChildDoesNotKeepAKilledParentsLoan(t *testing.T) {
	s := startSidecar(t, "[runtime]\nchannels = 1\n")
	borrower, _ := startHost(t, s.attached(), "borrow")
	must(t, borrower.Process.Kill())
	_ = borrower.Wait()
	run(t, s.attached(), host(t), "clock")
}

func TestOverwrittenAnswersAreErrors(t *testing.T) {
	run(t, startSidecar(t, "").attached(), host(t), "spoiled")
}

func TestScribblingNeitherCrashesNorHangsAClient(t *testing.T) {
	s := startSidecar(t, twoWorkers+"channels = 2\nring_slots = 4\n")
	launch := sanitized(t, "address,undefined")
	run(t, s.attached(), launch[0], append(launch[1:], "scribble", "1")...)
	s.await(t) // for the header's repair
	run(t, s.attached(), host(t), "clock")
}

// An engine does not start with a network that always fails, so this server only reports as one would.
func TestInferenceErrorsReachTheHost(t *testing.T) {
	name, band := uniqueName(), shm.Buffer{Tones: 4, PortStride: 4, ToneStride: 1, Bytes: 32}
	server, err := shm.Create(shm.Options{Name: name, Channels: 1, Slots: 1, Workers: 1,
		Shape: shm.Shape{Columns: 1, Rows: 1, Polarizations: 1, Uplink: band, Downlink: band}})
	must(t, err)
	var serving sync.WaitGroup
	t.Cleanup(func() { serving.Wait(); must(t, server.Close()) })
	serving.Go(func() {
		var job shm.Job
		for worker, count := server.Worker(0), 0; t.Context().Err() == nil; worker.Sleep() {
			if worker.Take(&job) {
				count++
				server.ReportFault(fmt.Sprint("inference: error ", count))
				job.Answer.Flags = shm.NetworkFailed
				worker.Finish(&job)
			}
		}
	})
	if output := run(t, []string{"HOST_ATTACH=" + name}, host(t), "faults"); output != "inference: error 1\ninference: error 3\n" {
		t.Errorf("the first and the latest fault are:\n%s", output)
	}
}

func TestAttachRefusesADamagedHeader(t *testing.T) {
	s := startSidecar(t, "")
	good, err := os.ReadFile(shm.FilePath(s.name))
	must(t, err)
	expect := func(name string, code int, text string) {
		t.Helper()
		if output := run(t, nil, host(t), "attach", name); !strings.HasPrefix(output, fmt.Sprint(code, " ")) || !strings.Contains(output, text) {
			t.Errorf("expected %d with %q, got %s", code, text, output)
		}
	}
	const segment, gone = -5, -6
	expect(uniqueName(), gone, "start extrap serve")

	// A copy has no sidecar to mend it. A lock on its first byte makes it look served.
	name := uniqueName()
	file, err := os.Create(shm.FilePath(name))
	must(t, err)
	t.Cleanup(func() { _, _ = file.Close(), os.Remove(file.Name()) })
	expect(name, segment, "not an extrap segment")
	_, err = file.Write(good[:4096])
	must(t, err)
	expect(name, gone, "no sidecar")
	must(t, syscall.FcntlFlock(file.Fd(), syscall.F_SETLK, &syscall.Flock_t{Type: syscall.F_WRLCK, Len: 1}))
	expect(name, segment, "has 4096 bytes")
	for offset, text := range map[int]string{8: "version 4294967295", 16: "channel count", 20: "power of two", 24: "worker count",
		32: "alignment", 40: "column count", 52: "path limit", 56: "tone count", 60: "sample format", 64: "strides",
		108: "strides", 112: "frame length"} {
		damaged := bytes.Clone(good[:256])
		binary.LittleEndian.PutUint32(damaged[offset:], 1<<32-1)
		_, err = file.WriteAt(damaged, 0)
		must(t, err)
		expect(name, segment, text)
	}
}
