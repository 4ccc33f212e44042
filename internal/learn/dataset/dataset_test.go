package dataset

import (
	"archive/zip"
	"context"
	"errors"
	"flag"
	"io"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"testing"

	"extrap/dsp"
	"extrap/internal/format/atomicfile"
	"extrap/internal/format/npy"
	"extrap/internal/learn/accuracy"
	"extrap/internal/testenv"
	"extrap/ndarray"
	"extrap/rt"
)

var update = flag.Bool("update", false, "rewrite the golden set")

var simulated = []Input{{Path: Simulator}}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// smallConfig has a band gap that is not a whole number of tones.
func smallConfig() rt.Config {
	config := rt.DefaultConfig()
	config.Array.Columns, config.Array.Rows, config.Uplink.Tones, config.Downlink.Tones = 6, 2, 12, 8
	config.Downlink.StartHz = 3.4337e9
	return config
}

func at20dB(frames int) Selection {
	return Selection{Frames: frames, Seed: 1, MinSNRdB: 20, MaxSNRdB: 20}
}

func prepare(ctx context.Context, folder string, inputs []Input, config rt.Config, selection Selection, recipe Recipe) (Manifest, error) {
	source, err := Open(inputs, config, selection)
	if err != nil {
		return Manifest{}, err
	}
	defer source.Close()
	return Prepare(ctx, folder, source, config, recipe, nil)
}

func readFolder(t *testing.T, folder string) map[string]string {
	entries, err := os.ReadDir(folder)
	must(t, err)
	files := map[string]string{}
	for _, entry := range entries {
		content, err := os.ReadFile(filepath.Join(folder, entry.Name()))
		must(t, err)
		files[entry.Name()] = string(content)
	}
	return files
}

// readRows returns a set's rows as complex samples, without a label's weight.
func readRows(t *testing.T, folder, name string) (rows [][]complex64) {
	values, shape, err := ndarray.LoadNPY(filepath.Join(folder, name))
	must(t, err)
	for row := range slices.Chunk(values, shape[1]) {
		samples := make([]complex64, len(row)/2)
		for i := range samples {
			samples[i] = complex64(row[2*i] + 1i*row[2*i+1])
		}
		rows = append(rows, samples)
	}
	return rows
}

func readPairs(t *testing.T, inputs []Input, config rt.Config, selection Selection) (pairs []*Pair) {
	source, err := Open(inputs, config, selection)
	must(t, err)
	defer source.Close()
	pass := func(pair *Pair) (*Pair, error) { return pair, nil }
	must(t, Map(t.Context(), source, []func(*Pair) (*Pair, error){pass, pass}, func(pair *Pair) error {
		pairs = append(pairs, pair)
		return nil
	}))
	return pairs
}

func saveRecording(t *testing.T, g dsp.Geometry, uplink, downlink []complex64) Input {
	input, count := Input{Path: filepath.Join(t.TempDir(), "ul.npy"), DownlinkPath: filepath.Join(t.TempDir(), "dl.npy")}, len(uplink)/g.UplinkSamples()
	must(t, npy.Save(input.Path, uplink, count, g.Array.Ports(), g.Uplink.Tones))
	must(t, npy.Save(input.DownlinkPath, downlink, count, g.Array.Ports(), g.Downlink.Tones))
	return input
}

func respond(g dsp.Geometry, band dsp.Band, paths ...dsp.Path) []complex64 {
	frame := make([]complex64, g.Array.Ports()*band.Tones)
	dsp.AddPaths(frame, g.Array, band, paths)
	return frame
}

func nmse(got, want []complex64) float64 {
	score, _ := accuracy.Compare(got, want, 1)
	return score.NMSE
}

func TestSetDependsOnTheSeedAndNotOnTheWorkers(t *testing.T) {
	for _, contract := range []string{Envelope, Compact, Full} {
		made := func(workers int, seed uint64, cutShort float64) (Manifest, map[string]string) {
			config, selection, folder := smallConfig(), at20dB(70), t.TempDir()
			config.Runtime.Workers, selection.Seed, selection.TimingAdvanceShare = workers, seed, 0.5
			manifest, err := prepare(t.Context(), folder, simulated, config, selection, Recipe{contract, dsp.AlignBoth, "", cutShort})
			must(t, err)
			return manifest, readFolder(t, folder)
		}
		cut, one := made(1, 1, 0.5)
		_, three := made(3, 1, 0.5)
		_, reseeded := made(1, 2, 0.5)
		whole, _ := made(1, 1, 0)
		if !reflect.DeepEqual(one, three) || one["inputs.npy"] == reseeded["inputs.npy"] {
			t.Errorf("%s: the workers changed the set, or the seed did not", contract)
		}
		if cut.Frames+cut.Unusable != 70 || cut.Rows >= whole.Rows {
			t.Errorf("%s: cut short %+v, whole %+v", contract, cut, whole)
		}
	}
}

