package scene

import (
	"archive/zip"
	"bytes"
	"errors"
	"maps"
	"math"
	"math/cmplx"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"extrap/dsp"
	"extrap/internal/format/npy"
	"extrap/internal/testenv"
	"extrap/ndarray"
)

const inSiteSample = "testdata/insite/site.paths.t001_01.r002.p2m"

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func mustOpen(t *testing.T, path string, station int) *Scene {
	t.Helper()
	s, err := Open(path, Options{station})
	must(t, err)
	return s
}

func readFile(t testing.TB, path string) []byte {
	t.Helper()
	data, err := os.ReadFile(path)
	must(t, err)
	return data
}

// Each sample, written by NumPy, SciPy or as text, has a user with no path and a user with one: −80 dB, 60°
// and 250 ns, at azimuth 30° and zenith 120° from the base station, and at other angles from the user.
func TestEveryFormatGivesTheSameSinglePath(t *testing.T) {
	g := dsp.ReferenceGeometry()
	for path, carrierHz := range map[string]float64{
		"testdata/v1.npz": 3.5e9, "testdata/v2": 3.5e9, "testdata/v3": 3.5e9, "testdata/v4": 3.5e9, "testdata/v4-npz": 3.5e9,
		"testdata/insite": 0, inSiteSample: 0,
	} {
		s := mustOpen(t, path, 0)
		if !Is(path) || len(s.Users) != 1 || s.Unreached != 1 || len(s.Users[0].Paths) != 1 || s.CarrierHz != carrierHz {
			t.Fatalf("%s: got %+v", path, s)
		}
		frame := make([]complex64, g.UplinkSamples())
		dsp.AddPaths(frame, g.Array, g.Uplink, s.Users[0].Paths)
		for step, turns := range map[int]float64{
			0:                             0,
			1:                             -2.5e6 * 250e-9,              // the next tone
			g.Uplink.Tones:                0.5 * -0.5,                   // the next row: cos 120°
			g.Uplink.Tones * g.Array.Rows: 0.5 * 0.5 * math.Sqrt(3) / 2, // the next column: sin 30° sin 120°
		} {
			if want := cmplx.Rect(1e-4, 2*math.Pi*(1.0/6+turns)); cmplx.Abs(complex128(frame[step])-want) > 1e-9 {
				t.Errorf("%s: sample %d is %g, expected %g", path, step, frame[step], want)
			}
		}
	}
}

func wantSameUsers(t *testing.T, got, want []User, tolerance float64) {
	t.Helper()
	if len(got) != len(want) {
		t.Fatalf("got %d users, expected %d", len(got), len(want))
	}
	same := func(a, b dsp.Path) bool {
		return max(cmplx.Abs(a.Gain[0]/b.Gain[0]-1), math.Abs(a.DelayS/b.DelayS-1), math.Abs(a.DirH-b.DirH), math.Abs(a.DirV-b.DirV)) < tolerance
	}
	for i := range got {
		// Paths of equal power may come in either order.
		samePower := func(a, b dsp.Path) bool { return math.Abs(a.Power()/b.Power()-1) < 2*tolerance }
		lacks := func(b dsp.Path) bool {
			return !slices.ContainsFunc(got[i].Paths, func(a dsp.Path) bool { return same(a, b) })
		}
		if !slices.EqualFunc(got[i].Paths, want[i].Paths, samePower) || slices.ContainsFunc(want[i].Paths, lacks) || got[i].ID != want[i].ID || got[i].TimeS != want[i].TimeS {
			t.Fatalf("user %d is %+v, expected %+v", i, got[i], want[i])
		}
	}
}

func TestThirdPartyScenes(t *testing.T) {
	open := func(path string, station int) []User {
		return mustOpen(t, testenv.Shared(t, "data", path), station).Users
	}
	for station := range 4 {
		want := open("formats/chicago/expected.npz", station)
		wantSameUsers(t, open("formats/chicago/insite", station), want, 1e-12)
		wantSameUsers(t, open("formats/chicago/deepmimo_v3", station), want, 1e-5) // float32
	}
	wantSameUsers(t, open("formats/streetcanyon_deepmimo_v2", 0), open("paths/streetcanyon.npz", 0), 1e-12)

	// Its one receiver is on the mast: the strongest ray leaves straight down, at an "elevation" of 180°.
	asu := open("formats/asu_deepmimo_v4", 0)
	strongest := dsp.Path{Gain: [2]complex128{polarGain(-67.0493, 139.095)}, DelayS: 1.9745e-8, DirV: -1}
	if len(asu) != 1 || len(asu[0].Paths) != 10 {
		t.Fatalf("got %+v, expected one user with 10 paths", asu)
	}
	wantSameUsers(t, []User{{Paths: asu[0].Paths[:1]}}, []User{{Paths: []dsp.Path{strongest}}}, 1e-5)
}

