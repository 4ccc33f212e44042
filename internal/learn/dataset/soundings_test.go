package dataset

import (
	"math"
	"reflect"
	"sync"
	"testing"

	"extrap/dsp"
	"extrap/internal/sim/cell"
	"extrap/internal/testenv"
)

func TestATrackedUserIsOneUserInOrderAcrossChunks(t *testing.T) {
	const soundings = longChunkFrames + 30
	c, selection := cell.Default(), at20dB(2*soundings)
	c.Soundings, c.Hops, c.UEPorts, selection.MinSNRdB, selection.TimingAdvanceShare, selection.Conditions = soundings, 2, 2, 0, 1, &c
	source, err := Open([]Input{{Path: "sim:CDL-D"}, {Path: "sim:CDL-E"}}, smallConfig(), selection)
	must(t, err)
	var lock sync.Mutex
	latest := map[uint32]*Pair{}
	work := func(pair *Pair) (int, error) {
		lock.Lock()
		defer lock.Unlock()
		last := latest[pair.Hints.UserID]
		switch latest[pair.Hints.UserID] = pair; {
		case last == nil && pair.Turn == 0:
		case last == nil || pair.Turn != last.Turn+1 || pair.Hints.TimeNs <= last.Hints.TimeNs:
			t.Errorf("user %d: turn %d came out of order", pair.UserID, pair.Turn)
		case pair.downlinkFloor != last.downlinkFloor || pair.TruePaths[0].DelayS != last.TruePaths[0].DelayS || pair.Hints.Sounding == last.Hints.Sounding:
			t.Errorf("user %d: turn %d has another SNR or timing advance, or the same hop", pair.UserID, pair.Turn)
		}
		return 0, nil
	}
	must(t, Map(t.Context(), source, []func(*Pair) (int, error){work, work, work}, func(int) error { return nil }))
	if len(latest) != 4 {
		t.Errorf("%d users, want 2 of each input", len(latest))
	}
}

func TestTheRandomSimulatorChangesItsCellWithEachBatch(t *testing.T) {
	random, config := []Input{{Path: RandomSimulator}}, smallConfig()
	setups := map[*Setup]int{}
	for _, pair := range readPairs(t, random, config, at20dB(3*batchFrames)) {
		setups[pair.Setup]++
		g, s := pair.Setup.Geometry, pair.Hints.Sounding
		must(t, s.Check(&g, &pair.Setup.Options))
		if len(pair.Uplink) != s.UEPorts*g.UplinkSamples() || len(pair.Downlink) != s.UEPorts*g.DownlinkSamples() || math.Abs(pair.downlinkFloor-0.01) > 1e-9 {
			t.Fatalf("frame %d does not fit its setup, or the selection's SNR", pair.Number)
		}
	}
	if len(setups) != 3 {
		t.Errorf("%d setups, want 3", len(setups))
	}
	made := func(workers int) map[string]string {
		folder := t.TempDir()
		config.Runtime.Workers = workers
		_, err := prepare(t.Context(), folder, random, config, at20dB(2*batchFrames), Recipe{Contract: Envelope, CutShortShare: 0.3})
		must(t, err)
		return readFolder(t, folder)
	}
	if !reflect.DeepEqual(made(1), made(2)) {
		t.Error("the workers changed the set")
	}
	_, err := prepare(t.Context(), t.TempDir(), random, config, at20dB(1), Recipe{Contract: Full, Alignment: dsp.AlignBoth})
	testenv.WantError(t, err, "needs --contract envelope")
}
