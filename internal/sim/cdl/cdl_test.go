package cdl

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/stat"

	"extrap/internal/testenv"
)

// The report normalises each table to an rms delay spread of 1, so a slip in a delay or a power shows.
func TestEachTableHasUnitDelaySpread(t *testing.T) {
	for letter, model := range models {
		var delays, powers []float64
		for _, c := range model.clusters {
			delays, powers = append(delays, c.delay), append(powers, math.Pow(10, c.powerDB/10))
		}
		if spread := stat.PopStdDev(delays, powers); math.Abs(spread-1) > 0.01 {
			t.Errorf("CDL-%s has a delay spread of %.3f", letter, spread)
		}
	}
}

func TestADrawHasTheModelsRays(t *testing.T) {
	for name, want := range map[string]struct {
		rays    int
		direct  bool
		latestS float64
	}{"CDL-A": {460, false, 965.86e-9}, "cdl-c-300": {480, false, 2595.69e-9}, "CDL-D-10": {261, true, 125.25e-9}} {
		model, err := Parse(name)
		if err != nil {
			t.Fatal(err)
		}
		rays := model.Draw(rand.New(rand.NewPCG(1, 1)))
		if len(rays) != want.rays || rays[0].Direct != want.direct || rays[1].Direct || math.Abs(rays[len(rays)-1].DelayS-want.latestS) > 1e-12 {
			t.Errorf("%s: %d rays, from %+v to %+v", name, len(rays), rays[0], rays[len(rays)-1])
		}
		var zenithsDeg []float64
		for _, ray := range rays[len(rays)-20:] {
			zenithsDeg = append(zenithsDeg, ray.ZenithRad()/degree)
		}
		if mean, spread := stat.PopMeanStdDev(zenithsDeg, nil); math.Abs(mean-model.clusters[len(model.clusters)-1].mean.zenith) > 1e-6 || math.Abs(spread-3) > 0.01 {
			t.Errorf("%s: the last cluster lies at %g ± %g degrees", name, mean, spread)
		}
	}
}

func TestBadNamesAreRefused(t *testing.T) {
	for _, name := range []string{"CDL-F", "CDL-", "C", "CDL-C-", "CDL-C--3", "CDL-C-NaN", "CDL-C-1e9", "CDL-C-100ns"} {
		_, err := Parse(name)
		testenv.WantError(t, err, name, "such as CDL-C-300")
	}
}

func FuzzParse(f *testing.F) {
	f.Add("CDL-B-30.5")
	f.Fuzz(func(t *testing.T, name string) {
		if model, err := Parse(name); err == nil && (len(model.clusters) == 0 || !(model.spreadS >= 0 && model.spreadS <= 1e-4)) {
			t.Errorf("%q gave %d clusters at %g s", name, len(model.clusters), model.spreadS)
		}
	})
}
