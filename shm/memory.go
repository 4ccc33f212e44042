package shm

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"regexp"
	"strconv"
	"unsafe"

	"golang.org/x/sys/unix"
)

// mapping is a shared mapping of a whole segment.
type mapping struct {
	memory   []byte
	reserved []byte // holds memory, and the slack that aligned it
}

// readHeader gives zeros for whatever a short file lacks.
func readHeader(file *os.File) (header, error) {
	var h header
	_, err := file.ReadAt(bytesOf(&h), 0)
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return h, err
}

func bytesOf[T any](value *T) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(value)), unsafe.Sizeof(*value))
}

const spaceAdvice = "enlarge " + directory + ", lower runtime.channels or runtime.ring_slots, " +
	"or detach the clients of a killed sidecar, which keep its memory"

// allocate gives the file all its pages, so that a full /dev/shm is an error now and no SIGBUS later.
func allocate(file *os.File, size int) error {
	for {
		err := unix.Fallocate(int(file.Fd()), 0, 0, int64(size))
		if err == nil {
			return nil
		}
		if !errors.Is(err, unix.EINTR) {
			return fmt.Errorf("cannot reserve %d MiB of shared memory: %w (%s)", (size+1<<20-1)>>20, err, spaceAdvice)
		}
	}
}

// mapSegment maps the file at an address that suits huge pages, with every page present.
func mapSegment(file *os.File, l *layout, extraFlags int) (mapping, error) {
	alignment := int(l.Alignment)
	reserved, err := unix.Mmap(-1, 0, l.segmentBytes+alignment, unix.PROT_NONE, unix.MAP_PRIVATE|unix.MAP_ANONYMOUS|unix.MAP_NORESERVE)
	if err != nil {
		return mapping{}, fmt.Errorf("mmap: %w", err)
	}
	slack := int(-uintptr(unsafe.Pointer(&reserved[0])) & uintptr(alignment-1))
	m := mapping{memory: reserved[slack:][:l.segmentBytes], reserved: reserved}
	_, err = unix.MmapPtr(int(file.Fd()), 0, unsafe.Pointer(&m.memory[0]), uintptr(l.segmentBytes),
		unix.PROT_READ|unix.PROT_WRITE, unix.MAP_SHARED|unix.MAP_FIXED|extraFlags)
	if err != nil {
		_ = m.unmap()
		return mapping{}, fmt.Errorf("mmap: %w", err)
	}
	return m, nil
}

func (m mapping) unmap() error { return unix.Munmap(m.reserved) }

// touchEveryPage writes each page's last byte, and so spares the magic number of a segment that is starting.
func (m mapping) touchEveryPage() {
	for offset := os.Getpagesize() - 1; offset < len(m.memory); offset += os.Getpagesize() {
		m.memory[offset] = 0
	}
}

func (m mapping) lock() error {
	if err := unix.Mlock(m.memory); err != nil {
		return fmt.Errorf("runtime.mlock needs CAP_IPC_LOCK, or a memlock limit (ulimit -l) above %d KiB: %w", len(m.memory)>>10, err)
	}
	return nil
}

// makeHuge asks for transparent huge pages, which need no reserved pool, and checks that they were given.
func (m mapping) makeHuge() error {
	// Either advice is enough: the first where tmpfs is mounted with huge=advise, the second from Linux 6.1.
	_ = unix.Madvise(m.memory, unix.MADV_HUGEPAGE)
	m.touchEveryPage()
	var err error
	const attempts = 10 // the kernel gives up while a page is busy
	for range attempts {
		if err = unix.Madvise(m.memory, unix.MADV_COLLAPSE); !errors.Is(err, unix.EAGAIN) {
			break
		}
	}
	m.touchEveryPage()
	if _, procErr := os.Stat(smapsPath); procErr != nil && err == nil {
		return nil // there is no /proc to check, but collapsing succeeds only if it is complete
	}
	if huge := m.hugeBytes(); huge < len(m.memory) {
		err = cmp.Or(err, errors.New("the advice was ignored"))
		return fmt.Errorf("runtime.huge_pages got %d of %d MiB (%w): it needs free memory, and Linux 6.1 or shmem_enabled=advise "+
			"and %s mounted with huge=advise, which CAP_SYS_ADMIN can set", huge>>20, len(m.memory)>>20, err, directory)
	}
	return nil
}

const smapsPath = "/proc/self/smaps"

// hugeBytes returns how much of the mapping lies on huge pages.
func (m mapping) hugeBytes() int {
	maps, err := os.ReadFile(smapsPath)
	if err != nil {
		return 0
	}
	pattern := fmt.Sprintf(`(?ms)^%x-.*?^ShmemPmdMapped: +(\d+)`, uintptr(unsafe.Pointer(&m.memory[0])))
	match := regexp.MustCompile(pattern).FindSubmatch(maps)
	if match == nil {
		return 0
	}
	kibibytes, _ := strconv.Atoi(string(match[1]))
	return kibibytes << 10
}
