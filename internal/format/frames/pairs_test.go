package frames

import (
	"bytes"
	"context"
	"errors"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"extrap/dsp"
	"extrap/internal/format/trace"
	"extrap/internal/testenv"
	"extrap/rt/config"
)

var panelGeometry = dsp.Geometry{Array: dsp.Array{Polarizations: 2, Columns: 5, Rows: 4}, Uplink: dsp.Band{Tones: 7}, Downlink: dsp.Band{Tones: 7}}

func traceBytes(t testing.TB, count int, truth bool) []byte {
	t.Helper()
	var buffer bytes.Buffer
	w, err := trace.NewWriter(&buffer, trace.NewHeader("# notes", panelGeometry))
	must(t, err)
	for i := range count {
		frame := trace.Frame{ArrivalNs: int64(1000 * i), Tag: uint64(100 + i), UserID: 9, Uplink: ramp(280)}
		if truth {
			frame.Downlink = ramp(281)[1:]
		}
		must(t, w.Write(&frame))
	}
	must(t, w.Flush())
	return buffer.Bytes()
}

func TestPairsFindTheTruth(t *testing.T) {
	uplink, downlink := writeFile(t, rampBytes(t, 3, 40, 7)), writeFile(t, npyBytes(t, ramp(841)[1:], 3, 40, 7))
	for name, c := range map[string]struct {
		path, truthPath string
		options         Options
		truth, timed    bool
	}{
		"one file":           {uplink, "", Options{}, false, false},
		"two files":          {uplink, downlink, Options{}, true, false},
		"two variables":      {writeFile(t, twoVariables(t)), "", Options{Var: "ul", DownlinkVar: "dl"}, true, false},
		"a trace":            {writeFile(t, traceBytes(t, 3, true)), "", Options{}, true, true},
		"a recording":        {writeFile(t, traceBytes(t, 3, false)), "", Options{}, false, true},
		"a trace and a file": {writeFile(t, traceBytes(t, 3, false)), downlink, Options{}, true, true},
	} {
		t.Run(name, func(t *testing.T) {
			p, err := OpenInput(c.path, c.truthPath, panelConfig(), c.options)
			must(t, err)
			defer p.Close()
			var frame trace.Frame
			must(t, p.Read(&frame))
			if p.Len() != 3 || p.HasTruth() != c.truth || p.Timed() != c.timed ||
				!slices.Equal(frame.Uplink, ramp(280)) || slices.Equal(frame.Downlink, ramp(281)[1:]) != c.truth {
				t.Errorf("got %d frames, truth %t, timed %t, or the wrong samples", p.Len(), p.HasTruth(), p.Timed())
			}
			must(t, errors.Join(p.Read(&frame), p.Read(&frame)))
			if c.timed && (frame.Tag != 102 || frame.ArrivalNs != 2000 || frame.UserID != 9) || !c.timed && frame.Tag != 2 {
				t.Errorf("the last frame has tag %d, time %d and user %d", frame.Tag, frame.ArrivalNs, frame.UserID)
			}
			if err := p.Read(&frame); !errors.Is(err, io.EOF) {
				t.Errorf("got %v after the last frame", err)
			}
		})
	}
}

func TestPairsThatDoNotMatch(t *testing.T) {
	uplink, recording := writeFile(t, rampBytes(t, 3, 40, 7)), writeFile(t, traceBytes(t, 3, false))
	_, err := OpenInput(uplink, writeFile(t, rampBytes(t, 4, 40, 7)), panelConfig(), quiet)
	testenv.WantError(t, err, "4 frames, expected 3")
	_, err = OpenInput(uplink, recording, panelConfig(), quiet)
	testenv.WantError(t, err, "0 of the trace's 3 frames have a true downlink")
	_, err = OpenInput(recording, "", config.Default(), quiet)
	testenv.WantError(t, err, "40 ports × 7 tones, expected 128 × 32")
}

func TestACutOffTraceWarnsOnce(t *testing.T) {
	data := traceBytes(t, 3, true)
	path := writeFile(t, data[:len(data)-100])
	var warnings []string
	wantFrames(t, path, panel, Options{Warn: func(message string) { warnings = append(warnings, message) }}, slices.Repeat(ramp(280), 2))
	if len(warnings) != 1 || !strings.Contains(warnings[0], path) || !strings.Contains(warnings[0], "2 whole frames") {
		t.Errorf("got the warnings %q", warnings)
	}
	if config, err := TraceConfig(path); config != "# notes" {
		t.Errorf("the configuration is %q: %v", config, err)
	}
}

func TestAFailedCopyLeavesNothing(t *testing.T) {
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	for fragment, ctx := range map[string]context.Context{"canceled": cancelled, "true downlink": t.Context()} {
		folder := t.TempDir()
		p, err := OpenInput(writeFile(t, traceBytes(t, 3, false)), "", panelConfig(), quiet)
		must(t, err)
		w, err := NewWriter(Outputs{filepath.Join(folder, "a"), filepath.Join(folder, "b"), filepath.Join(folder, "c"), filepath.Join(folder, "d")}, trace.NewHeader("", panelGeometry))
		must(t, err)
		testenv.WantError(t, w.Copy(ctx, p, 0, nil), fragment)
		w.Abort()
		p.Close()
		if left, _ := os.ReadDir(folder); len(left) > 0 {
			t.Errorf("%v is left", left)
		}
	}
}
