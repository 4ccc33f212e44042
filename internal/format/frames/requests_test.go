package frames

import (
	"path/filepath"
	"reflect"
	"testing"

	"extrap/internal/format/trace"
	"extrap/internal/testenv"
	"extrap/rt/config"
)

func panelConfig() config.Config {
	c := config.Default()
	c.SetGeometry(panelGeometry)
	return c
}

func readInput(t *testing.T, path, truthPath string, c config.Config, options Options) []trace.Frame {
	t.Helper()
	p, err := OpenInput(path, truthPath, c, options)
	must(t, err)
	return readAll(t, p)
}

func readAll(t *testing.T, p *Pairs) []trace.Frame {
	t.Helper()
	defer p.Close()
	all := make([]trace.Frame, p.Len())
	for i := range all {
		must(t, p.Read(&all[i]))
	}
	return all
}

func TestArraysAndRequestsHoldWhatATraceDoes(t *testing.T) {
	in := func(name string) string { return filepath.Join(t.TempDir(), name) }
	outputs, header := Outputs{in("t"), in("ul"), in("dl"), in("csv")}, trace.NewHeader("", panelGeometry)
	header.UEPorts = 3
	want := []trace.Frame{
		{UserID: 4, TimeNs: 5, UEPorts: 3, FirstTone: 2, Tones: 4, HasCombOffset: true, Uplink: ramp(840), Downlink: ramp(841)[1:]},
		{Tag: 1, NoisePower: 0.1, UEPorts: 2, Uplink: ramp(560), Downlink: ramp(561)[1:]},
	}
	w, err := NewWriter(outputs, header)
	must(t, err)
	for i := range want {
		must(t, w.Write(&want[i]))
	}
	must(t, w.Commit())
	for name, got := range map[string][]trace.Frame{
		"the trace":            readInput(t, outputs.Trace, "", panelConfig(), quiet),
		"the trace and a file": readInput(t, outputs.Trace, outputs.Downlink, panelConfig(), quiet),
		"--ue-ports":           readInput(t, outputs.Uplink, outputs.Downlink, panelConfig(), Options{UEPorts: 3, Requests: outputs.Requests}),
		"--axes":               readInput(t, outputs.Uplink, outputs.Downlink, panelConfig(), Options{Axes: "f,ue_ports,p,t", Requests: outputs.Requests}),
	} {
		if !reflect.DeepEqual(got, want) {
			t.Errorf("%s gives other frames than were written", name)
		}
	}
}

func TestImpossibleRequestsAreRefusedWithTheirLine(t *testing.T) {
	uplink, c := writeFile(t, rampBytes(t, 2, 40, 7)), panelConfig()
	c.Uplink.Comb = 2
	for text, fragment := range map[string]string{
		"first_tone,tones\n0,7\n4,4\n": "line 3: first_tone is 4 and tones is 4: the range of tones does not lie within uplink.tones, which is 7",
		"tones\n6\n7\n":                "line 2: first_tone is 0 and tones is 6: the range holds fewer than 4",
		"comb_offset\n0\n\n1\n":        "line 4: first_tone is 0 and tones is 0: the range holds fewer than 4",
		"comb_offset\n2\n0\n":          "line 2: comb_offset is 2",
		"ue_ports\n1\n2\n":             "line 3: ue_ports is 2",
		"user_id\n1\n":                 "ends after 1 rows, expected one for each of the 2 frames",
		"user_id\n1\n2\n3\n":           "line 4: more rows than the 2 frames",
	} {
		path := writeFile(t, []byte(text))
		_, err := OpenInput(uplink, "", c, Options{Requests: path})
		testenv.WantError(t, err, path, fragment)
	}
}
