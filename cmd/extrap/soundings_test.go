package main

import (
	"slices"
	"strings"
	"testing"
)

func TestRunTakesUEPortsAndRequests(t *testing.T) {
	s := enterCaptureFolder(t)
	s.run("simulate -c panel.toml -n 24 --ue-ports 2 --hops 2 --soundings 4 --users-at-once 3 --interval 5ms -o ul.npy -o hops.trace --write-requests hops.csv")
	result := s.run("run ul.npy -c panel.toml --ue-ports 2 --requests hops.csv -o a.npy --report r.csv")
	columns := readColumns(t, "r.csv")
	if _, shape := loadArray(t, "a.npy"); !slices.Equal(shape, []int{24, 2, 16, 48}) || result.Stderr != "" ||
		!slices.Equal(columns["status"], slices.Repeat([]string{"ok"}, 24)) || slices.Contains(columns["nmse_db_tones_40_47"], "") {
		t.Errorf("got the shape %v, %q and the report %v", shape, result.Stderr, columns)
	}
	if header := "frame,status,paths,snr_db,predicted_nmse_db,noise_power,cut_short,fallback,compute_us,tag," +
		"interference_power,tracked,nmse_db_tones_0_19,nmse_db_tones_20_39,nmse_db_tones_40_47\n"; !strings.HasPrefix(s.read("r.csv"), header) {
		t.Errorf("the report starts with %.200q", s.read("r.csv"))
	}
	s.run("run hops.trace -o b.npy --workers 3")
	s.wantSame("a.npy", "b.npy")

	s.run("convert hops.trace -o ul2.npy --write-requests hops2.csv")
	s.wantSame("ul.npy", "ul2.npy")
	s.wantSame("hops.csv", "hops2.csv")
	s.run("convert ul.npy -c panel.toml --ue-ports 2 --requests hops.csv -o again.trace")
	s.run("run again.trace -o c.npy")
	s.wantSame("a.npy", "c.npy")
	if warning := s.run("convert hops.trace -o ul2.npy").Stderr; !strings.Contains(warning, "--write-requests") {
		t.Errorf("dropping the requests draws %q", warning)
	}
	if warning := s.run("run ul.npy -c panel.toml --ue-ports 2 -o a.npy").Stderr; !strings.Contains(warning, "with --requests") {
		t.Errorf("hops with no requests draw %q", warning)
	}

	s.write("bad.csv", "first_tone,tones\n"+strings.Repeat("0,24\n", 23)+"40,24\n")
	s.wantRefused(map[string]string{
		"run ul.npy -c panel.toml --ue-ports 2 --requests bad.csv -o d.npy":           "bad.csv: line 25: first_tone is 40",
		"run ul.npy -c panel.toml -o d.npy":                                           "--ue-ports",
		"run ul.npy -c panel.toml --ue-ports 9 -o d.npy":                              "--ue-ports is 9",
		"run ul.npy -c panel.toml --ue-ports 2 --requests hops.csv --report hops.csv": "hops.csv",
	})
}
