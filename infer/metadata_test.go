package infer_test

import (
	"maps"
	"reflect"
	"testing"

	"extrap/dsp"
	"extrap/infer"
	"extrap/internal/testenv"
)

// formatOne is metadata as models in the field carry it.
var formatOne = map[string]string{
	"extrap.format": "1", "extrap.contract": "full", "extrap.alignment": "both",
	"extrap.geometries": `[{"array":{"columns":16,"rows":8,"polarizations":1,"spacing_h":0.5,"spacing_v":0.5,"reference_hz":3400000000,"response":"narrowband"},` +
		`"uplink":{"start_hz":3400000000,"spacing_hz":2500000,"tones":32},"downlink":{"start_hz":3500000000,"spacing_hz":2500000,"tones":32}}]`,
}

func TestFormatOneReadsAndWrites(t *testing.T) {
	metadata, err := infer.ParseMetadata(formatOne)
	if err != nil {
		t.Fatal(err)
	}
	if err := metadata.Check(dsp.ReferenceGeometry()); err != nil {
		t.Error(err)
	}
	if got := metadata.Properties(); !maps.Equal(got, formatOne) {
		t.Errorf("got %v", got)
	}
}

func TestBadMetadataNamesItsKey(t *testing.T) {
	for _, c := range [][3]string{
		{"extrap.format", "2", `is "2", expected "1"`},
		{"extrap.contract", "channel", `is "channel", expected envelope, compact or full`},
		{"extrap.extraction", `{"max_paths":"many"}`, "max_paths"},
		{"extrap.alignment", "sideways", "sideways"},
		{"extrap.geometries", "[]", "empty"},
		{"extrap.geometries", "[{", "JSON"},
		{"extrap.geometries", `[{"array":{"response":"wideband"}}]`, "array.columns is 0"},
	} {
		properties := maps.Clone(formatOne)
		properties[c[0]] = c[1]
		_, err := infer.ParseMetadata(properties)
		testenv.WantError(t, err, c[0], c[2])
	}
}

func TestAMismatchNamesBothValuesOfTheNearestGeometry(t *testing.T) {
	far := dsp.ReferenceGeometry()
	far.Array.Columns, far.Array.Rows, far.Uplink.Tones = 3, 3, 7
	metadata := infer.Metadata{Contract: infer.Compact, Geometries: []dsp.Geometry{far, dsp.ReferenceGeometry()}}
	for want, change := range map[string]func(*dsp.Geometry){
		"array.polarizations is 2 in the configuration but 1 in the model":              func(g *dsp.Geometry) { g.Array.Polarizations = 2 },
		"array.spacing_v is 0.7 in the configuration but 0.5 in the model":              func(g *dsp.Geometry) { g.Array.SpacingV = 0.7 },
		"array.response is wideband in the configuration but narrowband in the model":   func(g *dsp.Geometry) { g.Array.Wideband = true },
		"downlink.start_hz is 3.5037e+09 in the configuration but 3.5e+09 in the model": func(g *dsp.Geometry) { g.Downlink.StartHz = 3.5037e9 },
		"uplink.spacing_hz is 1.44e+06 in the configuration but 2.5e+06 in the model":   func(g *dsp.Geometry) { g.Uplink.SpacingHz = 1.44e6 },
	} {
		g := dsp.ReferenceGeometry()
		change(&g)
		if err := metadata.Check(g); err == nil || err.Error() != want {
			t.Errorf("got %v, want %s", err, want)
		}
	}
	masked := dsp.ReferenceGeometry()
	masked.DeadPorts, masked.MissingTones, masked.MinDelayS = []int{3}, []int{16}, 0
	if err := metadata.Check(masked); err != nil {
		t.Errorf("masks must not count: %v", err)
	}
}

var envelopeOne = map[string]string{
	"extrap.format": "1", "extrap.contract": "envelope", "extrap.limits": `{"max_ports":512,"min_uplink_tones":8,"max_reach_bands":8}`,
	"extrap.extraction": `{"method":"joint","max_paths":32,"detection_threshold":0,"cluster_radius":0.8,"oversampling":2,"fallback":true}`,
}

func TestLimitsNameWhatPassesThem(t *testing.T) {
	metadata, err := infer.ParseMetadata(envelopeOne)
	if err != nil || !maps.Equal(metadata.Properties(), envelopeOne) || metadata.Check(dsp.ReferenceGeometry()) != nil {
		t.Fatalf("got %v, %v", metadata.Properties(), err)
	}
	for want, change := range map[string]func(*dsp.Geometry){
		"528 ports, but the model serves at most 512": func(g *dsp.Geometry) { g.Array.Columns = 66 },
		"uplink.tones is 7":                           func(g *dsp.Geometry) { g.Uplink.Tones = 7 },
		"reaches 10 uplink widths":                    func(g *dsp.Geometry) { g.Downlink.StartHz = 4.2e9 },
		"reaches 9 uplink widths":                     func(g *dsp.Geometry) { g.Downlink.StartHz = 2.68e9 },
	} {
		g := dsp.ReferenceGeometry()
		change(&g)
		testenv.WantError(t, metadata.Check(g), want)
	}
	for _, limits := range []string{"", "null", `{"max_ports":4}`} {
		properties := maps.Clone(envelopeOne)
		properties["extrap.limits"] = limits
		_, err := infer.ParseMetadata(properties)
		testenv.WantError(t, err, "extrap.limits")
	}
}

func TestOtherExtractionSettingsAreNamed(t *testing.T) {
	o := dsp.DefaultOptions()
	metadata := infer.Metadata{Contract: infer.Envelope, Extraction: infer.ExtractionOf(o)}
	o.UEPorts, o.WarmStartUsers, o.Oversampling = 4, 10, 4
	if err := metadata.CheckExtraction(o); err != nil {
		t.Errorf("these change no row: %v", err)
	}
	o.Method, o.ClusterRadius = dsp.Textbook, 2
	testenv.WantError(t, metadata.CheckExtraction(o), "extraction.method is textbook in the configuration but joint in the model", "cluster_radius is 2")
	if err := (infer.Metadata{Contract: infer.Compact}).CheckExtraction(o); err != nil {
		t.Errorf("a released model states no settings: %v", err)
	}
}

func FuzzParseMetadata(f *testing.F) {
	f.Add("full", "both", formatOne["extrap.geometries"])
	f.Add("compact", "", "[null]")
	f.Add("envelope", envelopeOne["extrap.extraction"], envelopeOne["extrap.limits"])
	f.Fuzz(func(t *testing.T, contract, alignment, geometries string) {
		properties := map[string]string{"extrap.format": "1", "extrap.contract": contract, "extrap.alignment": alignment, "extrap.geometries": geometries}
		if contract == infer.Envelope {
			properties["extrap.extraction"], properties["extrap.limits"] = alignment, geometries
		}
		parsed, err := infer.ParseMetadata(properties)
		if err != nil {
			return
		}
		if again, err := infer.ParseMetadata(parsed.Properties()); err != nil || !reflect.DeepEqual(again, parsed) {
			t.Errorf("%+v came back as %+v, %v", parsed, again, err)
		}
	})
}
