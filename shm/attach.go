package shm

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"sync/atomic"
	"time"

	"golang.org/x/sys/unix"
)

// grantTimeout allows for a worker that is still on a slow frame of the channel's last owner.
const grantTimeout = 5 * time.Second

// Errors of Attach and Connect.
var (
	ErrNotRunning = errors.New("no sidecar is running there: start extrap serve")
	ErrNoChannel  = errors.New("every channel is taken")
)

// Attach opens a channel of the sidecar that serves the named segment.
func Attach(name string) (*Client, error) {
	if err := checkName(name); err != nil {
		return nil, err
	}
	client, err := attach(FilePath(name), true)
	if err != nil {
		return nil, fmt.Errorf("segment %s: %w", FilePath(name), err)
	}
	return client, nil
}

// attach opens a channel. A guarded client survives the truncation of a file that other processes can reach.
func attach(path string, guarded bool) (*Client, error) {
	file, err := os.OpenFile(path, os.O_RDWR, 0)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil, ErrNotRunning
	case errors.Is(err, fs.ErrPermission):
		return nil, fmt.Errorf("%w: run as the sidecar's user, or in its sidecar.group", fs.ErrPermission)
	case err != nil:
		return nil, err
	}
	c := &Client{file: file}
	if err = c.mapMemory(); err == nil && guarded {
		c.unguard, err = guard(file, c.memory)
	}
	if err == nil {
		c.description = string(c.memory[descriptionOffset:][:c.layout.DescriptionBytes])
		err = c.claimChannel()
	}
	if err != nil {
		_ = c.Close()
		return nil, err
	}
	c.slots = make([]Slot, c.layout.Slots)
	c.answerHeads = make([]uint64, c.layout.Workers)
	for i := len(c.slots) - 1; i >= 0; i-- {
		c.slots[i] = Slot{index: uint32(i), view: c.channel.slot(uint32(i))}
		c.free = append(c.free, &c.slots[i])
	}
	return c, nil
}

func (c *Client) mapMemory() error {
	var state uint32
	if _, err := c.file.ReadAt(bytesOf(&state), stateOffset); err != nil || state == 0 || !c.Alive() {
		return ErrNotRunning
	}
	h, err := readHeader(c.file)
	if err != nil {
		return err
	}
	if c.layout, err = newLayout(h); err != nil {
		return err
	}
	if err := cmp.Or(h.Shape.Uplink.check("uplink", h.Shape.Ports()), h.Shape.Downlink.check("downlink", h.Shape.Ports())); err != nil {
		return err
	}
	info, err := c.file.Stat()
	if err != nil {
		return err
	}
	if info.Size() < int64(c.layout.segmentBytes) {
		return fmt.Errorf("the file has %d bytes, expected %d", info.Size(), c.layout.segmentBytes)
	}
	if c.mapping, err = mapSegment(c.file, &c.layout, unix.MAP_POPULATE); err != nil {
		return err
	}
	c.state = at[atomic.Uint32](c.memory, stateOffset)
	c.bells = sliceAt[bell](c.memory, workerBellsOffset, int(h.Workers))
	return nil
}

func (c *Client) claimChannel() error {
	c.ticket = newTicket()
	// A channel that is lent and resting is taken only if there is no other.
	for _, sparesLoans := range [...]bool{true, false} {
		for index := range int(c.layout.Channels) {
			if sparesLoans && lockLength(c.file, bookmarkByte(index)) != 0 {
				continue
			}
			locked, err := tryLock(c.file, channelLockStart(index), c.ticket)
			if err != nil {
				return err
			}
			if locked {
				c.channel = c.layout.channel(c.memory, index)
				return c.awaitGrant()
			}
		}
	}
	return fmt.Errorf("%w: there are %d; raise runtime.channels", ErrNoChannel, c.layout.Channels)
}

func (c *Client) awaitGrant() error {
	defer c.channel.bell.disarm()
	for end := Now() + int64(grantTimeout); Now() < end; {
		c.channel.bell.arm()
		if c.state.Load() == stateDraining || !c.Alive() {
			return ErrNotRunning
		}
		if c.channel.granted.Load() == uint64(c.ticket) {
			c.skewNs = clockSkewNs(epochNs(), c.channel.epoch.Load())
			return nil
		}
		at[bell](c.memory, keeperBellOffset).ring()
		c.channel.bell.sleep(probePeriod)
	}
	return fmt.Errorf("the sidecar did not open the channel within %v", grantTimeout)
}

// Close gives up the channel, and with it the frames in flight. Slots must not be used afterwards.
func (c *Client) Close() (err error) {
	if c.file == nil {
		return nil
	}
	if c.channel.closed != nil {
		c.channel.closed.Store(uint64(c.ticket))
	}
	err = unlock(c.file)
	if c.memory != nil {
		at[bell](c.memory, keeperBellOffset).ring()
		if c.unguard != nil {
			c.unguard()
		}
		err = errors.Join(err, c.unmap())
	}
	err = errors.Join(err, c.file.Close())
	c.file, c.gone = nil, true
	return err
}
