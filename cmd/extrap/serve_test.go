package main

import (
	"bufio"
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"extrap/dsp"
	"extrap/infer/onnxtest"
	"extrap/internal/sidecar/control"
	"extrap/internal/testenv"
	"extrap/rt"
	"extrap/shm"
)

type servedSidecar struct {
	*exec.Cmd
	name, metricsURL string
}

func uniqueSidecarName(t *testing.T) string {
	name := "extrap-test-" + rand.Text()[:10]
	t.Cleanup(func() { _, _ = os.Remove(shm.FilePath(name)), os.Remove(shm.FilePath(name)+".sock") })
	return name
}

func saveConfigText(t *testing.T, folder, text string) string {
	path := filepath.Join(folder, "sidecar.toml")
	if err := os.WriteFile(path, []byte(text), 0o644); err != nil {
		t.Fatal(err)
	}
	return path
}

// startServing returns when the log says that the sidecar serves.
func startServing(t *testing.T, name string, flags ...string) *servedSidecar {
	t.Helper()
	s := &servedSidecar{Cmd: exec.Command(testenv.Binary(t), append([]string{"serve", "--log-json", "--name", name}, flags...)...), name: name}
	log, err := s.StderrPipe()
	if err = errors.Join(err, s.Start()); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _, _ = s.Process.Kill(), s.Wait() })
	for lines := bufio.NewScanner(log); lines.Scan(); {
		var entry struct{ Msg, URL string }
		if err := json.Unmarshal(lines.Bytes(), &entry); err != nil {
			t.Fatal(lines.Text())
		}
		if s.metricsURL += entry.URL; entry.Msg == "serving" {
			return s
		}
	}
	t.Fatal("the sidecar ended")
	return nil
}

func (s *servedSidecar) attachAndSubmit(t *testing.T, frames int) *shm.Client {
	t.Helper()
	client, err := shm.Attach(s.name)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = client.Close() })
	uplink := onePathFrame(dsp.ReferenceGeometry().Uplink)
	for range frames {
		slot := client.Acquire()
		copy(shm.Complex64s(slot.Uplink()), uplink)
		if err := client.Submit(slot); err != nil {
			t.Fatal(err)
		}
	}
	return client
}

func awaitDownlinks(t *testing.T, client *shm.Client) (downlinks [][]complex64) {
	t.Helper()
	for client.InFlight() > 0 {
		slot, err := client.Wait(time.Minute)
		if err != nil {
			t.Fatal(err)
		}
		downlinks = append(downlinks, slices.Clone(shm.Complex64s(slot.Downlink())))
	}
	return downlinks
}

func TestASidecarsDay(t *testing.T) {
	folder, name := t.TempDir(), uniqueSidecarName(t)
	s := startServing(t, name, "--config", saveConfigText(t, folder, "[sidecar]\nmetrics_listen = ':0'"))
	command := func(args ...string) string { return testenv.MustRun(t, append(args, "--name", name)...).Stdout }
	if second := testenv.Run(t, "serve", "--name", name, "--no-model"); second.ExitCode != 1 || !strings.Contains(second.Stderr, name) {
		t.Errorf("a second sidecar gave %+v", second)
	}

	model, recording := onnxtest.Compact(dsp.ReferenceGeometry(), 1, 1).Save(t), filepath.Join(folder, "day.trace")
	command("swap", model)
	if refused := testenv.Run(t, "swap", testenv.Root(t, "go.mod"), "--name", name); refused.ExitCode != 1 {
		t.Errorf("a bad model gave %+v", refused)
	}
	command("record", "start", recording)
	served := awaitDownlinks(t, s.attachAndSubmit(t, 5))
	if text := command("record", "stop"); !strings.Contains(text, "5 frames") {
		t.Errorf("record stop printed %q", text)
	}
	testenv.MustRun(t, "run", recording, "--model", model, "-o", filepath.Join(folder, "dl.npy"))
	if !slices.EqualFunc(served, readDownlinks(t, filepath.Join(folder, "dl.npy")), slices.Equal) {
		t.Error("run and the sidecar answer the same frames differently")
	}

	var status control.Status
	if err := json.Unmarshal([]byte(command("status", "--json")), &status); err != nil || status.PID != s.Process.Pid || status.Model.Name != model {
		t.Errorf("%v: %+v", err, status)
	}
	if text := command("status"); !strings.Contains(text, "ok 5,") || !strings.Contains(text, "extract ") {
		t.Errorf("status printed %q", text)
	}
	checkMetrics(t, s.metricsURL)

	command("record", "start", recording+"2")
	client := s.attachAndSubmit(t, 30)
	if err := errors.Join(s.Process.Signal(syscall.SIGTERM), s.Wait()); err != nil {
		t.Fatal(err)
	}
	if left, _ := filepath.Glob(shm.FilePath(name) + "*"); len(awaitDownlinks(t, client)) != 30 || len(left) > 0 {
		t.Errorf("SIGTERM lost frames, or left %v", left)
	}
	if result := testenv.MustRun(t, "run", recording+"2", "--report", filepath.Join(folder, "r.csv")); !strings.Contains(result.Stdout, "30 frames") {
		t.Errorf("the recording that SIGTERM ended gave %+v", result)
	}
}

