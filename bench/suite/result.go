package main

import (
	"fmt"
	"os"
	"regexp"
	"runtime"
	"time"

	"golang.org/x/sys/unix"

	"extrap/bench"
	"extrap/dsp/simd"
)

const resultFormat = 2

// result is result.json.
type result struct {
	Format    int     `json:"format"`
	Machine   machine `json:"machine"`
	Release   string  `json:"release"`
	Simulated bool    `json:"simulated"`
	// Libraries names the BLAS that each opponent ran on.
	Libraries map[string]string `json:"libraries"`
	Targets   []target          `json:"targets"`
	Scenes    []*scene          `json:"scenes"`
	Cells     []*site           `json:"cells"`
	FourPorts []bursts          `json:"four_ports"`
	Hopping   *offAndOn         `json:"hopping"`
	Crowd     *crowd            `json:"crowd"`
	WarmStart []offAndOn        `json:"warm_start"`
	// PeakGFMAs is in 10⁹ multiply-adds a second, as Passes are. It is 0 with the portable kernels.
	PeakGFMAs float64 `json:"peak_gfmas"`
	Passes    []value `json:"passes"`
	Mallocs   []value `json:"onnx_runtime_mallocs"`
	Sizes     []size  `json:"sizes"`
	Memory    *memory `json:"memory"`
	// Failures name the steps whose figures are missing.
	Failures []string `json:"failures,omitempty"`
}

type machine struct {
	CPU     string       `json:"cpu"`
	CPUs    int          `json:"cpus"`
	Go      string       `json:"go"`
	Date    string       `json:"date"`
	Kernels simd.Variant `json:"kernels"`
	// BusyCPUs is how much other work there was before the run.
	BusyCPUs float64 `json:"busy_cpus"`
}

func nmseDB(run *bench.Result) float64 { return run.Accuracy.NMSE.MeanDB }

func medianDB(run *bench.Result) float64 { return run.Accuracy.NMSE.MedianDB }

func describeMachine(cpus int) machine {
	m := machine{CPU: runtime.GOARCH, CPUs: cpus, Go: runtime.Version(), Kernels: simd.Chosen(), Date: time.Now().Format(time.DateOnly)}
	m.BusyCPUs = busyCPUs()
	info, _ := os.ReadFile("/proc/cpuinfo") // without it the architecture has to do
	if match := regexp.MustCompile(`cpu family\s*: (.*)\nmodel\s*: (.*)\nmodel name\s*: (.*)`).FindSubmatch(info); match != nil {
		m.CPU = string(match[3]) + " (family " + string(match[1]) + ", model " + string(match[2]) + ")"
	}
	return m
}

// busyCPUs watches the kernel's count of busy hundredths of a second.
func busyCPUs() float64 {
	busy := func() float64 {
		var user, nice, system float64
		text, _ := os.ReadFile("/proc/stat")
		_, _ = fmt.Sscanf(string(text), "cpu %f %f %f", &user, &nice, &system) // unknown counts as idle
		return (user + nice + system) / 100
	}
	before, start := busy(), time.Now()
	time.Sleep(500 * time.Millisecond)
	return (busy() - before) / time.Since(start).Seconds()
}

func (m machine) warning() string {
	if m.BusyCPUs < 0.2 {
		return ""
	}
	return fmt.Sprintf("Other work was using %.1f CPUs at the start, so the times are not to be trusted.", m.BusyCPUs)
}

func allowedCPUs() (cpus []int, err error) {
	var set unix.CPUSet
	if err := unix.SchedGetaffinity(0, &set); err != nil {
		return nil, err
	}
	for cpu := 0; len(cpus) < set.Count(); cpu++ {
		if set.IsSet(cpu) {
			cpus = append(cpus, cpu)
		}
	}
	return cpus, nil
}
