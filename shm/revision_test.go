package shm

import (
	"encoding/binary"
	"errors"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"extrap/internal/testenv"
)

func TestAReleasedClientInheritsNoSounding(t *testing.T) {
	const releasedRequestBytes = 48
	options := testOptions("")
	options.Channels = 1
	server := mustCreate(t, options)
	earlier := mustConnect(t, server)
	send(t, earlier, Request{TimeNs: 5, UEPorts: 1, FirstTone: 2, Tones: 4, CombOffset: 1})
	must(t, earlier.Close())

	released, want := mustConnect(t, server), Request{Tag: 9, UserID: 3}
	copy(released.channel.slot(0).memory, bytesOf(&want)[:releasedRequestBytes])
	released.channel.requests.publish(0, 0)
	if job := takeAt(server.Worker(0), 1); job == nil || job.Request != want || server.Queued() != 0 {
		t.Errorf("the job is %+v, and %d more wait", job, server.Queued())
	}
}

func TestOnlyLongerSlotsChangeTheVersion(t *testing.T) {
	for _, c := range []struct{ uePorts, groups, version uint32 }{{0, 0, 1}, {1, 32, 1}, {2, 32, 2}, {1, 33, 2}} {
		options := testOptions("")
		plain, err := newLayout(options.header())
		must(t, err)
		options.Shape.UEPorts, options.Shape.UplinkUEPortBytes, options.Shape.Groups = c.uePorts, 128, c.groups
		l, err := newLayout(options.header())
		if err != nil || l.Version != c.version || (l.slotBytes == plain.slotBytes) != (c.version == Version) {
			t.Errorf("%+v gives version %d and slots of %d bytes: %v", c, l.Version, l.slotBytes, err)
		}
	}
}

func TestAReleasedSidecarIsSentNothingThatItWouldOverlook(t *testing.T) {
	client := mustConnect(t, mustCreate(t, testOptions("")))
	client.layout.Revision = 0
	slot := client.Acquire()
	for _, slot.Request = range []Request{{TimeNs: 1}, {UEPorts: 2}, {FirstTone: 1}, {Tones: 4}, {CombOffset: 1}} {
		if err := client.Submit(slot); !errors.Is(err, ErrOldSidecar) {
			t.Errorf("%+v gave %v", slot.Request, err)
		}
	}
	slot.Request = Request{UserID: 1, UEPorts: 1}
	must(t, client.Submit(slot))
}

func TestClientsReadTheFirstAndLatestFault(t *testing.T) {
	server := mustCreate(t, testOptions(""))
	client, long := mustConnect(t, server), strings.Repeat("x", 2*faultTextBytes)
	if faults := client.Faults(); faults != (Faults{}) {
		t.Errorf("at first there are %+v", faults)
	}
	for _, cause := range []string{"out of\nmemory", "another", long} {
		server.ReportFault(cause)
	}
	want := Faults{3, "out of memory", long[:faultTextBytes-1]}
	eventually(t, "the faults", func() bool { return client.Faults() == want })
	for i := faultsOffset; i < descriptionOffset; i++ {
		client.memory[i] = 0xff
	}
	eventually(t, "their repair", func() bool { return client.Faults() == want })
	if allocations := testing.AllocsPerRun(10, func() { server.ReportFault(long) }); allocations != 0 {
		t.Errorf("a repeated fault makes %v allocations", allocations)
	}
}

func TestAForgedAnswerStaysInBounds(t *testing.T) {
	server := mustCreate(t, testOptions(""))
	client := mustConnect(t, server)
	send(t, client, Request{Flags: WantPaths})
	job := takeAt(server.Worker(0), 1)
	server.Worker(0).Finish(job)
	copy(client.channel.slot(job.slot).memory[answerOffset:], strings.Repeat("\xff", pathsOffset-answerOffset))
	if a := client.Poll().Answer; a.Status != Failed || a.PathCount != 4 || a.Worker != 1 || a.UEPorts != 1 {
		t.Errorf("the answer is %+v", a)
	}
}

func TestStridesBeyondTheFrameAreRefused(t *testing.T) {
	options := testOptions("")
	options.Shape.Downlink.PortStride = 1 << 31
	_, err := mustCreate(t, options).Connect()
	testenv.WantError(t, err, "the downlink spans", "within 128 bytes")
}

func TestAFrameLostToDamageEndsTheWait(t *testing.T) {
	server := mustCreate(t, testOptions(""))
	client := mustConnect(t, server)
	send(t, client, Request{})
	if _, err := client.Wait(3 * keeperPeriod); !errors.Is(err, ErrTimeout) {
		t.Fatalf("a frame that only waits gave %v", err)
	}
	binary.LittleEndian.PutUint32(client.channel.memory[requestRingOffset+entriesOffset:], 1000)
	startEcho(t, server)
	if _, err := client.Wait(patience); !errors.Is(err, ErrLost) {
		t.Errorf("a lost frame gave %v", err)
	}
}

// The C client's blocking calls lend their channels in this way.
func TestALentChannelIsKeptUntilAnotherNeedsIt(t *testing.T) {
	options := testOptions("")
	options.Channels = 2
	server := mustCreate(t, options)
	lender := mustConnect(t, server)
	lock := func(kind int16, start, length int64) {
		must(t, unix.FcntlFlock(lender.file.Fd(), unix.F_OFD_SETLK, &unix.Flock_t{Type: kind, Start: start, Len: length}))
	}
	lender.ticket += lastOwnedTicket
	lock(unix.F_WRLCK, channelLockStart(0), lender.ticket)
	must(t, lender.awaitGrant())
	serial := lender.channel.grantSerial.Load()
	lock(unix.F_RDLCK, bookmarkByte(0), 1)
	lock(unix.F_UNLCK, channelLockStart(0), lender.ticket)

	mustConnect(t, server)
	if now := lender.channel.grantSerial.Load(); serial == 0 || now != serial {
		t.Errorf("with another channel free, the serial went from %d to %d", serial, now)
	}
	mustConnect(t, server)
	if lender.channel.grantSerial.Load() == serial {
		t.Error("the lender cannot tell that its channel was taken")
	}
}
