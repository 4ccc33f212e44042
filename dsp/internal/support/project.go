package support

import (
	"math"

	"extrap/dsp/internal/kernel"
)

// move projects the frame on the basis's rows from first on.
func (f *Finder) move(first int, subtract bool) {
	rows := f.basis.rows.Block(first, 0, f.basis.rows.Rows-first, f.frame.Tones.Count)
	for u := 0; u < f.frame.UEPorts && rows.Rows > 0; u++ {
		left, projected := f.frame.Of(u), f.projected(f.firstPort+u).Slice(first, rows.Rows)
		if kernel.Mul(projected, rows, left); subtract {
			kernel.MulSub(left, left, rows.T(), projected)
		}
	}
}

// projected returns a UE port's room for the projection, before project packs it.
func (f *Finder) projected(uePort int) kernel.M32 {
	width, most := f.frame.Panel.Width, kernel.RoundUp(f.mostDims, kernel.Lanes)
	return kernel.Shape(f.samples[uePort*most*width:], most, width)
}

// project fills up the basis and returns the projection.
func (f *Finder) project() *Projection {
	r, needed := &f.result, f.basis.rows.Rows
	if needed == MostDims {
		r.MissedEnergy = max(r.Noise.Total-r.Floor, 0) * f.quietDims() * float64(f.livePorts*f.whole.UEPorts/f.frame.UEPorts)
	}
	if r.Noise.White > 0 {
		r.Floor = min(r.Floor, r.Noise.White)
	}
	dims := min(kernel.RoundUp(needed+spareDims, r.Panel.RowMultiple()), f.mostDims)
	f.markBeside(dims - needed)
	f.spanWanted(dims)
	f.move(needed, false)
	f.projectUnsearched()
	r.Dims, r.Snapshots = f.basis.rows.Rows, f.quietDims()
	r.Rows, r.Padded = kernel.RoundUp(r.Dims, r.Panel.RowMultiple()), kernel.RoundUp(r.Dims, kernel.Lanes)

	width := r.Panel.Width
	r.Samples = kernel.Shape(f.samples, r.UEPorts*r.Rows, width)
	for u := range r.UEPorts {
		own := r.Samples.Slice(u*r.Rows, r.Rows)
		copy(own.Data()[:r.Dims*width], f.projected(u).Data())
		own.Slice(r.Dims, r.Rows-r.Dims).Clear()
	}
	rows := kernel.Shape(f.basis.data, r.Padded, r.Tones.Padded)
	rows.Slice(r.Dims, r.Padded-r.Dims).Clear()
	r.Basis = kernel.Shape(f.basisT, r.Tones.Padded, r.Padded)
	kernel.Transpose(r.Basis, rows)

	r.Bins, f.turns = r.Bins[:0], f.turns[:0]
	for bin, spanned := range f.spanned {
		if spanned {
			r.Bins, f.turns = append(r.Bins, bin), append(f.turns, [2]float64{float64(bin) / float64(r.BinCount)})
		}
	}
	r.Grid = kernel.Shape(f.grid, len(r.Bins), r.Padded)
	kernel.Mul(r.Grid, f.basis.steer(f.turns), r.Basis)
	return r
}

// projectUnsearched projects the UE ports that a hurried search left out. What they hold beyond the noise outside the basis is missed.
func (f *Finder) projectUnsearched() {
	// The noise and the interference of two UE ports differ by chance, by up to chanceZ standard deviations.
	const chanceZ = 3
	r, rows := &f.result, f.basis.rows.Columns(0, f.frame.Tones.Count)
	count, ports := f.quietDims(), float64(f.livePorts)
	usual := ports * (r.Noise.Total*count + chanceZ*math.Sqrt(2*count)*(r.Noise.White/math.Sqrt(ports)+r.Noise.Total-r.Noise.White))
	for u := range f.whole.UEPorts {
		if u >= f.firstPort && u < f.firstPort+f.frame.UEPorts {
			continue
		}
		projected := f.projected(u).Slice(0, rows.Rows)
		kernel.Mul(projected, rows, f.whole.Of(u))
		energy := kernel.Energy(f.whole.Of(u))
		r.MissedEnergy += max(energy*(1-leakShare)-kernel.Energy(projected)-usual, 0)
	}
}
