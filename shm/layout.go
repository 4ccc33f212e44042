package shm

import (
	"cmp"
	"fmt"
	"slices"
	"sync/atomic"
	"unsafe"
)

// Version is that of a segment for one UE port and at most 32 groups of tones, which every client can read.
const Version = 1

const (
	// wideVersion is that of any other segment. Its slots are longer than a client of Version alone would work out.
	wideVersion = 2
	// revision counts additions that older clients may ignore. Revision 1 reads a request from TimeNs on,
	// and writes the groups, the faults and a channel's words from its epoch on.
	revision = 1
)

// Limits on a segment, well above real use.
const (
	maxChannels         = 64
	maxSlots            = 1 << 16
	maxWorkers          = 512
	maxPaths            = 1024
	maxUEPorts          = 8
	maxAxis             = 1 << 14 // keeps products of axes from overflowing
	maxBufferBytes      = 1 << 27
	maxDescriptionBytes = 1 << 20
	maxSegmentBytes     = 1 << 36
)

// The fixed part of the layout. ffi/client/layout.h holds the same numbers.
const (
	magic = 0x4d53504152545845 // "EXTRAPSM"

	// lineBytes keeps words with different writers apart: x86 fetches 64-byte lines in pairs.
	lineBytes = 128
	// A client maps a channel on its own, so channels start on the largest page that arm64 may use.
	pageBytes     = 1 << 16
	hugePageBytes = 1 << 21

	// From the start of the segment, after the header.
	stateOffset       = 256
	keeperBellOffset  = 384
	workerBellsOffset = 512
	faultsOffset      = 2560
	descriptionOffset = 4096

	// From the start of a channel.
	grantedOffset     = 0
	closedOffset      = 8
	epochOffset       = 16
	grantSerialOffset = 24
	idleRoundsOffset  = 32
	clientBellOffset  = 128
	requestRingOffset = 256

	// From the start of a ring, whose first line holds its tail.
	entriesOffset = lineBytes

	// From the start of a slot, whose first line holds the request.
	answerOffset = 128
	// Up to nearGroups groups of tones lie between the answer and the paths. More follow the downlink.
	nearGroupsOffset = 256
	nearGroups       = 32
	pathsOffset      = 384
)

// Values of the state word.
const (
	stateRunning  = 1
	stateDraining = 2
)

// Format is the number type of a sample's two halves.
type Format uint32

var formatNames = []string{"float32", "fp16", "bfloat16", "int16", "int8"}

// ParseFormat returns the format that the configuration calls name.
func ParseFormat(name string) (Format, error) {
	if i := slices.Index(formatNames, name); i >= 0 {
		return Format(i), nil
	}
	return 0, fmt.Errorf("sample format is %q, expected one of %v", name, formatNames)
}

// pairBytes returns the size of a sample, or 0 for an unknown format.
func (f Format) pairBytes() uint64 {
	if sizes := [...]uint64{8, 4, 4, 4, 2}; int(f) < len(sizes) {
		return sizes[f]
	}
	return 0
}

func (f Format) String() string {
	if int(f) < len(formatNames) {
		return formatNames[f]
	}
	return fmt.Sprintf("format_%d", uint32(f))
}

// Buffer describes one UE port of one band's frame, as it lies in a slot when the request lacks PlainCF32.
type Buffer struct {
	Tones                  uint32
	Format                 Format
	PortStride, ToneStride uint32 // in complex samples
	Bytes                  uint32
	_                      uint32
	StartHz, SpacingHz     float64
}

// check keeps a client that follows the strides within the frame.
func (b *Buffer) check(band string, ports int) error {
	pairs := uint64(ports-1)*uint64(b.PortStride) + uint64(b.Tones-1)*uint64(b.ToneStride) + 1
	if size := b.Format.pairBytes(); size == 0 || pairs > uint64(b.Bytes)/size {
		return fmt.Errorf("the %s spans %d pairs of %v, expected a known format within %d bytes", band, pairs, b.Format, b.Bytes)
	}
	return nil
}

// Shape tells a client what the frames are, so that it can refuse a mismatch.
type Shape struct {
	Columns, Rows, Polarizations uint32
	MaxPaths                     uint32
	Uplink, Downlink             Buffer

	UEPorts uint32 // the most in a frame; 0 is 1
	// From one UE port to the next, when the request lacks PlainCF32.
	UplinkUEPortBytes, DownlinkUEPortBytes uint32
	Comb, CombOffset                       uint32 // as configured
	// An answer has a predicted NMSE for each of Groups groups of GroupTones downlink tones. The last may be smaller.
	GroupTones, Groups uint32
	_                  uint32
}

// version returns the oldest version that can hold the shape.
func (s *Shape) version() uint32 {
	if s.UEPorts > 1 || s.Groups > nearGroups {
		return wideVersion
	}
	return Version
}

// Ports returns the number of antenna ports.
func (s *Shape) Ports() int { return int(s.Columns) * int(s.Rows) * int(s.Polarizations) }

// plainBytes returns the length of one UE port of a band's frame as packed complex64.
func (s *Shape) plainBytes(b *Buffer) int { return s.Ports() * int(b.Tones) * 8 }

