package doctor

import (
	"os"
	"strings"
	"testing"
	"testing/fstest"

	"golang.org/x/sys/unix"

	"extrap/dsp/simd"
	"extrap/rt"
)

// machine is a tuned base station and its configuration, which a case then spoils.
type machine struct {
	host
	rt.Config
	files fstest.MapFS
}

func (m *machine) write(path, text string) {
	m.files[path] = &fstest.MapFile{Data: []byte(text + "\n")}
}

func tunedMachine() *machine {
	m := &machine{Config: rt.DefaultConfig(), files: fstest.MapFS{}}
	m.host = host{root: m.files, kernels: simd.AVX2, fastestKernels: simd.AVX2, priorityLimit: 50, lockLimit: 64 << 20, segmentFreeBytes: 1 << 30}
	m.Runtime.Workers, m.Runtime.CPUs, m.Runtime.FIFOPriority = 2, []int{2, 3}, 50
	m.Runtime.Mlock, m.Runtime.Wait = true, rt.WaitSpin
	for path, text := range map[string]string{
		cpuFolder + "online":                             "0-7",
		cpuFolder + "isolated":                           "2-3,6-7",
		cpuFolder + "nohz_full":                          "2-3,6-7",
		cpuFolder + "cpu2/topology/thread_siblings_list": "2,6",
		cpuFolder + "cpu2/cpufreq/scaling_governor":      "performance",
		cpuFolder + "cpu0/cpufreq/scaling_governor":      "powersave",
		"proc/sys/kernel/sched_rt_runtime_us":            "-1",
		"proc/self/cgroup":                               "0::/system.slice/extrap.service",
		"sys/fs/cgroup/system.slice/cpu.max":             "max 100000",
	} {
		m.write(path, text)
	}
	return m
}

func (m *machine) complaints() (complaints []Finding) {
	for _, finding := range m.examine(m.Config) {
		if finding.Level != OK {
			complaints = append(complaints, finding)
		}
	}
	return complaints
}

func TestTunedMachineHasNoComplaint(t *testing.T) {
	m := tunedMachine()
	if complaints := m.complaints(); complaints != nil {
		t.Errorf("by limits: %+v", complaints)
	}
	m.priorityLimit, m.lockLimit = 0, 0
	m.capabilities = 1<<unix.CAP_SYS_NICE | 1<<unix.CAP_IPC_LOCK
	if complaints := m.complaints(); complaints != nil {
		t.Errorf("by capabilities: %+v", complaints)
	}
}

func TestEachFaultIsFoundWithItsMend(t *testing.T) {
	for _, c := range []struct {
		spoil func(*machine)
		level Level
		mend  string
	}{
		{func(m *machine) { m.kernels, m.fastestKernels = simd.Portable, simd.Portable }, Warning, "noasm"},
		{func(m *machine) { m.fastestKernels = simd.AVX512 }, Warning, "unset EXTRAP_KERNELS"},
		{func(m *machine) { m.kernelsErr = os.ErrInvalid }, Warning, "correct or unset"},
		{func(m *machine) { m.Runtime.CPUs = nil }, Warning, "set runtime.cpus"},
		{func(m *machine) { m.Runtime.CPUs[1] = 9 }, Failure, "from 0-7"},
		{func(m *machine) { m.write("sys/fs/cgroup/system.slice/cpuset.cpus.effective", "0-2,5") }, Failure, "from 0-2,5"},
		{func(m *machine) { m.write(cpuFolder+"online", "2-3") }, Warning, "lower runtime.workers"},
		{func(m *machine) { m.write(cpuFolder+"isolated", "") }, Warning, "isolcpus=2-3"},
		{func(m *machine) { m.write(cpuFolder+"nohz_full", "(null)") }, Warning, "nohz_full=2-3"},
		{func(m *machine) { m.Runtime.CPUs[1] = 6 }, Warning, "one CPU of each core"},
		{func(m *machine) { m.write(cpuFolder+"cpu3/cpufreq/scaling_governor", "schedutil") }, Warning, "cpupower -c 2-3"},
		{func(m *machine) { m.write("sys/fs/cgroup/system.slice/cpu.max", "50000 100000") }, Warning, "CPUQuota"},
		{func(m *machine) { delete(m.files, "proc/self/cgroup") }, Warning, "mount /proc"},
		{func(m *machine) { m.priorityLimit = 49 }, Failure, "CAP_SYS_NICE"},
		{func(m *machine) { m.priorityLimit, m.Runtime.FIFOPriority = 0, 0 }, Warning, "CAP_SYS_NICE"},
		{func(m *machine) { m.Runtime.FIFOPriority = 0 }, Warning, "set runtime.fifo_priority"},
		{func(m *machine) { m.write("proc/sys/kernel/sched_rt_runtime_us", "950000") }, Warning, "sched_rt_runtime_us=-1"},
		{func(m *machine) { m.lockLimit = 8 << 20 }, Failure, "CAP_IPC_LOCK"},
		{func(m *machine) { m.Runtime.Mlock = false }, Warning, "runtime.mlock = true"},
		{func(m *machine) { m.segmentFreeBytes = 4 << 20 }, Failure, "--shm-size"},
		{func(m *machine) { m.segmentErr = os.ErrNotExist }, Failure, "mount a tmpfs"},
	} {
		m := tunedMachine()
		c.spoil(m)
		if complaints := m.complaints(); len(complaints) == 0 || complaints[0].Level != c.level || !strings.Contains(complaints[0].Mend, c.mend) {
			t.Errorf("expected a %s mended by %q, got %+v", c.level, c.mend, complaints)
		}
	}
}

func TestWhatStopsStartUpIsAFailure(t *testing.T) {
	config := rt.DefaultConfig()
	config.Sidecar.Group, config.Calibration.Receive = "no-such-group", "absent.npy"
	var failures string
	for _, finding := range Examine(config) {
		if (finding.Level == OK) != (finding.Mend == "") {
			t.Errorf("%+v: expected a mend exactly where something is wrong", finding)
		}
		if finding.Level == Failure {
			failures += finding.Detail + "\n"
		}
	}
	for _, want := range []string{"no-such-group", "absent.npy"} {
		if !strings.Contains(failures, want) {
			t.Errorf("no failure names %s:\n%s", want, failures)
		}
	}
}

func TestTheRingsSizeIsCloseAboveTheTruth(t *testing.T) {
	for _, uePorts := range []int{1, 4} {
		config := rt.DefaultConfig()
		config.Model.Enabled, config.Uplink.UEPorts, config.Confidence.GroupTones = false, uePorts, 1
		engine, err := rt.Start(config, rt.Options{})
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { _ = engine.Close() })
		info, err := os.Stat(engine.Server().Path())
		if err != nil {
			t.Fatal(err)
		}
		if ratio := float64(segmentBytes(config)) / float64(info.Size()); ratio < 1 || ratio > 1.2 {
			t.Errorf("with %d UE ports the estimate is %.2f times the segment's size", uePorts, ratio)
		}
	}
}
