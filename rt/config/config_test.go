package config

import (
	"encoding/binary"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"unicode/utf16"

	"extrap/dsp"
	"extrap/internal/testenv"
)

const everyKindOfKey = `# Panel on the café's roof
[array]
columns = 4
rows = 1.0
spacing_h = 1
response = "wideband"
dead_ports = [2]
[uplink]
start_hz = 1_950_000_000
tones = 12
missing_tones = [5, 4]
comb = 2
comb_offset = 1
[extraction]
method = "textbook"
fallback = false
[runtime]
cpus = [3, 1]
[output]
format = "int16"
port_map = [3, 2, 1, 0]
min_scale = 1
[calibration]
receive = 'cal/"rx"\.npy'
transmit = "/etc/tx.npy"
`

func mustParseConfig(t *testing.T, text string) Config {
	t.Helper()
	config, err := Parse([]byte(text))
	if err != nil {
		t.Fatal(err)
	}
	return config
}

func TestConfigReadsEveryKindOfKey(t *testing.T) {
	config := mustParseConfig(t, everyKindOfKey)
	want := dsp.ReferenceGeometry()
	want.Array = dsp.Array{Columns: 4, Rows: 1, Polarizations: 1, SpacingH: 1, SpacingV: 0.5, ReferenceHz: 1.95e9, Wideband: true}
	want.Uplink.StartHz, want.Uplink.Tones = 1.95e9, 12
	want.DeadPorts, want.MissingTones = []int{2}, []int{0, 2, 4, 5, 6, 8, 10}
	if got := config.Geometry(); !reflect.DeepEqual(got, want) {
		t.Errorf("geometry is %+v, expected %+v", got, want)
	}
	if options := config.Options(); options.Method != dsp.Textbook || options.Fallback {
		t.Errorf("options are %+v", options)
	}
	if layout := config.OutputLayout(); layout.Bytes() != 4*32*4 || layout.MinScale != 1 || layout.PortMap[0] != 3 {
		t.Errorf("output layout is %+v", layout)
	}
	if config.Runtime.Workers != 2 {
		t.Errorf("%d workers for two CPUs", config.Runtime.Workers)
	}
}

func TestConfigDefaultsAreTheReference(t *testing.T) {
	example, err := Load(testenv.Root(t, "configs", "reference.toml"))
	if err != nil {
		t.Fatal(err)
	}
	for _, config := range []Config{example, mustParseConfig(t, ""), mustParseConfig(t, Default().TOML())} {
		if !reflect.DeepEqual(config, Default()) {
			t.Errorf("got %+v, expected the defaults", config)
		}
	}
	if !reflect.DeepEqual(example.Geometry(), dsp.ReferenceGeometry()) || example.Options() != dsp.DefaultOptions() {
		t.Errorf("the defaults are not dsp's: %+v, %+v", example.Geometry(), example.Options())
	}
}

func checkConfigsLoad(t *testing.T, folder string) {
	t.Helper()
	paths, _ := filepath.Glob(filepath.Join(folder, "*.toml"))
	if len(paths) < 4 {
		t.Fatalf("%s holds %d configurations, expected at least 4", folder, len(paths))
	}
	for _, path := range paths {
		if config, err := Load(path); err != nil || config.Warnings() != nil {
			t.Errorf("%s: %v, with the warnings %q", path, err, config.Warnings())
		}
	}
}

func TestConfigExamplesLoad(t *testing.T) { checkConfigsLoad(t, testenv.Root(t, "configs")) }

func TestConfigYardstickProfilesLoad(t *testing.T) {
	checkConfigsLoad(t, testenv.Shared(t, "yardstick", "profiles"))
}

func TestConfigAsEditorsSaveIt(t *testing.T) {
	wide := func(text string, order binary.AppendByteOrder) string {
		var encoded []byte
		for _, unit := range utf16.Encode([]rune(text)) {
			encoded = order.AppendUint16(encoded, unit)
		}
		return string(encoded)
	}
	const mark = "\ufeff"
	windows := strings.ReplaceAll(everyKindOfKey, "\n", "\r\n")
	want := mustParseConfig(t, everyKindOfKey)
	for name, text := range map[string]string{
		"CRLF":              windows,
		"CR":                strings.ReplaceAll(everyKindOfKey, "\n", "\r"),
		"UTF-8 with a mark": mark + everyKindOfKey,
		"UTF-16LE":          wide(mark+windows, binary.LittleEndian),
		"UTF-16BE":          wide(mark+windows, binary.BigEndian),
		"UTF-16LE, no mark": wide(windows, binary.LittleEndian),
		"UTF-16BE, no mark": wide(windows, binary.BigEndian),
		"Windows-1252":      strings.ReplaceAll(everyKindOfKey, "é", "\xe9"),
	} {
		if got, err := Parse([]byte(text)); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s: got %+v, %v", name, got, err)
		}
	}
}

