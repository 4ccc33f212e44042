package shm_test

import (
	"fmt"
	"log"
	"time"

	"extrap/shm"
)

// A client and a worker exchange one frame. With a sidecar, the client comes from shm.Attach and package rt is the worker.
func Example() {
	band := shm.Buffer{Tones: 4, PortStride: 4, ToneStride: 1, Bytes: 4 * 8}
	server, err := shm.Create(shm.Options{
		Channels: 1, Slots: 2, Workers: 1,
		Shape: shm.Shape{Columns: 1, Rows: 1, Polarizations: 1, Uplink: band, Downlink: band},
	})
	check(err)
	defer func() { check(server.Close()) }()
	client, err := server.Connect()
	check(err)
	defer func() { check(client.Close()) }()

	slot := client.Acquire()
	slot.Request = shm.Request{Tag: 7, DeadlineNs: shm.Now() + int64(500*time.Microsecond)}
	copy(shm.Complex64s(slot.Uplink()), []complex64{1, 1i, -1, -1i})
	check(client.Submit(slot))

	var job shm.Job
	if worker := server.Worker(0); worker.Take(&job) {
		copy(job.Downlink, job.Uplink)
		worker.Finish(&job)
	}

	slot, err = client.Wait(time.Second)
	check(err)
	fmt.Println(slot.Answer.Tag, slot.Answer.Status, shm.Complex64s(slot.Downlink()))
	client.Release(slot)
	// Output: 7 ok [(1+0i) (0+1i) (-1+0i) (0-1i)]
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}
