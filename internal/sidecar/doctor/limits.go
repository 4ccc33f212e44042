package doctor

import (
	"fmt"

	"golang.org/x/sys/unix"

	"extrap/rt"
	"extrap/shm"
)

// askedFor is how bad it is to lack something: fatal only if the configuration asks for it.
func askedFor(asked bool) Level {
	if asked {
		return Failure
	}
	return Warning
}

func mebibytes(bytes uint64) string { return fmt.Sprintf("%.1f MiB", float64(bytes)/(1<<20)) }

func (h host) checkPriority(runtime rt.RuntimeConfig) Finding {
	const check = "real-time priority"
	priority := runtime.FIFOPriority
	switch throttle := h.read("proc/sys/kernel/sched_rt_runtime_us"); {
	case !h.hasCapability(unix.CAP_SYS_NICE) && h.priorityLimit < uint64(max(priority, 1)):
		return Finding{check, askedFor(priority > 0), fmt.Sprintf("SCHED_FIFO is limited to priority %d, with no CAP_SYS_NICE", h.priorityLimit),
			"grant CAP_SYS_NICE or raise the limit (LimitRTPRIO=99 in the unit, rtprio in limits.conf), and set runtime.fifo_priority"}
	case priority == 0:
		return Finding{check, Warning, "workers have normal priority, so any task may preempt them", "set runtime.fifo_priority, such as 50"}
	case runtime.Wait == rt.WaitSpin && throttle != "" && throttle != "-1":
		return Finding{check, Warning, fmt.Sprintf("the kernel pauses a spinning real-time worker after %s µs of each period", throttle),
			"sysctl kernel.sched_rt_runtime_us=-1, once the workers have isolated CPUs"}
	}
	return fine(check, "SCHED_FIFO %d is allowed", priority)
}

func (h host) checkMemoryLock(runtime rt.RuntimeConfig, needed uint64) Finding {
	const check = "memory lock"
	switch {
	case !h.hasCapability(unix.CAP_IPC_LOCK) && h.lockLimit < needed:
		return Finding{check, askedFor(runtime.Mlock), fmt.Sprintf("the rings need %s, and without CAP_IPC_LOCK %s may be locked", mebibytes(needed), mebibytes(h.lockLimit)),
			"grant CAP_IPC_LOCK or lift the limit (LimitMEMLOCK=infinity in the unit, ulimit -l unlimited), and set runtime.mlock"}
	case !runtime.Mlock:
		return Finding{check, Warning, "memory is not locked, so a page fault may stall a frame", "set runtime.mlock = true"}
	}
	return fine(check, "allowed")
}

// segmentBytes is a little more than the rings take: the frames, and a margin for each slot and channel.
func segmentBytes(config rt.Config) uint64 {
	const slotMargin, pathBytes, groupBytes = 1 << 10, 64, 4 // a group has at least one tone
	g, channelMargin := config.Geometry(), 128<<10
	if config.Runtime.HugePages {
		channelMargin = 2 << 20
	}
	plainBytes := 8 * config.UEPorts()
	slot := max(config.InputLayout().Bytes(), plainBytes*g.UplinkSamples()) + max(config.OutputLayout().Bytes(), plainBytes*g.DownlinkSamples()) +
		slotMargin + pathBytes*config.Extraction.MaxPaths + groupBytes*g.Downlink.Tones
	return uint64(config.Runtime.Channels*(config.Runtime.RingSlots*slot+channelMargin) + channelMargin)
}

// checkHugePages asks for them, since no setting tells whether the kernel will give them.
func checkHugePages(asked bool) Finding {
	const check = "huge pages"
	if !asked {
		return fine(check, "not asked for")
	}
	frame := shm.Buffer{Tones: 1, PortStride: 1, ToneStride: 1, Bytes: 8}
	probe, err := shm.Create(shm.Options{
		Channels: 1, Slots: 2, Workers: 1, HugePages: true,
		Shape: shm.Shape{Columns: 1, Rows: 1, Polarizations: 1, MaxPaths: 1, Uplink: frame, Downlink: frame},
	})
	if err == nil {
		err = probe.Close()
	}
	if err != nil {
		return Finding{check, Failure, err.Error(), "allow transparent huge pages for shared memory, or set runtime.huge_pages = false"}
	}
	return fine(check, "a trial segment got them")
}

func (h host) checkSegmentSpace(needed uint64) Finding {
	const check = "shared memory"
	switch {
	case h.segmentErr != nil:
		return Finding{check, Failure, fmt.Sprintf("%s: %v", segmentMount, h.segmentErr), "mount a tmpfs there with mode 1777"}
	case h.segmentFreeBytes < needed:
		return Finding{check, Failure, fmt.Sprintf("the rings need %s, and %s has %s free", mebibytes(needed), segmentMount, mebibytes(h.segmentFreeBytes)),
			"enlarge it (mount -o remount,size=..., docker --shm-size), or lower runtime.ring_slots or runtime.channels"}
	}
	return fine(check, "the rings need %s of %s free", mebibytes(needed), mebibytes(h.segmentFreeBytes))
}