// frameBytes returns the length of a band's frame for a request, whose UE port count may be impossible.
func (s *Shape) frameBytes(b *Buffer, uePortBytes uint32, flags RequestFlags, uePorts uint32) int {
	count := int(max(min(uePorts, s.UEPorts), 1))
	if flags&PlainCF32 != 0 {
		return count * s.plainBytes(b)
	}
	return int(b.Bytes) + (count-1)*int(uePortBytes)
}

// header starts the segment, and never changes.
type header struct {
	Magic                    uint64
	Version                  uint32
	PID                      uint32
	Channels, Slots, Workers uint32
	Spin                     uint32 // 1 if workers never sleep
	Alignment                uint32 // of channels
	DescriptionBytes         uint32
	Shape                    Shape
	Revision                 uint32
	_                        uint32
}

// layout is a checked header with the offsets that follow from it.
type layout struct {
	header
	firstChannel, channelBytes, segmentBytes int
	ringBytes, firstSlot, slotBytes          int
	uplinkOffset, downlinkOffset             int
	groupsOffset                             int
}

func newLayout(h header) (layout, error) {
	if err := h.validate(); err != nil {
		return layout{}, err
	}
	l, shape := layout{header: h}, &h.Shape
	room := func(b *Buffer, uePortBytes uint32) int {
		return roundUp(max(shape.frameBytes(b, uePortBytes, 0, maxUEPorts), shape.frameBytes(b, uePortBytes, PlainCF32, maxUEPorts)), lineBytes)
	}
	l.uplinkOffset = roundUp(pathsOffset+int(shape.MaxPaths)*int(unsafe.Sizeof(Path{})), lineBytes)
	l.downlinkOffset = l.uplinkOffset + room(&shape.Uplink, shape.UplinkUEPortBytes)
	l.slotBytes = l.downlinkOffset + room(&shape.Downlink, shape.DownlinkUEPortBytes)
	if l.groupsOffset = nearGroupsOffset; shape.Groups > nearGroups {
		l.groupsOffset = l.slotBytes
		l.slotBytes += roundUp(4*int(shape.Groups), lineBytes)
	}
	l.ringBytes = entriesOffset + roundUp(4*int(h.Slots), lineBytes)
	l.firstSlot = requestRingOffset + (1+int(h.Workers))*l.ringBytes
	l.channelBytes = roundUp(l.firstSlot+int(h.Slots)*l.slotBytes, int(h.Alignment))
	l.firstChannel = roundUp(descriptionOffset+int(h.DescriptionBytes), int(h.Alignment))
	l.segmentBytes = l.firstChannel + int(h.Channels)*l.channelBytes
	if l.segmentBytes > maxSegmentBytes {
		return layout{}, fmt.Errorf("%d channels of %d slots need %d MiB, expected at most %d MiB",
			h.Channels, h.Slots, l.segmentBytes>>20, maxSegmentBytes>>20)
	}
	return l, nil
}

func (h *header) validate() error {
	switch {
	case h.Magic != magic:
		return fmt.Errorf("the magic number is %#x, expected %#x: not an extrap segment", h.Magic, uint64(magic))
	case h.Version != h.Shape.version():
		return fmt.Errorf("the layout is version %d, expected %d: use the sidecar and the client of one release", h.Version, h.Shape.version())
	case h.Slots&(h.Slots-1) != 0:
		return fmt.Errorf("the slot count is %d, expected a power of two", h.Slots)
	case h.Alignment != pageBytes && h.Alignment != hugePageBytes:
		return fmt.Errorf("the alignment is %d, expected %d or %d", h.Alignment, pageBytes, hugePageBytes)
	}
	s := &h.Shape
	return cmp.Or(
		checkRange("the channel count", int(h.Channels), 1, maxChannels),
		checkRange("the slot count", int(h.Slots), 1, maxSlots),
		checkRange("the worker count", int(h.Workers), 1, maxWorkers),
		checkRange("the description's length", int(h.DescriptionBytes), 0, maxDescriptionBytes),
		checkRange("the path limit", int(s.MaxPaths), 0, maxPaths),
		checkRange("the UE port count", int(s.UEPorts), 0, maxUEPorts),
		checkRange("the uplink's step between UE ports", int(s.UplinkUEPortBytes), 0, maxBufferBytes),
		checkRange("the downlink's step between UE ports", int(s.DownlinkUEPortBytes), 0, maxBufferBytes),
		checkRange("the group count", int(s.Groups), 0, maxAxis),
		checkRange("the column count", int(s.Columns), 1, maxAxis),
		checkRange("the row count", int(s.Rows), 1, maxAxis),
		checkRange("the polarization count", int(s.Polarizations), 1, 2),
		checkRange("the uplink's tone count", int(s.Uplink.Tones), 1, maxAxis),
		checkRange("the downlink's tone count", int(s.Downlink.Tones), 1, maxAxis),
		checkRange("the uplink's length", int(s.Uplink.Bytes), 1, maxBufferBytes),
		checkRange("the downlink's length", int(s.Downlink.Bytes), 1, maxBufferBytes),
		checkRange("the uplink's length as cf32", s.plainBytes(&s.Uplink), 1, maxBufferBytes),
		checkRange("the downlink's length as cf32", s.plainBytes(&s.Downlink), 1, maxBufferBytes),
	)
}