func TestFullLabelsComeFromMeasuredPairsAlone(t *testing.T) {
	for _, downlinkSpacingHz := range []float64{2.5e6, 7e6} { // the wider one folds the second delay
		config := smallConfig()
		config.Downlink.SpacingHz = downlinkSpacingHz
		g, folder := config.Geometry(), t.TempDir()
		paths := []dsp.Path{{Gain: [2]complex128{2i}, DelayS: -31e-9, DirH: 0.4}, {Gain: [2]complex128{1}, DelayS: 260e-9, DirH: -0.5, DirV: 0.2}}
		uplink, downlink := respond(g, g.Uplink, paths...), respond(g, g.Downlink, paths...)
		nan := slices.Repeat([]complex64{complex64(cmplx.NaN())}, len(downlink))
		input := saveRecording(t, g, slices.Concat(make([]complex64, len(uplink)), uplink, uplink), slices.Concat(downlink, downlink, nan))
		manifest, err := prepare(t.Context(), folder, []Input{input}, config, Selection{}, Recipe{Contract: Full, Alignment: dsp.AlignBoth})
		must(t, err)
		if manifest.Frames != 1 || manifest.Unusable != 2 {
			t.Fatalf("%+v, want 1 frame and 2 unusable", manifest)
		}
		plan, err := dsp.NewPlan(g, config.Options())
		must(t, err)
		codec := dsp.NewFullCodec(plan, dsp.AlignBoth)
		inputs, labels := make([]float32, 2*manifest.Input), make([]float32, 2*manifest.Label)
		codec.EncodePair(inputs, labels, &dsp.Estimate{Paths: paths}, paths)
		for row, got := range readRows(t, folder, "labels.npy")[:2] {
			want := make([]complex64, len(got))
			for i := range want {
				want[i] = complex(labels[row*manifest.Label+2*i], labels[row*manifest.Label+2*i+1])
			}
			if e := nmse(got, want); !(e < 1e-4) {
				t.Errorf("spacing %g, row %d: the label is off the true paths' by %g", downlinkSpacingHz, row, e)
			}
		}
	}
}

func TestAugmentedPairIsStillOnePhysicalPath(t *testing.T) {
	g := smallConfig().Geometry()
	path := dsp.Path{Gain: [2]complex128{1}, DelayS: 10e-9, DirH: 0.3, DirV: -0.2}
	for _, augmentation := range []Augmentation{AngleDelayShift, Flip, RandomPhase} {
		pair := &Pair{Uplink: respond(g, g.Uplink, path), Downlink: respond(g, g.Downlink, path), Random: rand.New(rand.NewPCG(1, 5))}
		uplink, downlink := channelEncoder{g, 2, augmentation}.augment(pair)
		turns := func(step int) float64 { return cmplx.Phase(complex128(uplink[step]/uplink[0])) / (2 * math.Pi) }
		read := dsp.Path{
			Gain: [2]complex128{complex128(uplink[0])}, DirH: 2 * turns(g.Array.Rows*g.Uplink.Tones), DirV: 2 * turns(g.Uplink.Tones),
			DelayS: path.DelayS - math.Mod(turns(1)+path.DelayS*g.Uplink.SpacingHz+1+1e-7, 1)/g.Uplink.SpacingHz,
		}
		if e := nmse(downlink, respond(g, g.Downlink, read)); !(e < 1e-6) || nmse(uplink, pair.Uplink) < 1e-3 {
			t.Errorf("%s: the label is off by %g, or nothing changed", augmentation, e)
		}
	}
}

func TestRecordingsAreCalibratedAndSkipped(t *testing.T) {
	config := smallConfig()
	g, chain := config.Geometry(), filepath.Join(t.TempDir(), "chain.npy")
	must(t, npy.Save(chain, slices.Repeat([]complex64{2i}, g.Array.Ports()), g.Array.Ports()))
	config.Calibration.Receive, config.Calibration.Transmit = chain, chain
	var uplink, downlink []complex64
	for _, value := range []complex64{2i, 4i, 6i, 8i} {
		uplink = append(uplink, slices.Repeat([]complex64{value}, g.UplinkSamples())...)
		downlink = append(downlink, slices.Repeat([]complex64{-value}, g.DownlinkSamples())...)
	}
	input := saveRecording(t, g, uplink, downlink)
	var got []complex64
	for _, pair := range readPairs(t, []Input{input, input}, config, Selection{Skip: 1, Frames: 2}) {
		got = append(got, pair.Uplink[5], pair.Downlink[5])
	}
	if want := []complex64{2, -2, 3, -3, 2, -2, 3, -3}; !slices.Equal(got, want) {
		t.Errorf("%v, want %v", got, want)
	}
}

func TestSkipKeepsASitesUsersApartWhateverTheSeed(t *testing.T) {
	site := []Input{{Path: filepath.Join(t.TempDir(), "site.npz")}}
	gains, distinct, angles := slices.Repeat([]complex128{1}, 40), make([]float64, 40), slices.Repeat([]float64{90}, 40)
	for i := range distinct {
		distinct[i] = float64(i) * 1e-9
	}
	must(t, atomicfile.Write(site[0].Path, func(w io.Writer) error {
		archive := zip.NewWriter(w)
		return errors.Join(npy.AddToArchive(archive, "gain", gains, 40, 1), npy.AddToArchive(archive, "delay", distinct, 40, 1),
			npy.AddToArchive(archive, "az", angles, 40, 1), npy.AddToArchive(archive, "zen", angles, 40, 1), archive.Close())
	}))
	delays := map[float64]bool{}
	for _, selection := range []Selection{{Frames: 25, Seed: 1}, {Skip: 25, Seed: 2}} {
		for _, pair := range readPairs(t, site, smallConfig(), selection) {
			delays[pair.TruePaths[0].DelayS] = true
		}
	}
	if len(delays) != 40 {
		t.Errorf("%d different users, want 40", len(delays))
	}
}

