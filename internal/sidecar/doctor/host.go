package doctor

import (
	"io/fs"
	"os"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"

	"extrap/dsp/simd"
	"extrap/shm"
)

const (
	cpuFolder    = "sys/devices/system/cpu/"
	segmentMount = "/dev/shm"
)

// host is what the checks know of a machine, so that tests can describe others.
type host struct {
	root                     fs.FS // holds proc and sys
	kernels, fastestKernels  simd.Variant
	kernelsErr               error
	priorityLimit, lockLimit uint64
	capabilities             uint64
	segmentFreeBytes         uint64
	segmentErr               error
}

func thisHost(sidecarName string) host {
	h := host{
		root: os.DirFS("/"), kernels: simd.Chosen(), fastestKernels: simd.Supported()[0], kernelsErr: simd.Err(),
		priorityLimit: softLimit(unix.RLIMIT_RTPRIO), lockLimit: softLimit(unix.RLIMIT_MEMLOCK), capabilities: effectiveCapabilities(),
	}
	var space unix.Statfs_t
	if h.segmentErr = unix.Access(segmentMount, unix.W_OK); h.segmentErr == nil {
		h.segmentErr = unix.Statfs(segmentMount, &space)
	}
	h.segmentFreeBytes = space.Bavail * uint64(space.Bsize)
	// A sidecar that starts takes the place of the last one's segment.
	var last unix.Stat_t
	if unix.Stat(shm.FilePath(sidecarName), &last) == nil {
		const blockBytes = 512
		h.segmentFreeBytes += uint64(last.Blocks) * blockBytes
	}
	return h
}

func softLimit(resource int) uint64 {
	var limit unix.Rlimit
	if unix.Getrlimit(resource, &limit) != nil {
		return 0
	}
	return limit.Cur
}

// read returns "" for a file that this kernel or container does not have.
func (h host) read(path string) string {
	data, _ := fs.ReadFile(h.root, path)
	return strings.TrimSpace(string(data))
}

func effectiveCapabilities() uint64 {
	var sets [2]unix.CapUserData
	if unix.Capget(&unix.CapUserHeader{Version: unix.LINUX_CAPABILITY_VERSION_3}, &sets[0]) != nil {
		return 0
	}
	return uint64(sets[1].Effective)<<32 | uint64(sets[0].Effective)
}

func (h host) hasCapability(bit int) bool { return h.capabilities>>bit&1 == 1 }

// cgroupFolders lists this process's control group (version 2), then its parents.
func (h host) cgroupFolders() []string {
	group := ""
	for line := range strings.Lines(h.read("proc/self/cgroup")) {
		if own, ok := strings.CutPrefix(strings.TrimSpace(line), "0::"); ok {
			group = strings.TrimSuffix(own, "/")
		}
	}
	folders := []string{"sys/fs/cgroup" + group + "/"}
	for slash := strings.LastIndex(group, "/"); slash >= 0; slash = strings.LastIndex(group, "/") {
		group = group[:slash]
		folders = append(folders, "sys/fs/cgroup"+group+"/")
	}
	return folders
}

// cpuList reads a list such as "0-3,8".
func (h host) cpuList(path string) []int {
	var cpus []int
	for span := range strings.SplitSeq(h.read(path), ",") {
		from, to, isRange := strings.Cut(span, "-")
		if !isRange {
			to = from
		}
		first, firstErr := strconv.ParseUint(from, 10, 16)
		last, lastErr := strconv.ParseUint(to, 10, 16)
		for cpu := first; firstErr == nil && lastErr == nil && cpu <= last; cpu++ {
			cpus = append(cpus, int(cpu))
		}
	}
	return cpus
}

// usableCPUs is not the affinity mask: that leaves out isolated CPUs, to which a worker may still pin itself.
func (h host) usableCPUs() []int {
	for _, folder := range h.cgroupFolders() {
		if cpus := h.cpuList(folder + "cpuset.cpus.effective"); len(cpus) > 0 {
			return cpus
		}
	}
	return h.cpuList(cpuFolder + "online")
}
