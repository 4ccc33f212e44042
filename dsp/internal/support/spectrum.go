package support

import (
	"math"
	"math/bits"
	"math/cmplx"

	"extrap/dsp/internal/kernel"
	"extrap/dsp/internal/load"
)

// spectrum takes a frame to the delay domain. Bin g is the tone slope g/bins, in turns.
type spectrum struct {
	bins  int
	power []float64 // by bin, summed over the ports
	held  int       // the UE port whose spectrum data has
	shift int
	// Scratch.
	data, window, energies []float32
	twiddles               []complex64
	reversed               []uint32
	windowTones            int
}

// binsFor returns the transform's size: at least 1.5 bins to a resolution cell.
func binsFor(tones int) int { return 1 << bits.Len(uint(max(3*tones/2, kernel.Lanes)-1)) }

func newSpectrum(tones, uePorts, width int) spectrum {
	bins := binsFor(tones)
	s := spectrum{
		data: kernel.Aligned[float32](bins * width), power: make([]float64, bins), energies: make([]float32, uePorts*bins),
		window: make([]float32, tones), twiddles: make([]complex64, bins), reversed: make([]uint32, bins),
	}
	for i := range bins {
		s.reversed[i] = bits.Reverse32(uint32(i))
		s.twiddles[i] = complex64(cmplx.Rect(1, -2*math.Pi*float64(i)/float64(bins)))
	}
	return s
}

func (s *spectrum) rowOf(bin int) int { return int(s.reversed[bin] >> (s.shift & 31)) }

// taper returns a window of unit mean power, close to Hann's, whose side lobes fall quickly.
func (s *spectrum) taper(tones int) []float32 {
	if s.windowTones != tones {
		const unitPower = 1.5687 // √(315/128)
		for k := range tones {
			x := (2*float32(k) + 1 - float32(tones)) / float32(tones+1)
			s.window[k] = unitPower * (1 - x*x) * (1 - x*x)
		}
		s.windowTones = tones
	}
	return s.window
}

// transform sets power from what is left of some UE ports. The window may be nil.
func (s *spectrum) transform(f *load.Frame, first, uePorts int, window []float32) {
	s.bins = binsFor(f.Tones.Count)
	s.shift, s.power = 33-bits.Len(uint(s.bins)), s.power[:s.bins]
	clear(s.power)
	for u := first + uePorts - 1; u >= first; u-- {
		s.held = -1
		s.addByBin(s.power, s.rowsOf(f, u, window))
	}
}

// rowsOf returns a UE port's spectrum, with the bins in the order that rowOf gives. Only one is held, so that it stays in the cache.
func (s *spectrum) rowsOf(f *load.Frame, uePort int, window []float32) kernel.M32 {
	rows, count := kernel.Shape(s.data, s.bins, f.Panel.Width), f.Tones.Count
	if s.held == uePort {
		return rows
	}
	tones := rows.Slice(0, count)
	if f.Tones.Unfold(f.Panel, tones, f.Of(uePort)); window != nil {
		kernel.ScaleRows(tones, tones, window)
	}
	rows.Slice(count, s.bins-count).Clear()
	kernel.FFT(f.Panel.Planes(rows), s.twiddles)
	s.held = uePort
	return rows
}

// addByBin adds to dst the energies of rows that are ordered as the spectrum's.
func (s *spectrum) addByBin(dst []float64, rows kernel.M32) {
	kernel.RowDots(s.energies, rows, rows)
	for first := 0; first < rows.Rows; first += s.bins {
		energies := s.energies[first:]
		for bin := range dst {
			dst[bin] += float64(energies[s.rowOf(bin)])
		}
	}
}
