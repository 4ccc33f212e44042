// Package baseline runs the estimators that extrap is compared with: textbook SAGE in C, from the
// folder native, and the yardstick's NumPy ones. None is a part of the product.
//
// Each is a process that takes the geometry as its last argument and prints one line about its
// libraries. It then reads requests (noise power and budget in seconds as float64, the uplink as
// complex64) and writes answers (the seconds it took, the downlink), in the machine's byte order.
package baseline

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	_ "embed"
	"encoding/binary"
	"fmt"
	"io"
	"os"
	"os/exec"
	"strings"
	"time"
	"unsafe"

	"extrap/dsp"
)

// Program is a baseline's command line, less the geometry.
type Program struct {
	Name string
	Args []string
	// Env replaces the environment unless it is nil.
	Env []string
}

// C returns textbook SAGE, which transforms the residual for each new path.
func C(binary string) Program { return Program{Name: "C SAGE", Args: []string{binary, "transform"}} }

// CUpdating returns the same estimator with a short cut: it transforms once, and subtracts each path from the spectrum.
func CUpdating(binary string) Program {
	return Program{Name: "C SAGE, one FFT", Args: []string{binary, "update"}}
}

//go:embed numpy_baseline.py
var numpyScript string

// NumPy returns the estimator "sage" or "joint" from the yardstick's folder. A detection threshold of 0 keeps its own.
func NumPy(python, yardstick, estimator string, detection float64) Program {
	return Program{Name: "NumPy " + estimator, Args: []string{python, "-B", "-c", numpyScript, yardstick, estimator, fmt.Sprint(detection)}}
}

// Process is a running baseline.
type Process struct {
	Name string
	// Libraries names the BLAS build and its kernel.
	Libraries string

	geometry dsp.Geometry
	command  *exec.Cmd
	requests io.WriteCloser
	answers  *bufio.Reader
	stderr   bytes.Buffer
}

// Environment holds a baseline to one thread, and stops glibc from handing each large temporary back to the kernel.
// Faulting them in again would take most of NumPy's time.
var Environment = []string{"OPENBLAS_NUM_THREADS=1", "MALLOC_MMAP_THRESHOLD_=33554432", "MALLOC_TRIM_THRESHOLD_=268435456"}

// Start starts the program on one thread, and waits until it is ready.
func (p Program) Start(ctx context.Context, g dsp.Geometry) (*Process, error) {
	geometry := fmt.Sprint(g.Array.Columns, g.Array.Rows, g.Array.Polarizations, g.Uplink.Tones, g.Downlink.Tones,
		(g.Downlink.CentreHz()-g.Uplink.CentreHz())/g.Uplink.SpacingHz, g.Downlink.SpacingHz/g.Uplink.SpacingHz, g.MinDelayS*g.Uplink.SpacingHz)
	command := exec.CommandContext(ctx, p.Args[0], p.Args[1:]...)
	command.Args = append(command.Args, geometry)
	if command.Env = p.Env; p.Env == nil {
		command.Env = os.Environ()
	}
	command.Env = append(command.Env[:len(command.Env):len(command.Env)], Environment...)
	r := &Process{Name: p.Name, geometry: g, command: command}
	command.Stderr = &r.stderr
	requests, inErr := command.StdinPipe()
	answers, outErr := command.StdoutPipe()
	if err := cmp.Or(inErr, outErr, command.Start()); err != nil {
		return nil, fmt.Errorf("%s: %w", p.Name, err)
	}
	r.requests, r.answers = requests, bufio.NewReader(answers)
	line, err := r.answers.ReadString('\n')
	if err != nil {
		return nil, r.failure(err)
	}
	r.Libraries = strings.TrimSpace(line)
	return r, nil
}

// Request is one frame's input.
type Request struct {
	Uplink     []complex64
	NoisePower float64
	Budget     time.Duration // 0 is none
}

// Answer is one frame's prediction, and the time that the estimator itself measured.
type Answer struct {
	Downlink []complex64
	Time     time.Duration
}

// Run answers the requests. They are sent ahead, so that the process does not sleep between frames.
// After an error the process has ended.
func (r *Process) Run(requests []Request) ([]Answer, error) {
	for _, request := range requests {
		if len(request.Uplink) != r.geometry.UplinkSamples() {
			r.Close()
			return nil, fmt.Errorf("%s: a frame has %d samples, expected %d", r.Name, len(request.Uplink), r.geometry.UplinkSamples())
		}
	}
	sent := make(chan struct{})
	defer func() { <-sent }()
	go func() {
		defer close(sent)
		for _, request := range requests {
			// A failed write means that the process has ended, which the reader reports.
			_ = binary.Write(r.requests, binary.NativeEndian, [2]float64{request.NoisePower, request.Budget.Seconds()})
			_, _ = r.requests.Write(bytesOf(request.Uplink))
		}
	}()
	answers := make([]Answer, len(requests))
	for i := range answers {
		var seconds float64
		downlink := make([]complex64, r.geometry.DownlinkSamples())
		err := binary.Read(r.answers, binary.NativeEndian, &seconds)
		if err == nil {
			_, err = io.ReadFull(r.answers, bytesOf(downlink))
		}
		if err != nil {
			return nil, r.failure(err)
		}
		answers[i] = Answer{downlink, time.Duration(seconds * 1e9)}
	}
	return answers, nil
}

// Close ends the process.
func (r *Process) Close() {
	_ = r.requests.Close()
	_ = r.command.Wait()
}

func (r *Process) failure(err error) error {
	_ = r.requests.Close()
	err = cmp.Or(r.command.Wait(), err)
	text := strings.TrimSpace(r.stderr.String())
	return fmt.Errorf("%s: %w: %s", r.Name, err, text[strings.LastIndexByte(text, '\n')+1:])
}

func bytesOf(frame []complex64) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(frame))), 8*len(frame))
}
