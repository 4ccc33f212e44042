package doctor

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"extrap/dsp/simd"
	"extrap/rt"
)

func (h host) checkKernels() Finding {
	const check = "CPU features"
	switch {
	case h.kernelsErr != nil:
		return Finding{check, Warning, h.kernelsErr.Error(), "correct or unset " + simd.Variable}
	case h.kernels != h.fastestKernels:
		return Finding{check, Warning, fmt.Sprintf("the %s kernels are forced, and this CPU can run %s", h.kernels, h.fastestKernels), "unset " + simd.Variable}
	case h.kernels != simd.Portable:
		return fine(check, "the %s kernels are in use", h.kernels)
	}
	return Finding{check, Warning, "the portable kernels run, several times slower than the vector ones",
		"use a CPU with AVX2 and FMA or with NEON, pass them through to a virtual machine (-cpu host), and build without the noasm tag"}
}

// pinned returns the CPUs that workers will be pinned to.
func pinned(runtime rt.RuntimeConfig) []int {
	return runtime.CPUs[:min(runtime.Workers, len(runtime.CPUs))]
}

func without(cpus, others []int) []int {
	return slices.DeleteFunc(slices.Clone(cpus), func(cpu int) bool { return slices.Contains(others, cpu) })
}

// formatCPUs writes a list as the kernel's command line takes it.
func formatCPUs(cpus []int) string {
	cpus = slices.Sorted(slices.Values(cpus))
	var spans []string
	for first := 0; first < len(cpus); {
		last := first
		for last+1 < len(cpus) && cpus[last+1] == cpus[last]+1 {
			last++
		}
		span := strconv.Itoa(cpus[first])
		if last > first {
			span += "-" + strconv.Itoa(cpus[last])
		}
		spans, first = append(spans, span), last+1
	}
	return strings.Join(spans, ",")
}

func (h host) checkWorkerCPUs(runtime rt.RuntimeConfig) Finding {
	const check = "worker CPUs"
	usable, cpus := h.usableCPUs(), pinned(runtime)
	switch absent := without(cpus, usable); {
	case len(usable) == 0:
		return Finding{check, Warning, "the list of CPUs cannot be read", "mount /sys, and run this again"}
	case len(absent) > 0:
		return Finding{check, Failure, fmt.Sprintf("CPU %s is offline or outside this control group", formatCPUs(absent)),
			"choose runtime.cpus from " + formatCPUs(usable)}
	case runtime.Workers > len(usable) || runtime.Wait == rt.WaitSpin && runtime.Workers == len(usable):
		return Finding{check, Warning, fmt.Sprintf("%d workers leave none of %d CPUs to the host", runtime.Workers, len(usable)),
			"lower runtime.workers"}
	case len(cpus) == 0:
		return Finding{check, Warning, "workers are not pinned, so the scheduler moves them and shares their CPUs",
			"set runtime.cpus to CPUs that nothing else uses, from " + formatCPUs(usable)}
	}
	return fine(check, "pinned to %s", formatCPUs(cpus))
}

func (h host) checkIsolation(runtime rt.RuntimeConfig) Finding {
	const check = "isolated cores"
	cpus, isolated := pinned(runtime), h.cpuList(cpuFolder+"isolated")
	isolated = append(isolated, without(h.cpuList("sys/fs/cgroup/cpuset.cpus.isolated"), isolated)...)
	bootWith := func(list string) string {
		return fmt.Sprintf("boot with isolcpus=%[1]s nohz_full=%[1]s rcu_nocbs=%[1]s", list)
	}
	switch shared, ticking := without(cpus, isolated), without(cpus, h.cpuList(cpuFolder+"nohz_full")); {
	case len(cpus) == 0 && len(isolated) == 0:
		return Finding{check, Warning, "no CPU is isolated, so other tasks delay frames", bootWith("N") + ", and list N in runtime.cpus"}
	case len(cpus) == 0:
		return Finding{check, Warning, fmt.Sprintf("CPU %s is isolated, and no worker uses it", formatCPUs(isolated)), "list it in runtime.cpus"}
	case len(shared) > 0:
		return Finding{check, Warning, fmt.Sprintf("CPU %s is not isolated, so other tasks delay frames", formatCPUs(shared)), bootWith(formatCPUs(cpus))}
	case len(ticking) > 0:
		return Finding{check, Warning, fmt.Sprintf("CPU %s still takes timer ticks", formatCPUs(ticking)), bootWith(formatCPUs(cpus))}
	}
	return fine(check, "CPU %s is isolated and tickless", formatCPUs(cpus))
}

func (h host) checkSiblings(runtime rt.RuntimeConfig) Finding {
	const check = "hyper-threads"
	cpus := pinned(runtime)
	for _, cpu := range cpus {
		siblings := h.cpuList(fmt.Sprintf("%scpu%d/topology/thread_siblings_list", cpuFolder, cpu))
		if len(siblings)-len(without(siblings, cpus)) > 1 {
			return Finding{check, Warning, fmt.Sprintf("CPUs %s are one core, whose vector units their workers share", formatCPUs(siblings)),
				"list one CPU of each core in runtime.cpus (see lscpu -e)"}
		}
	}
	return fine(check, "no two workers are pinned to one core")
}

func (h host) checkGovernor(runtime rt.RuntimeConfig) Finding {
	const check = "governor"
	cpus, seen := pinned(runtime), false
	if len(cpus) == 0 {
		cpus = h.usableCPUs()
	}
	for _, cpu := range cpus {
		governor := h.read(fmt.Sprintf("%scpu%d/cpufreq/scaling_governor", cpuFolder, cpu))
		if governor != "" && governor != "performance" {
			return Finding{check, Warning, fmt.Sprintf("CPU %d runs the %s governor, so frames after a pause meet a slow clock", cpu, governor),
				fmt.Sprintf("cpupower -c %s frequency-set -g performance", formatCPUs(cpus))}
		}
		seen = seen || governor != ""
	}
	if !seen {
		return fine(check, "this kernel does not scale the clock (the firmware or a hypervisor may)")
	}
	return fine(check, "performance")
}

func (h host) checkQuota() Finding {
	const check = "CPU quota"
	for _, folder := range h.cgroupFolders() {
		if quota, period, ok := strings.Cut(h.read(folder+"cpu.max"), " "); ok && quota != "max" {
			return Finding{check, Warning, fmt.Sprintf("the control group stops all workers once they have used %s µs in %s µs", quota, period),
				"remove the limit (CPUQuota=, docker --cpus), and confine by CPU set instead"}
		}
	}
	if h.read("proc/self/cgroup") == "" {
		return Finding{check, Warning, "without /proc, this control group's limits and the kernel's real-time throttle cannot be read",
			"mount /proc, and run this again; extrap itself does not need it"}
	}
	return fine(check, "none found")
}