func TestConfigPathsStartAtItsFolder(t *testing.T) {
	folder := t.TempDir()
	if err := os.WriteFile(filepath.Join(folder, "site.toml"), []byte(everyKindOfKey), 0o600); err != nil {
		t.Fatal(err)
	}
	t.Chdir(filepath.Dir(folder))
	config, err := Load(filepath.Join(filepath.Base(folder), "site.toml"))
	want := CalibrationConfig{Receive: folder + `/cal/"rx"\.npy`, Transmit: "/etc/tx.npy"}
	if err != nil || config.Calibration != want || config.Model.Path != "" {
		t.Errorf("got %+v and model %q, %v; expected %+v", config.Calibration, config.Model.Path, err, want)
	}
	_, err = Load("absent.toml")
	testenv.WantError(t, err, "absent.toml", "no such file")
}

var badConfigs = map[string]string{
	"[array]\n\ncolums = 4":                                `line 3: unknown key "array.colums"; the nearest known key is array.columns`,
	"[downlink]\nstart = 1e9":                              "nearest known key is downlink.start_hz",
	"[array]\nworkers = 2":                                 "nearest known key is runtime.workers",
	"# a\narray = {Rows = 2}":                              `line 2: unknown key "array.Rows"; the nearest known key is array.rows`,
	"array.rows = 2\narray.cols = 2":                       `line 2: unknown key "array.cols"`,
	"\n[uplnk]\ntones = 8":                                 `line 2: unknown table "uplnk"; the nearest known table is [uplink]`,
	"workers = 2":                                          `line 1: key "workers" is outside any table; the nearest known key is runtime.workers`,
	`model = "a.onnx"`:                                     "expected a table [model]",
	"[array]\nrows = 2.5":                                  "line 2: array.rows is 2.5, expected a whole number",
	"[array]\nrows = 0":                                    "line 2: array.rows is 0, expected 1 to",
	"[array]\nrows = 1\nrows = 2":                          `line 3: "rows = 2" is not valid TOML`,
	"[array]\nresponse = wideband":                         `line 2: "response = wideband" is not valid TOML`,
	"[array]\nresponse = 'wide'":                           `array.response is "wide", expected narrowband or wideband`,
	"[array]\ndead_ports = [1, 'a']":                       `array.dead_ports is [1, "a"], expected a list`,
	"[array]\nspacing_h = nan":                             "array.spacing_h is NaN",
	"[uplink]\nstart_hz = 3.4":                             "uplink.start_hz is 3.4, expected a radio frequency in Hz",
	"[uplink]\nstart_hz = '3.4 GHz'":                       `uplink.start_hz is "3.4 GHz", expected a number`,
	"[uplink]\nstart_hz = 3.5GHz":                          `line 2: "start_hz" is 3.5GHz, expected a number with no unit: write 3.5e9`,
	"uplink.spacing_hz = 360 kHz # a block":                "write 360e3",
	"[delay]\nmax_ns = 1.2us":                              "write 1.2e3",
	"[delay]\nmin_ns = '-50 ns'":                           "expected the bare number -50",
	"[array]\nrows =\u00a04":                               "holds a no-break space (U+00A0), expected an ordinary space",
	"[array]\n\xa0\xa0rows = 4":                            "holds a no-break space",
	"[array]\nrows\u200b = 4":                              "holds a zero width space (U+200B)",
	"[delay]\nmin_ns = −50":                                "holds a minus sign (U+2212), expected the plain minus",
	"[array]\nresponse = “wideband”":                       "expected the plain quote",
	"[array]\nrows = four # it’s\u00a0so":                  "is not valid TOML",
	"[uplink]\nue_ports = 9":                               "line 2: uplink.ue_ports is 9, expected 1 to 8",
	"[uplink]\nue_ports = 2\n[input]\nue_port_stride = 32": "line 4: input.ue_port_stride 32 puts UE port 1 on samples of UE port 0",
	"[tracking]\nusers = -1":                               "line 2: tracking.users is -1",
	"[delay]\nmax_ns = -100":                               "line 2: delay.max_ns is -100",
	"[confidence]\ngroup_tones = -1":                       "line 2: confidence.group_tones is -1",
	"[downlink]\nspacing_hz = 2.5":                         "downlink.spacing_hz is 2.5",
	"[uplink]\ncomb = 16":                                  "uplink.comb is 16 and leaves 2 of 32 tones",
	"[uplink]\ncomb = 2\ncomb_offset = 2":                  "line 3: uplink.comb_offset is 2, expected 0 to 1",
	"[uplink]\ntones=4\nmissing_tones=[1]":                 "uplink.missing_tones leaves 3 of 4",
	"[extraction]\nmethod = 'sage'":                        "expected joint or textbook",
	"[model]\nenabled = 1":                                 "model.enabled is 1, expected true or false",
	"[model]\nprovider = 'gpu'":                            "expected cpu, cuda or tensorrt",
	"[runtime]\nworkers = 2\ncpus = [1]":                   "runtime.cpus is [1], expected a CPU for each of 2 workers",
	"[runtime]\ncpus = [1, 1]":                             "runtime.cpus holds 1 twice",
	"[runtime]\nring_slots = 24":                           "expected a power of two",
	"[sidecar]\nname = '../x'":                             `sidecar.name is "../x"`,
	"[sidecar]\nmetrics_listen = '9464'":                   "expected [host]:port",
	"[input]\nport_map = [0, 1]":                           "line 2: input.port_map has 2 entries",
	"[output]\nformat = 'int32'":                           `line 2: output.format is "int32"`,
	"\x93NUMPY\x01\x00v\x00{":                              "not text",
}

