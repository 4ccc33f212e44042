// Package sidecar runs `extrap serve` as a child process under a name of its own, and reads what it uses.
package sidecar

import (
	"bytes"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"syscall"
	"time"

	"extrap/internal/sidecar/control"
	"extrap/rt"
)

const startTimeout, stopTimeout = time.Minute, 20 * time.Second

// Process is a running sidecar.
type Process struct {
	// Name is the segment's.
	Name    string
	Control control.Client

	folder  string
	command *exec.Cmd
	log     bytes.Buffer
	exited  chan struct{}
	exitErr error
}

// Start starts a sidecar and waits until it answers. Call Stop afterwards.
func Start(ctx context.Context, binary string, config rt.Config) (*Process, error) {
	folder, err := os.MkdirTemp("", "extrap-sidecar")
	if err != nil {
		return nil, err
	}
	p := &Process{Name: "extrap-" + rand.Text()[:10], folder: folder, exited: make(chan struct{})}
	config.Sidecar.Name, config.Sidecar.ControlSocket = p.Name, ""
	p.Control = control.Client{Path: control.SocketPath(config.Sidecar)}
	p.command = exec.Command(binary, "serve", "--config", p.configPath())
	// In a group of its own it does not get the terminal's interrupt, so that its clients end first.
	p.command.Stderr, p.command.SysProcAttr = &p.log, &syscall.SysProcAttr{Setpgid: true}
	if err = os.WriteFile(p.configPath(), []byte(config.TOML()), 0o600); err == nil {
		err = p.command.Start()
	}
	if err != nil {
		return nil, errors.Join(err, os.RemoveAll(folder))
	}
	go func() {
		p.exitErr = p.command.Wait()
		close(p.exited)
	}()
	if err := p.awaitReady(ctx); err != nil {
		if stopErr := p.Stop(); stopErr != nil {
			err = stopErr
		}
		return nil, err
	}
	return p, nil
}

func (p *Process) configPath() string { return filepath.Join(p.folder, "config.toml") }

func (p *Process) awaitReady(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, startTimeout)
	defer cancel()
	for {
		if _, err := p.Control.Status(ctx); err == nil {
			return nil
		}
		select {
		case <-p.exited:
			return errors.New("the sidecar ended as it started")
		case <-ctx.Done():
			return fmt.Errorf("waiting for the sidecar: %w", context.Cause(ctx))
		case <-time.After(50 * time.Millisecond):
		}
	}
}

// Stop sends SIGTERM, and fails unless the sidecar then ends cleanly.
func (p *Process) Stop() error {
	defer func() { _ = os.RemoveAll(p.folder) }()
	_ = p.command.Process.Signal(syscall.SIGTERM) // it may have ended already
	kill := time.AfterFunc(stopTimeout, func() { _ = p.command.Process.Kill() })
	defer kill.Stop()
	if <-p.exited; p.exitErr != nil {
		log := strings.TrimSpace(p.log.String())
		return fmt.Errorf("the sidecar: %w: %s", p.exitErr, log[strings.LastIndexByte(log, '\n')+1:])
	}
	return nil
}

// Usage is what a process holds. A MB is 10⁶ bytes.
type Usage struct {
	ResidentMB, PeakMB   float64
	Threads, Descriptors int
}

// Usage reads the sidecar's from /proc.
func (p *Process) Usage() (Usage, error) {
	folder := fmt.Sprint("/proc/", p.command.Process.Pid)
	status, err := os.ReadFile(folder + "/status")
	if err != nil {
		return Usage{}, err
	}
	match := regexp.MustCompile(`(?s)VmHWM:\s*(\d+) kB.*VmRSS:\s*(\d+) kB.*Threads:\s*(\d+)`).FindStringSubmatch(string(status))
	if match == nil {
		return Usage{}, errors.New("the sidecar has ended")
	}
	number := func(group int) int {
		value, _ := strconv.Atoi(match[group]) // digits only
		return value
	}
	descriptors, err := os.ReadDir(folder + "/fd")
	return Usage{float64(number(2)) * 1024e-6, float64(number(1)) * 1024e-6, number(3), len(descriptors)}, err
}