func checkMetrics(t *testing.T, url string) {
	t.Helper()
	if !strings.HasPrefix(url, "http://127.0.0.1:") {
		t.Fatalf("metrics are at %q, want loopback", url)
	}
	response, err := http.Get(url)
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = response.Body.Close() }()
	text, _ := io.ReadAll(response.Body)
	for _, want := range []string{
		`frames_total{status="ok"} 5`, `frames_total{status="late"} 0`, `latency_seconds_bucket{le="+Inf"} 5`,
		"predicted_nmse_db_count 5", "queue_depth 0", "fallbacks_total 0", "model_swaps_total 1", "recording_frames 5",
		"distrusted_ports 0", "distrusted_tones 0", "tracked_total 0", "interference_plus_noise_power_count 5",
	} {
		if !strings.Contains(string(text), "\nextrap_"+want+"\n") {
			t.Errorf("the metrics lack %s", want)
		}
	}
}

func TestASidecarStartsOverTheRemainsOfAKilledOne(t *testing.T) {
	name := uniqueSidecarName(t)
	first := startServing(t, name, "--no-model")
	_, _ = first.Process.Kill(), first.Wait()
	if result := testenv.Run(t, "status", "--name", name); result.ExitCode != 1 || !strings.Contains(result.Stderr, "no sidecar") {
		t.Errorf("status gave %+v", result)
	}
	awaitDownlinks(t, startServing(t, name, "--no-model").attachAndSubmit(t, 1))
	testenv.MustRun(t, "status", "--name", name)
}

// cpuTime is the time that a process's threads have run, which other load does not change.
func (s *servedSidecar) cpuTime(t *testing.T) (total time.Duration) {
	threads, _ := filepath.Glob(fmt.Sprintf("/proc/%d/task/*/schedstat", s.Process.Pid))
	for _, thread := range threads {
		var ran time.Duration
		text, _ := os.ReadFile(thread)
		_, _ = fmt.Sscan(string(text), &ran)
		total += ran
	}
	if total == 0 {
		t.Skip("needs a kernel with scheduler statistics")
	}
	return total
}

func TestAnIdleSidecarUsesUnderOnePercentOfACore(t *testing.T) {
	model := onnxtest.Compact(dsp.ReferenceGeometry(), 1, 1).Save(t)
	s := startServing(t, uniqueSidecarName(t), "--model", model, "--workers", "2", "--config", saveConfigText(t, t.TempDir(), "[model]\nbatch = true"))
	awaitDownlinks(t, s.attachAndSubmit(t, 4))
	time.Sleep(200 * time.Millisecond)
	start, before := time.Now(), s.cpuTime(t)
	time.Sleep(2 * time.Second)
	share := float64(s.cpuTime(t)-before) / float64(time.Since(start))
	if t.Logf("%.2f%% of a core", 100*share); share >= 0.01 {
		t.Fail()
	}
}

func TestAMissingPrivilegeIsNamed(t *testing.T) {
	binary := copyBinary(t)
	for setting, capability := range map[string]string{"fifo_priority = 10": "CAP_SYS_NICE", "mlock = true": "CAP_IPC_LOCK"} {
		name, config := uniqueSidecarName(t), saveConfigText(t, filepath.Dir(binary), "[runtime]\n"+setting)
		ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
		defer cancel()
		command := exec.CommandContext(ctx, testenv.Tool(t, "prlimit"), "--rtprio=0", "--memlock=0", binary, "serve", "--no-model", "--name", name, "--config", config)
		if command.Dir = "/"; os.Getuid() == 0 {
			const nobody = 65534
			command.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: nobody, Gid: nobody}}
		}
		text, err := command.CombinedOutput()
		if _, left := os.Stat(shm.FilePath(name)); err == nil || left == nil || !strings.Contains(string(text), capability) {
			t.Errorf("%s: %v, with %q; the segment: %v", setting, err, text, left)
		}
	}
}

func TestStatusShowsFaultsAndWhatIsDistrusted(t *testing.T) {
	var status control.Status
	s := &status.Stats
	s.Frames[shm.OK], s.Faults = 1, shm.Faults{Count: 2, First: "inference: out of memory", Latest: "inference: no device"}
	s.DistrustedTones = []rt.Distrusted{{Index: 3}, {Index: 17}, {Index: 18}, {Index: 19}}
	var text strings.Builder
	printStatus(&text, &status)
	for _, want := range []string{"2, the first: inference: out of memory", "the latest: inference: no device", "ports none; tones 3, 17-19"} {
		if !strings.Contains(text.String(), want) {
			t.Errorf("status lacks %q:\n%s", want, &text)
		}
	}
}
