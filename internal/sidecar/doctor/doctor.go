// Package doctor checks a machine for what spoils start-up or latency, and says how to mend each finding.
package doctor

import (
	"fmt"

	"extrap/rt"
)

// Level says how much a finding matters.
type Level string

const (
	OK      Level = "ok"
	Warning Level = "warning" // it runs, but slower or with more jitter than it could
	Failure Level = "failure" // this configuration will not start
)

// Finding is the outcome of one check. Mend is empty only if Level is OK.
type Finding struct {
	Check  string `json:"check"`
	Level  Level  `json:"level"`
	Detail string `json:"detail"`
	Mend   string `json:"mend,omitempty"`
}

func fine(check, format string, args ...any) Finding {
	return Finding{Check: check, Level: OK, Detail: fmt.Sprintf(format, args...)}
}

// Examine checks this machine, as the calling user, against a configuration.
func Examine(config rt.Config) []Finding {
	findings := append(thisHost(config.Sidecar.Name).examine(config),
		checkHugePages(config.Runtime.HugePages), checkGroup(config.Sidecar.Group), checkCalibration(config))
	return append(findings, checkInference(config)...)
}

func (h host) examine(config rt.Config) []Finding {
	runtime, ringBytes := config.Runtime, segmentBytes(config)
	return []Finding{
		h.checkKernels(),
		h.checkWorkerCPUs(runtime),
		h.checkIsolation(runtime),
		h.checkSiblings(runtime),
		h.checkGovernor(runtime),
		h.checkQuota(),
		h.checkPriority(runtime),
		h.checkMemoryLock(runtime, ringBytes),
		h.checkSegmentSpace(ringBytes),
	}
}
