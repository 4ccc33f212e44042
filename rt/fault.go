package rt

import (
	"errors"
	"fmt"
	"log/slog"
	"path"
	"runtime"
	"strings"
	"time"

	"extrap/shm"
)

// faultLogPause bounds the log's rate, however many frames go wrong.
const faultLogPause = 10 * time.Second

var (
	errOutputNotFinite   = errors.New("inference: the network's output holds NaN or Inf")
	errDownlinkOverflows = errors.New("inference: the network's output makes the downlink overflow")
)

// survive turns a panic into a failed frame: a fault in one frame must not take the host down.
func survive(f *frame) {
	if cause := recover(); cause != nil {
		f.rows, f.fault = 0, panicError(cause)
		refuse(&f.job, shm.Failed)
	}
}

// panicError gives a panic's value and the innermost calls that led to it. Only a deferred function may call it.
func panicError(cause any) error {
	const callsShown, callsSearched = 3, 32
	var counters [callsSearched]uintptr
	var calls []string
	frames := runtime.CallersFrames(counters[:runtime.Callers(0, counters[:])])
	for below, more := false, true; more && len(calls) < callsShown; {
		var call runtime.Frame
		call, more = frames.Next()
		if below = below || call.Function == "runtime.gopanic"; below && !strings.HasPrefix(call.Function, "runtime.") {
			calls = append(calls, fmt.Sprintf("%s (%s:%d)", path.Base(call.Function), path.Base(call.File), call.Line))
		}
	}
	return fmt.Errorf("panic: %v, in %s", cause, strings.Join(calls, " from "))
}

// faultReporter takes the causes of faults to the segment at once, and to the log away from the workers.
type faultReporter struct {
	server           *shm.Server
	logger           *slog.Logger
	news, quit, done chan struct{}
	logged           uint64
}

func newFaultReporter(server *shm.Server, logger *slog.Logger) *faultReporter {
	r := &faultReporter{server: server, logger: logger, news: make(chan struct{}, 1), quit: make(chan struct{}), done: make(chan struct{})}
	go r.run()
	return r
}

func (r *faultReporter) report(fault error) {
	r.server.ReportFault(fault.Error())
	select {
	case r.news <- struct{}{}:
	default:
	}
}

func (r *faultReporter) run() {
	defer close(r.done)
	defer r.log()
	for news, pause := r.news, (<-chan time.Time)(nil); ; {
		select {
		case <-news:
			r.log()
			news, pause = nil, time.After(faultLogPause)
		case <-pause:
			news = r.news
		case <-r.quit:
			return
		}
	}
}

func (r *faultReporter) log() {
	if faults := r.server.Faults(); faults.Count > r.logged {
		r.logger.Error("frames failed, or were answered without the network", "frames", faults.Count, "first", faults.First, "latest", faults.Latest)
		r.logged = faults.Count
	}
}

// close logs what has not been logged yet.
func (r *faultReporter) close() {
	close(r.quit)
	<-r.done
}
