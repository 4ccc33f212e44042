// Package scatter describes what is the user's but is no plane wave: port errors, coupling, near field and diffuse scatter.
//
// All of that is nearly white over the ports and lies at the user's own delays. To the waves' fit it is noise, whose
// Colour over the delays is learnt from the residual. To the answer it is signal, which Lines predict by a Wiener filter.
package scatter

import (
	"math"

	"extrap/dsp/internal/kernel"
	"extrap/dsp/internal/order"
	"extrap/dsp/internal/wave"
)

const (
	// A component must stand edgeMargin above white noise's largest eigenvalue, which a small frame blurs.
	edgeMargin = 1.15
	// float32 cannot tell a component under leastShare of the whole from rounding.
	leastShare = 1e-6
)

// Residual is what the waves leave, weighted over the ports.
type Residual struct {
	Space    *wave.Space
	Weighted kernel.M32
	// Whitened says that it has been through the last Whitener.
	Whitened bool
	// Dims counts a UE port's rows but for padding, and Ports the ports that the weights keep, over all UE ports.
	Dims, Ports int
	// QuietNoise is one sample's white noise, as found in QuietCount other samples. It is known to lie in [LeastNoise, MostNoise].
	QuietNoise, QuietCount, LeastNoise, MostNoise float64
}

// Colour is a residual's covariance over the delays: white noise, and the components that stand out of it.
type Colour struct {
	// Plain is the residual with no whitening over the delays.
	Plain kernel.M32
	// Sample is its sample covariance, in units of White, over the given number of real Snapshots.
	Sample    kernel.M64
	Snapshots float64
	White     float64 // one sample's
	Rank      int
	// Excess is the components' energy in one port, in units of White.
	Excess float64

	components   kernel.M32
	unwhitener   kernel.M32
	solver       *kernel.Cholesky
	whitened     bool
	plain, other []float32
	narrow       [4][]float32
	wide         [4][]float64
	probe, turn  []float32
}

// NewColour returns a colour for residuals of up to the given UE ports, rows of each, and width.
func NewColour(uePorts, dims, width int) *Colour {
	floats := kernel.Aligned[float32]
	c := &Colour{solver: kernel.NewCholesky(dims), plain: floats(uePorts * dims * width), other: floats(uePorts * dims * width), probe: floats(dims), turn: floats(dims * dims)}
	for i := range c.narrow {
		c.narrow[i], c.wide[i] = floats(dims*dims), kernel.Aligned[float64](dims*dims)
	}
	return c
}

// The uses of a colour's square scratch matrices.
const (
	leftOver, components, whitener, unwhitener = 0, 1, 2, 3
	sample, covariance, factor, root           = 0, 1, 2, 3
)

// Learn learns the colour of a residual.
func (c *Colour) Learn(r *Residual) {
	size := r.Space.Rows
	left := kernel.Shape(c.narrow[leftOver], size, r.Space.Basis.Cols)
	c.whitened = r.Whitened
	c.Plain = c.unwhiten(c.plain, r.Space, r.Weighted)
	sumSquares(left, r.Space, c.Plain, c.turn)
	c.Sample, c.Snapshots = kernel.Shape(c.wide[sample], size, size), float64(2*r.Ports)
	kernel.Widen(c.Sample, left.Columns(0, size))
	c.findComponents(left, r)
	kernel.Combine(c.Sample, 1/(c.White*float64(r.Ports)), c.Sample, 0, c.Sample)
}

// Unwhiten undoes the whitening of a frame that is like the residual last learnt from. The next call overwrites the result.
func (c *Colour) Unwhiten(s *wave.Space, frame kernel.M32) kernel.M32 {
	return c.unwhiten(c.other, s, frame)
}

func (c *Colour) unwhiten(data []float32, s *wave.Space, frame kernel.M32) kernel.M32 {
	if !c.whitened {
		return frame
	}
	plain := kernel.Shape(data, frame.Rows, frame.Cols)
	for u := range s.UEPorts {
		kernel.Mul(s.Of(plain, u), c.unwhitener.T(), s.Of(frame, u))
	}
	return plain
}

