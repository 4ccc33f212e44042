package load_test

import (
	"math/cmplx"
	"slices"
	"testing"

	"extrap/dsp/internal/layout"
	"extrap/dsp/internal/load"
	"extrap/dsp/internal/stagetest"
)

func channel() *stagetest.Frame {
	f := stagetest.New(4, 4, 2, 64, 2)
	f.AddWaves(f.Wave(1, 0.1, 0.2, -0.02), f.Wave(0.7, 0.12, 0.2, -0.06))
	f.AddNoise(0.01)
	return f
}

func set(f *stagetest.Frame, value func() complex128, tones ...int) {
	for i := range f.Samples {
		if slices.Contains(tones, i%f.Tones) {
			f.Samples[i] = complex64(value())
		}
	}
}

func TestSpoiltTonesAreFoundAndNoOthers(t *testing.T) {
	var odd []int
	for tone := 1; tone < 64; tone += 2 {
		odd = append(odd, tone)
	}
	for name, c := range map[string]struct {
		power float64
		tones []int
		band  layout.Band
	}{
		"clean":              {0, nil, layout.Band{Step: 1, Count: 64}},
		"zero guards and DC": {0, []int{0, 1, 32, 63}, layout.Band{First: 2, Step: 1, Count: 61}},
		"noise in guards":    {0.01, []int{0, 1, 62, 63}, layout.Band{First: 2, Step: 1, Count: 60}},
		"zeros in a comb":    {0, odd, layout.Band{Step: 2, Count: 32}},
		"noise in a comb":    {0.01, odd, layout.Band{Step: 2, Count: 32}},
		"a strong spur":      {100, []int{20, 21}, layout.Band{Step: 1, Count: 64}},
		"a spur of no more energy than the channel": {1.5, []int{40}, layout.Band{Step: 1, Count: 64}},
	} {
		f := channel()
		set(f, func() complex128 { return f.Gaussian(c.power) }, c.tones...)
		l := load.New(f.Panel, f.Tones, f.UEPorts, nil, nil)
		loaded, _ := l.Load(f.Samples, f.Band(), f.UEPorts, nil, false)
		if got := l.AppendDistrusted(nil); !slices.Equal(got, c.tones) || loaded.Tones.Band != c.band {
			t.Errorf("%s: distrusted %v in %+v, expected %v in %+v", name, got, loaded.Tones.Band, c.tones, c.band)
		}
	}
}

func TestTwoUsersHalfAWindowApartAreNoComb(t *testing.T) {
	f := stagetest.New(4, 4, 1, 64, 1)
	first := f.Wave(1, 0.1, 0.2, -0.02)
	second := first
	second.Turns[layout.ToneAxis], second.Gain[0] = 0.48, first.Gain[0]*0.7i
	f.AddWaves(first, second)
	f.AddNoise(0.001)
	if loaded, _ := load.New(f.Panel, f.Tones, 1, nil, nil).Load(f.Samples, f.Band(), 1, nil, false); loaded.Tones.Live != f.Tones {
		t.Errorf("%d of %d tones are left", loaded.Tones.Live, f.Tones)
	}
}

func TestOnlySoundedSamplesAreRead(t *testing.T) {
	f := channel()
	set(f, cmplx.NaN, 0, 9, 11, 13, 14, 50)
	l := load.New(f.Panel, f.Tones, f.UEPorts, []int{14}, nil)
	if _, outcome := l.Load(f.Samples, layout.Band{First: 10, Step: 2, Count: 20}, f.UEPorts, nil, false); outcome != load.Loaded {
		t.Errorf("the outcome is %d with NaN only outside the sounding", outcome)
	}
	if _, outcome := l.Load(f.Samples, layout.Band{First: 10, Step: 2, Count: 21}, f.UEPorts, nil, false); outcome != load.NonFinite {
		t.Errorf("the outcome is %d with NaN on the last tone", outcome)
	}
	if _, outcome := l.Load(make([]complex64, len(f.Samples)), f.Band(), f.UEPorts, nil, false); outcome != load.Silent {
		t.Errorf("the outcome is %d for zeros", outcome)
	}
}