func TestRenderingFollowsTheSelection(t *testing.T) {
	selection, g := at20dB(200), smallConfig().Geometry()
	selection.TimingAdvanceShare, selection.NoisyDownlink = 0.25, true
	advanced, noise := 0, 0.0
	for _, pair := range readPairs(t, simulated, smallConfig(), selection) {
		if slices.ContainsFunc(pair.TruePaths, func(p dsp.Path) bool { return p.DelayS < 0 }) {
			advanced += 2 // the jitter makes half of the first arrivals negative
		}
		clean := respond(g, g.Downlink, pair.TruePaths...)
		noise += nmse(pair.Downlink, clean) * accuracy.Energy(clean) / float64(200*len(clean))
	}
	if advanced < 25 || advanced > 80 || math.Abs(noise/0.01-1) > 0.05 {
		t.Errorf("about %d frames advanced and downlink noise %g, want 50 and 0.01", advanced, noise)
	}
}

func TestGoldenSet(t *testing.T) {
	config, folder, golden := smallConfig(), t.TempDir(), filepath.Join("testdata", "v1.set")
	config.Array.Columns, config.Array.Rows, config.Uplink.Tones, config.Downlink.Tones = 2, 1, 4, 1
	input := saveRecording(t, config.Geometry(), slices.Repeat([]complex64{2, 2i, -2, -2i, 2, 2, 2, 2}, 2), []complex64{1, 2i, 3, 4i})
	if *update {
		folder = golden
	}
	_, err := prepare(t.Context(), folder, []Input{input}, config, Selection{}, Recipe{Contract: Channel, Augmentation: Flip})
	must(t, err)
	// Format 1 has gained one key, which its readers pass on to the model.
	got := readFolder(t, folder)
	got[manifestName] = regexp.MustCompile(` *"extrap.extraction".*\n`).ReplaceAllString(got[manifestName], "")
	if !reflect.DeepEqual(got, readFolder(t, golden)) {
		t.Error("the set's format has changed: give it a new version")
	}
}

func TestFailureLeavesWhatWasThere(t *testing.T) {
	config, good, fresh, occupied := smallConfig(), t.TempDir(), filepath.Join(t.TempDir(), "new.set"), t.TempDir()
	g, compact := config.Geometry(), Recipe{Contract: Compact}
	_, err := prepare(t.Context(), good, simulated, config, at20dB(5), compact)
	must(t, err)
	before := readFolder(t, good)
	silent := saveRecording(t, g, make([]complex64, g.UplinkSamples()), make([]complex64, g.DownlinkSamples()))
	for _, folder := range []string{good, fresh} {
		for cause, c := range map[string]struct {
			input     Input
			selection Selection
			recipe    Recipe
		}{
			"none of the 1 frames":          {silent, Selection{}, compact},
			"lacks the downlink":            {Input{Path: silent.Path}, Selection{}, compact},
			"--skip is 1":                   {silent, Selection{Skip: 1}, compact},
			"--frames is -1":                {silent, Selection{Frames: -1}, compact},
			"--timing-advance is 2":         {silent, Selection{TimingAdvanceShare: 2}, compact},
			"the simulator never ends":      {simulated[0], Selection{}, compact},
			"forest":                        {Input{Path: "sim:forest"}, at20dB(1), compact},
			`--contract is "tiny"`:          {simulated[0], at20dB(1), Recipe{Contract: "tiny"}},
			"--augment needs":               {simulated[0], at20dB(1), Recipe{Contract: Full, Augmentation: Flip}},
			"--cut-short is 1.5, expected ": {simulated[0], at20dB(1), Recipe{Contract: Full, CutShortShare: 1.5}},
		} {
			_, err := prepare(t.Context(), folder, []Input{c.input}, config, c.selection, c.recipe)
			testenv.WantError(t, err, cause)
		}
		cancelled, cancel := context.WithCancel(t.Context())
		cancel()
		if _, err := prepare(cancelled, folder, simulated, config, at20dB(50), compact); !errors.Is(err, context.Canceled) {
			t.Errorf("after an interrupt: %v", err)
		}
	}
	if _, err := os.Stat(fresh); err == nil || !reflect.DeepEqual(before, readFolder(t, good)) {
		t.Error("a failed run left a folder, or changed a set")
	}
	must(t, os.WriteFile(filepath.Join(occupied, "labels.npy"), nil, 0o600))
	_, err = prepare(t.Context(), occupied, simulated, config, at20dB(5), compact)
	testenv.WantError(t, err, "holds other files")
}
