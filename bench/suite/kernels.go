package main

import (
	"context"
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"extrap/dsp/simd"
)

func (s *suite) measureKernels(ctx context.Context, r *result) error {
	if simd.Chosen() == simd.Portable {
		return nil
	}
	s.say("measuring the kernels")
	rates, err := s.goBenchmark(ctx, "./dsp/internal/kernel", "BenchmarkPass$|BenchmarkPeak$", "GFMA/s", "-count=20", fmt.Sprint("-benchtime=", s.kernelTime))
	for _, rate := range rates {
		if rate.Of == "fma" {
			r.PeakGFMAs = rate.Value
		} else {
			r.Passes = append(r.Passes, value{Of: strings.NewReplacer("_", " ", "x", "×").Replace(rate.Of), Value: rate.Value})
		}
	}
	return err
}

func (s *suite) measureMallocs(ctx context.Context, r *result) (err error) {
	s.say("counting ONNX Runtime's calls to malloc")
	r.Mallocs, err = s.goBenchmark(ctx, "./infer", "BenchmarkShippedNet", "mallocs/op", "-benchtime=10x")
	return err
}

// goBenchmark returns one metric of each of a package's benchmarks.
func (s *suite) goBenchmark(ctx context.Context, path, pattern, unit string, flags ...string) ([]value, error) {
	text, err := program{path: "go"}.output(ctx, append([]string{"test", "-C", s.root, path, "-run=^$", "-bench=" + pattern}, flags...)...)
	if err != nil {
		return nil, fmt.Errorf("go test %s: %w", path, err)
	}
	values := parseBenchmarks(string(text), unit)
	if len(values) == 0 {
		return nil, fmt.Errorf("%s of %s printed no %s: %s", pattern, path, unit, text)
	}
	return values, nil
}

// parseBenchmarks keeps the largest of a benchmark's repeats.
func parseBenchmarks(text, unit string) (values []value) {
	line := regexp.MustCompile(`(?m)^Benchmark\w+/(\S+?)(?:-\d+)?\s.*\s([\d.]+) ` + regexp.QuoteMeta(unit))
	for _, match := range line.FindAllStringSubmatch(text, -1) {
		if len(values) == 0 || values[len(values)-1].Of != match[1] {
			values = append(values, value{Of: match[1]})
		}
		if x, err := strconv.ParseFloat(match[2], 64); err == nil {
			values[len(values)-1].Value = max(values[len(values)-1].Value, x)
		}
	}
	return values
}