func writeFile(t testing.TB, name string, data []byte) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	must(t, os.WriteFile(path, data, 0o600))
	return path
}

func TestAWrittenSceneReadsBack(t *testing.T) {
	want := &Scene{CarrierHz: 2e9, Users: []User{
		{ID: 4, Paths: []dsp.Path{{Gain: [2]complex128{2i}, DelayS: 1e-7, DirH: -0.3, DirV: 0.2}, {Gain: [2]complex128{1e-9}, DelayS: 2e-7, DirH: 0.6, DirV: -0.8}}},
		{ID: 4, TimeS: 0.01, Paths: []dsp.Path{{Gain: [2]complex128{-1}, DelayS: 3e-7, DirV: -1}}},
	}}
	var file bytes.Buffer
	must(t, want.Encode(&file))
	got := mustOpen(t, writeFile(t, "scene.npz", file.Bytes()), 0)
	wantSameUsers(t, got.Users, want.Users, 1e-12)
	if got.CarrierHz != want.CarrierHz {
		t.Errorf("the carrier is %g", got.CarrierHz)
	}
}

func TestStationsAreInOrderAndBackhaulIsLeftOut(t *testing.T) {
	folder, sample := t.TempDir(), string(readFile(t, inSiteSample))
	for name, delay := range map[string]string{"t001_10.r002": "3e-07", "t002_9.r002": "2e-07", "t001_9.r002": "1e-07", "t001_9.r010": "9e-07"} {
		text := "\ufeff" + strings.NewReplacer("2.5e-07", delay, "\n", " \r\n").Replace(sample)
		must(t, os.WriteFile(filepath.Join(folder, "a.paths."+name+".p2m"), []byte(text), 0o600))
	}
	for station, want := range [][]float64{{1e-7, 2e-7, 3e-7}, {1e-7}, {2e-7}, {3e-7}} {
		got := mustOpen(t, folder, station).Users
		if !slices.EqualFunc(got, want, func(u User, delayS float64) bool { return u.Paths[0].DelayS == delayS }) {
			t.Errorf("station %d: got %+v, expected the delays %g", station, got, want)
		}
	}
	_, err := Open(folder, Options{4})
	testenv.WantError(t, err, "--base-station is 4", "[1 2 3]")
}

// pathList writes one-user arrays, with the given ones in place of a good path's.
func pathList(t *testing.T, changed map[string][]float64) string {
	t.Helper()
	arrays := map[string][]float64{"gain": {1}, "delay": {1e-7}, "az": {0}, "zen": {90}}
	maps.Copy(arrays, changed)
	var file bytes.Buffer
	archive := zip.NewWriter(&file)
	for name, values := range arrays {
		if values != nil {
			must(t, npy.AddToArchive(archive, name, values, 1, len(values)))
		}
	}
	must(t, archive.Close())
	return writeFile(t, "scene.npz", file.Bytes())
}

func without(t *testing.T, sample, name string) string {
	t.Helper()
	folder := t.TempDir()
	must(t, errors.Join(os.CopyFS(folder, os.DirFS(sample)), os.Remove(filepath.Join(folder, name))))
	return folder
}

