// Package shm carries frames between clients and workers through one shared-memory segment.
//
// A segment holds channels, and each submitting thread owns one. A channel has slots, one request ring
// and an answer ring for each worker, so that every ring has a single producer. Workers move requests
// to queues in the server's own memory, and each takes the most urgent with one compare-and-swap:
// a burst spreads over all workers, and a thread that is preempted holds up no other user's frames.
//
// The server writes what clients need to know into the segment, and never reads it back. What it does read
// (ring positions, slot numbers, requests) it copies once and checks. Who is alive, and who owns a channel,
// is told by file locks, which the kernel keeps and no stray write can change.
//
// docs/shared-memory.md gives the layout and the protocol; ffi/client speaks the same protocol in C.
package shm
