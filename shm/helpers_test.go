package shm

import (
	"fmt"
	"os"
	"sync"
	"sync/atomic"
	"testing"
	"time"
)

const patience = 20 * time.Second

var nameCount atomic.Int32

func uniqueName() string { return fmt.Sprintf("extrap-shm-test-%d-%d", os.Getpid(), nameCount.Add(1)) }

// testOptions has int16 frames, so that the configured length differs from the plain one.
func testOptions(name string) Options {
	buffer := Buffer{Tones: 8, Format: 3, PortStride: 8, ToneStride: 1, Bytes: 4 * 8 * 4, StartHz: 3.4e9, SpacingHz: 2.5e6}
	return Options{
		Name: name, Channels: 3, Slots: 8, Workers: 2, Description: "[array]\ncolumns = 2\n",
		Shape: Shape{Columns: 2, Rows: 2, Polarizations: 1, MaxPaths: 4, Uplink: buffer, Downlink: buffer},
	}
}

func mustCreate(t testing.TB, options Options) *Server {
	t.Helper()
	server, err := Create(options)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := server.Close(); err != nil {
			t.Error(err)
		}
	})
	return server
}

func mustConnect(t testing.TB, server *Server) *Client {
	t.Helper()
	client, err := server.Connect()
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = client.Close() })
	return client
}

// startEcho runs workers that answer each frame with its own samples.
func startEcho(t testing.TB, server *Server) (stop func()) {
	return serveWith(t, server, func(job *Job) { copy(job.Downlink, job.Uplink) })
}

func serveWith(t testing.TB, server *Server, answer func(*Job)) (stop func()) {
	var stopping atomic.Bool
	var running sync.WaitGroup
	for i := range server.workers {
		running.Go(func() {
			worker := server.Worker(i)
			for job := new(Job); !stopping.Load(); {
				if worker.Take(job) {
					answer(job)
					worker.Finish(job)
				} else if !server.options.Spin {
					worker.Sleep()
				}
			}
		})
	}
	stop = sync.OnceFunc(func() {
		stopping.Store(true)
		for i := range server.workers {
			server.Worker(i).Wake()
		}
		running.Wait()
	})
	t.Cleanup(stop)
	return stop
}

// submitTagged sends a frame whose every byte follows from its tag.
func submitTagged(client *Client, slot *Slot, tag uint64) error {
	slot.Request.Tag = tag
	for i := range slot.Uplink() {
		slot.Uplink()[i] = byte(tag + uint64(i))
	}
	return client.Submit(slot)
}

// exchange keeps the ring full until count frames have each come back once, intact.
func exchange(client *Client, count int) error {
	answered := make([]bool, count)
	for sent, received := 0, 0; received < count; received++ {
		for ; sent < count && client.InFlight() < client.Slots(); sent++ {
			if err := submitTagged(client, client.Acquire(), uint64(sent)); err != nil {
				return err
			}
		}
		slot, err := client.Wait(patience)
		if err != nil {
			return err
		}
		tag := slot.Answer.Tag
		if tag != slot.Request.Tag || answered[tag] {
			return fmt.Errorf("frame %d got the answer of %d, or a second one", slot.Request.Tag, tag)
		}
		answered[tag] = true
		for i, value := range slot.Downlink() {
			if value != byte(tag+uint64(i)) {
				return fmt.Errorf("byte %d of frame %d is wrong", i, tag)
			}
		}
		client.Release(slot)
	}
	return nil
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func eventually(t testing.TB, what string, holds func() bool) {
	t.Helper()
	for end := time.Now().Add(patience); !holds(); time.Sleep(time.Millisecond) {
		if time.Now().After(end) {
			t.Fatalf("never happened: %s", what)
		}
	}
}
