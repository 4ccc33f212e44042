package calibration

import (
	"math"
	"math/cmplx"
	"path/filepath"
	"slices"
	"testing"

	"extrap/dsp"
	"extrap/internal/format/npy"
	"extrap/internal/testenv"
)

// smallGeometry has 2 ports, 5 uplink tones and 3 downlink tones.
func smallGeometry() dsp.Geometry {
	g := dsp.ReferenceGeometry()
	g.Array.Columns, g.Array.Rows, g.Uplink.Tones, g.Downlink.Tones = 2, 1, 5, 3
	return g
}

func saveResponse(t *testing.T, values []complex64, shape ...int) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "response.npy")
	if err := npy.Save(path, values, shape...); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestEveryShapeOfFile(t *testing.T) {
	receive, transmit := []complex64{1, 2, 4, 1i, 2i, -1, -2, -4, -1i, -2i}, []complex64{3, 5, 7, 3i, 5i, 7i}
	both := saveResponse(t, slices.Concat(receive[:5], transmit[:3], receive[5:], transmit[3:]), 2, 8)
	for name, c := range map[string]struct {
		receivePath, transmitPath string
		receive, transmit         []complex64
	}{
		"a file a band":    {saveResponse(t, receive, 2, 5), saveResponse(t, transmit, 2, 3), receive, transmit},
		"both bands":       {both, both, receive, transmit},
		"stored, format 1": {"testdata/v1.npy", "testdata/v1.npy", receive, transmit},
		"flat": {
			saveResponse(t, []complex64{2, 4i}, 2), saveResponse(t, []complex64{3, 5i}, 2, 1),
			[]complex64{2, 2, 2, 2, 2, 4i, 4i, 4i, 4i, 4i}, []complex64{3, 3, 3, 5i, 5i, 5i},
		},
		"none": {"", "", slices.Repeat([]complex64{1}, 10), slices.Repeat([]complex64{1}, 6)},
	} {
		calibration, err := Load(smallGeometry(), c.receivePath, c.transmitPath)
		if err != nil {
			t.Fatal(err)
		}
		uplink, downlink := slices.Clone(c.receive), slices.Repeat([]complex64{1}, 6)
		calibration.CorrectUplink(uplink)
		calibration.ApplyDownlink(downlink)
		if !slices.Equal(uplink, slices.Repeat([]complex64{1}, 10)) || !slices.Equal(downlink, c.transmit) {
			t.Errorf("%s: uplink %v, downlink %v", name, uplink, downlink)
		}
		if count := testing.AllocsPerRun(3, func() { calibration.CorrectUplink(uplink); calibration.ApplyDownlink(downlink) }); count != 0 {
			t.Errorf("%s: %g allocations", name, count)
		}
	}
}

func TestMaskedSamplesMayHoldAnything(t *testing.T) {
	g := smallGeometry()
	g.DeadPorts, g.MissingTones = []int{1}, []int{2}
	calibration, err := Load(g, saveResponse(t, []complex64{2, 2, complex64(cmplx.NaN()), 2, 2i, 0, 0, 0, 0, 0}, 2, 5), "")
	if err != nil || calibration.NoiseGain() != 0.25 {
		t.Errorf("got %+v, %v; expected a noise gain of 0.25", calibration, err)
	}
}

func TestBadFilesAreRefusedWithTheCause(t *testing.T) {
	ones := slices.Repeat([]complex64{1}, 10)
	withValue := func(z complex128) string { return saveResponse(t, append(ones[:8:8], complex64(z), 1), 2, 5) }
	for _, c := range []struct {
		receive, transmit string
		want              []string
	}{
		{saveResponse(t, ones, 5, 2), "", []string{"calibration.receive", "shape", "expected", "both bands"}},
		{"", saveResponse(t, ones, 2, 5), []string{"calibration.transmit", "shape"}},
		{withValue(0), "", []string{"port 1, tone 3", "no zeros"}},
		{withValue(cmplx.NaN()), "", []string{"NaN", "port 1, tone 3"}},
		{withValue(complex(math.Inf(1), 0)), "", []string{"Inf"}},
		{"", saveResponse(t, []complex64{1, 0}, 2), []string{"calibration.transmit", "port 1, tone 0"}},
		{"absent.npy", "", []string{"calibration.receive", "absent.npy"}},
	} {
		_, err := Load(smallGeometry(), c.receive, c.transmit)
		testenv.WantError(t, err, c.want...)
	}
}