func checkRange(what string, value, low, high int) error {
	if value < low || value > high {
		return fmt.Errorf("%s is %d, expected %d to %d", what, value, low, high)
	}
	return nil
}

func roundUp(n, multiple int) int { return (n + multiple - 1) / multiple * multiple }

// at returns the T at an offset, which must lie whole in memory.
func at[T any](memory []byte, offset int) *T {
	var value T
	return (*T)(unsafe.Pointer(&memory[offset : offset+int(unsafe.Sizeof(value))][0]))
}

func sliceAt[T any](memory []byte, offset, count int) []T {
	var value T
	return unsafe.Slice((*T)(unsafe.Pointer(unsafe.SliceData(memory[offset:offset+count*int(unsafe.Sizeof(value))]))), count)
}

// Complex64s returns the bytes of a slot's frame as samples, for float32 formats and PlainCF32.
func Complex64s(frame []byte) []complex64 { return sliceAt[complex64](frame, 0, len(frame)/8) }

// ring is a queue of slot numbers. It cannot overflow: it has an entry for every slot of its channel.
type ring struct {
	tail    *atomic.Uint64 // how many entries were ever written
	entries []atomic.Uint32
}

func (r *ring) entry(position uint64) *atomic.Uint32 {
	return &r.entries[position&uint64(len(r.entries)-1)]
}

// publish writes the entry at position. Go's atomics are sequentially consistent on every architecture,
// so the slot's contents are visible before the tail, and the tail before any later atomic load.
func (r *ring) publish(position uint64, slot uint32) {
	r.entry(position).Store(slot)
	r.tail.Store(position + 1)
}

// waiting returns how many entries follow head. An impossible tail counts as none, and is mended
// by the producer's next entry, because the producer keeps its own count.
func (r *ring) waiting(head uint64) int {
	if count := r.tail.Load() - head; count <= uint64(len(r.entries)) {
		return int(count)
	}
	return 0
}

// channelView points at the parts of one channel.
type channelView struct {
	layout          *layout
	memory          []byte
	granted, closed *atomic.Uint64 // tickets: of the owner, and of the last client that left in good order
	epoch           *atomic.Int64  // the server's epochNs when it granted the channel
	grantSerial     *atomic.Uint64 // new at each grant, and 0 while the channel changes hands
	idleRounds      *atomic.Uint64 // moves in each round of the keeper that finds no frame unanswered
	bell            *bell
	requests        ring
	answers         []ring // by worker
}

func (l *layout) channel(segment []byte, index int) channelView {
	memory := segment[l.firstChannel+index*l.channelBytes:][:l.channelBytes]
	ringAt := func(number int) ring {
		offset := requestRingOffset + number*l.ringBytes
		return ring{at[atomic.Uint64](memory, offset), sliceAt[atomic.Uint32](memory, offset+entriesOffset, int(l.Slots))}
	}
	view := channelView{
		layout: l, memory: memory, requests: ringAt(0), bell: at[bell](memory, clientBellOffset),
		granted: at[atomic.Uint64](memory, grantedOffset), closed: at[atomic.Uint64](memory, closedOffset),
		epoch: at[atomic.Int64](memory, epochOffset), grantSerial: at[atomic.Uint64](memory, grantSerialOffset),
		idleRounds: at[atomic.Uint64](memory, idleRoundsOffset),
	}
	for worker := range int(l.Workers) {
		view.answers = append(view.answers, ringAt(1+worker))
	}
	return view
}

// slotView is the memory of one slot.
type slotView struct {
	layout *layout
	memory []byte
}

func (c *channelView) slot(index uint32) slotView {
	l := c.layout
	return slotView{l, c.memory[l.firstSlot+int(index)*l.slotBytes:][:l.slotBytes]}
}

func (s slotView) request() *Request { return at[Request](s.memory, 0) }
func (s slotView) answer() *Answer   { return at[Answer](s.memory, answerOffset) }
func (s slotView) paths() []Path {
	return sliceAt[Path](s.memory, pathsOffset, int(s.layout.Shape.MaxPaths))
}

func (s slotView) groups() []float32 {
	return sliceAt[float32](s.memory, s.layout.groupsOffset, int(s.layout.Shape.Groups))
}

func (s slotView) uplink(r *Request) []byte {
	shape := &s.layout.Shape
	return s.frame(s.layout.uplinkOffset, shape.frameBytes(&shape.Uplink, shape.UplinkUEPortBytes, r.Flags, r.UEPorts))
}

func (s slotView) downlink(r *Request) []byte {
	shape := &s.layout.Shape
	return s.frame(s.layout.downlinkOffset, shape.frameBytes(&shape.Downlink, shape.DownlinkUEPortBytes, r.Flags, r.UEPorts))
}

func (s slotView) frame(offset, length int) []byte {
	return s.memory[offset : offset+length : offset+length]
}