// findComponents takes the strongest components out of the sum of squares, for as long as they stand out of the rest.
func (c *Colour) findComponents(left kernel.M32, r *Residual) {
	whole, _ := diagonal(left)
	ports, taken := float64(r.Ports), 0.0
	white := func(rest float64, rank int) float64 {
		count := float64(r.Dims-rank) * (ports - float64(rank)/2)
		return max(min((rest+r.QuietNoise*r.QuietCount)/max(count+r.QuietCount, 1e-9), r.MostNoise), r.LeastNoise, leastShare*whole/ports)
	}
	all := kernel.Shape(c.narrow[components], left.Rows, left.Cols)
	// Something must be left to show the white noise, here or outside the user's delays.
	most := min(r.Dims, 2*r.Ports)
	if r.QuietCount < float64(most) {
		most /= 2
	}
	for c.Rank = 0; c.Rank < most; c.Rank++ {
		component := all.Slice(c.Rank, 1)
		energy := c.iterate(component, left)
		edge := edgeMargin * order.NoiseEdge(float64(r.Dims-c.Rank), c.Snapshots)
		if !(energy > leastShare*whole && energy > edge*ports*white(max(whole-taken-energy, 0), c.Rank+1)) {
			break
		}
		kernel.MulSub(left, left, component.Columns(0, left.Rows).T(), component)
		taken += energy
	}
	c.White, c.components = white(max(whole-taken, 0), c.Rank), all.Slice(0, c.Rank)
	c.Excess = max(taken/(ports*c.White)-float64(c.Rank), 0)
	kernel.Combine(c.components, float32(1/math.Sqrt(ports*c.White)), c.components, 0, c.components)
}

func diagonal(m kernel.M32) (sum float64, largest int) {
	for i := range m.Rows {
		if sum += float64(m.At(i, i)); m.At(i, i) > m.At(largest, largest) {
			largest = i
		}
	}
	return sum, largest
}

// iterate finds the strongest component by power iteration, and returns its energy.
// Taking it out leaves a valid covariance, whether or not the iteration has converged.
func (c *Colour) iterate(component, left kernel.M32) float64 {
	const iterations = 3
	_, largest := diagonal(left)
	probe := kernel.Shape(c.probe, 1, left.Cols)
	copy(component.Data(), left.Row(largest))
	for range iterations {
		kernel.Combine(probe, 1/max(kernel.Peak(component), 1e-30), component, 0, component)
		kernel.Mul(component, probe.Columns(0, left.Rows), left)
	}
	var along [1]float32
	if kernel.RowDots(along[:], component, probe); !(along[0] > 1e-30) {
		return 0
	}
	kernel.Combine(component, float32(1/math.Sqrt(float64(along[0]))), component, 0, component)
	return kernel.Energy(component)
}

// Whitener returns the matrix that takes a row of coordinates in the colour to one in white noise. The next call overwrites it.
// Later residuals are taken to have been through it.
func (c *Colour) Whitener() kernel.M32 { return c.whiten(c.narrow[whitener], c.narrow[unwhitener]) }

// whiten writes the whitener to data, and unless inverse is nil makes that the unwhitener.
func (c *Colour) whiten(data, inverse []float32) kernel.M32 {
	size := c.Sample.Rows
	square := func(use int) kernel.M64 { return kernel.Shape(c.wide[use], size, size) }
	wide := square(root).Slice(0, c.Rank)
	kernel.Widen(wide, c.components.Columns(0, size))
	kernel.Mul(square(covariance), wide.T(), wide)
	square(root).Clear()
	for i := range size {
		square(covariance).Row(i)[i]++
		square(root).Row(i)[i] = 1
	}
	copy(c.wide[factor], square(covariance).Data())
	c.solver.Factor(square(factor))
	c.solver.Backward(square(root))
	if inverse != nil {
		c.solver.Forward(square(covariance)) // UᵀU becomes U, the whitener's inverse
		c.unwhitener = kernel.Shape(inverse, size, size)
		kernel.Narrow(c.unwhitener, square(covariance))
	}
	result := kernel.Shape(data, size, c.components.Cols)
	result.Clear()
	kernel.Narrow(result.Columns(0, size), square(root))
	return result
}