func TestBadScenesAreNamedUnderAMemoryCap(t *testing.T) {
	sample := string(readFile(t, inSiteSample))
	inSite := func(text string) string { return writeFile(t, "a.p2m", []byte(text)) }
	for fragment, path := range map[string]string{
		"no such file":                          "absent.npz",
		"not a scene":                           writeFile(t, "notes.txt", []byte("hello")),
		"inside it include testdata/insite":     "testdata",
		`no variable "zen"`:                     pathList(t, map[string][]float64{"zen": nil}),
		`"az" has the shape [1, 2], expected [`: pathList(t, map[string][]float64{"az": {1, 2}}),
		"no user has a path":                    pathList(t, map[string][]float64{"gain": {0}}),
		"azimuth NaN":                           pathList(t, map[string][]float64{"az": {math.NaN()}}),
		"delay of 250, expected seconds":        pathList(t, map[string][]float64{"delay": {250}}),
		"version is 2":                          pathList(t, map[string][]float64{"version": {2}}),
		"4096 paths":                            pathList(t, map[string][]float64{"gain": make([]float64, 5000)}),
		"its DoD file: no such file":            without(t, "testdata/v2", "site.1.DoD.mat"),
		"its aod_el file: no such file":         without(t, "testdata/v4", "aod_el_t001_tx000_r000.mat"),
		"truncated after line 6":                inSite(sample[:strings.Index(sample, "Tx-R")]),
		"truncated after line 2":                inSite("16000000\n1 0\n"),
		"claims 1e+12 receivers":                inSite("1e12\n"),
		"claims 1e+09 paths":                    inSite("1\n1 1e9\n"),
		"line 11 follows the last receiver":     inSite(sample + "3 0\n"),
		`line 3 is "1 60 2e-7 1e-9"`:            inSite("1\n1 1\n1 60 2e-7 1e-9\n"),
		"line 1: bufio.Scanner: token too long": inSite(strings.Repeat("1", 1<<20)),
	} {
		var err error
		if allocated := testenv.AllocatedBytes(func() { _, err = Open(path, Options{}) }); allocated > 2<<20 {
			t.Errorf("%s: %d bytes were allocated", fragment, allocated)
		}
		testenv.WantError(t, err, path, fragment)
	}
}

func TestFramesAreNoScene(t *testing.T) {
	if Is(pathList(t, map[string][]float64{"gain": nil})) || Is("absent") || Is("testdata/v3/params.mat") {
		t.Error("a file with no gains is taken for a scene")
	}
}

func wantUsable(t *testing.T, s *Scene, err error) {
	t.Helper()
	if err != nil {
		testenv.WantError(t, err)
		return
	}
	for _, user := range s.Users {
		for _, path := range user.Paths {
			if cmplx.IsNaN(path.Gain[0]) || cmplx.IsInf(path.Gain[0]) || !(math.Abs(path.DelayS)+math.Abs(path.DirH)+math.Abs(path.DirV) < 3) {
				t.Fatalf("accepted %+v", path)
			}
		}
	}
}

func FuzzInSite(f *testing.F) {
	f.Add(readFile(f, inSiteSample))
	f.Fuzz(func(t *testing.T, data []byte) {
		s := &Scene{}
		wantUsable(t, s, s.readInSite(bytes.NewReader(data)))
	})
}

func FuzzDeepMIMO2(f *testing.F) {
	f.Add([]byte{2, 1, 0, 2, 1, 1, 60, 0, 80}, []byte{2, 1, 0, 2, 1, 1, 30, 120, 80})
	f.Fuzz(func(t *testing.T, cir, dod []byte) {
		stream := func(data []byte) *ndarray.Stream {
			element := ndarray.Type{Kind: ndarray.Int, Bytes: 1}
			s, err := ndarray.Array{Header: ndarray.Header{Type: element, Shape: []int{len(data)}}, Real: ndarray.Plane{Type: element, Data: bytes.NewReader(data)}}.Stream()
			must(t, err)
			return s
		}
		s := &Scene{}
		wantUsable(t, s, s.readDeepMIMO2Lists(stream(cir), stream(dod), 0))
	})
}

// FuzzFolder changes one file of a DeepMIMO v3 or v4 folder, or a path list.
func FuzzFolder(f *testing.F) {
	files := []string{"v3/BS1_UE_0-2.mat", "v3/params.mat", "v4/power_t001_tx000_r000.mat", "v4/delay_t001_tx000_r000.mat", "v4/params.json", "v1.npz"}
	for i, name := range files {
		f.Add(uint8(i), readFile(f, filepath.Join("testdata", name)))
	}
	folder := f.TempDir()
	must(f, os.CopyFS(folder, os.DirFS("testdata")))
	f.Fuzz(func(t *testing.T, which uint8, data []byte) {
		name := files[int(which)%len(files)]
		must(t, os.WriteFile(filepath.Join(folder, name), data, 0o600))
		s, err := Open(filepath.Join(folder, strings.Split(name, "/")[0]), Options{})
		must(t, os.WriteFile(filepath.Join(folder, name), readFile(t, filepath.Join("testdata", name)), 0o600))
		wantUsable(t, s, err)
	})
}