func TestConfigErrorsNameTheCause(t *testing.T) {
	for text, want := range badConfigs {
		_, err := Parse([]byte(text))
		testenv.WantError(t, err, want)
	}
	_, err := Parse(slices.Repeat([]byte("#\n"), MaxConfigBytes))
	testenv.WantError(t, err, "more than 1048576 bytes")
}

func TestLikelyUnitsDrawAWarning(t *testing.T) {
	for text, want := range map[string]string{
		"[uplink]\nspacing_hz = 360":          "uplink.spacing_hz is 360, which looks like kHz: the unit is Hz, so 360 kHz is 360e3",
		"[downlink]\nspacing_hz = 1440":       "downlink.spacing_hz is 1440, which looks like kHz",
		"[uplink]\nspacing_hz = 2500":         "uplink.spacing_hz is 2500, which looks like kHz",
		"[uplink]\nstart_hz = 3500000":        "uplink.start_hz is 3.5e+06, which looks like kHz",
		"[array]\nspacing_h = 0.043":          "array.spacing_h is 0.043, which looks like a length",
		"[delay]\nmin_ns = -50e-9":            "looks like seconds: the unit is ns, so write -50",
		"[delay]\nmax_ns = 400":               "the delay window ends at 350 ns",
		"[uplink]\nspacing_hz = 15e3":         "",
		"[array]\nrows = 1\nspacing_v = 0.01": "",
	} {
		got := mustParseConfig(t, text).Warnings()
		if len(got) != min(len(want), 1) || !strings.Contains(strings.Join(got, ""), want) {
			t.Errorf("%q draws %q, expected %q", text, got, want)
		}
	}
}

func TestTheAnswerFollowsTheInputsConvention(t *testing.T) {
	config := mustParseConfig(t, "[input]\nfft_order = true\nconjugate = true\n[output]\nfft_order = false")
	if in, out := config.InputLayout(), config.OutputLayout(); !in.FFTOrder || !in.Conjugate || out.FFTOrder || !out.Conjugate || out.ReverseTones {
		t.Errorf("the layouts are %+v and %+v", in, out)
	}
	if again := mustParseConfig(t, config.Description()); !reflect.DeepEqual(again, config) {
		t.Errorf("its description means %+v", again)
	}
}

// testdata/v1.keys lists the keys of the first release, whose clients refuse any other.
func TestADescriptionNeedsNoNewKeyUnlessOneIsInUse(t *testing.T) {
	known, err := os.ReadFile("testdata/v1.keys")
	if err != nil {
		t.Fatal(err)
	}
	var written []string
	for name := range findKeyLines([]byte(mustParseConfig(t, everyKindOfKey).Description())) {
		written = append(written, name)
	}
	if slices.Sort(written); !slices.Equal(written, strings.Fields(string(known))) {
		t.Errorf("the description has the keys %q", written)
	}
}

func TestConfigManualListsEveryKey(t *testing.T) {
	manual, err := os.ReadFile(testenv.Root(t, "docs", "configuration.md"))
	if err != nil {
		t.Fatal(err)
	}
	for _, key := range new(Config).keys() {
		if !strings.Contains(string(manual), "`"+key.name+"`") {
			t.Errorf("docs/configuration.md lacks %s", key)
		}
	}
}

func FuzzParseConfig(f *testing.F) {
	f.Add([]byte(everyKindOfKey))
	for text := range badConfigs {
		f.Add([]byte(text))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		config, err := Parse(data)
		if err != nil {
			if strings.Contains(err.Error(), "\n") {
				t.Fatalf("the error is not one line: %q", err)
			}
			return
		}
		if again, err := Parse([]byte(config.TOML())); err != nil || !reflect.DeepEqual(again, config) {
			t.Fatalf("printed and read again, %+v became %+v, %v", config, again, err)
		}
		if again, err := Parse([]byte(config.Description())); err != nil || !reflect.DeepEqual(again, config) {
			t.Fatalf("described and read again, %+v became %+v, %v", config, again, err)
		}
	})
}
