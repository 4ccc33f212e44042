package raytrace

import (
	"math"
	"math/cmplx"
)

// material is a smooth or slightly rough half-space.
type material struct {
	permittivity complex128 // relative, with a negative imaginary part for loss
	roughness    float64    // rms height, in wavelengths
}

func drawMaterial(r random, lowPermittivity, highPermittivity float64) material {
	permittivity := r.logUniform(lowPermittivity, highPermittivity)
	return material{complex(permittivity, -permittivity*r.logUniform(0.003, 0.3)), r.sometimes(0.3, r.uniform(0, 0.12))}
}

// drawGround spans dry sand and asphalt to wet earth.
func drawGround(r random) material { return drawMaterial(r, 3, 30) }

// drawFacade spans wood, brick, concrete and glass, and now and then metal or coated glass.
func drawFacade(r random) material {
	if r.chance(0.08) {
		return material{permittivity: complex(1, -r.logUniform(30, 1e6))}
	}
	return drawMaterial(r, 2, 15)
}

// fresnel returns the reflection coefficients for a field across and in the plane of incidence.
// Their signs are those of field.turn: both tend to −1 at grazing incidence.
func (m material) fresnel(cosIncidence float64) (across, within complex128) {
	cos := complex(cosIncidence, 0)
	root := cmplx.Sqrt(m.permittivity - 1 + cos*cos)
	across, within = (cos-root)/(cos+root), (m.permittivity*cos-root)/(m.permittivity*cos+root)
	if m.roughness == 0 {
		return across, within
	}
	phase := 2 * math.Pi * m.roughness * cosIncidence
	coherent := complex(math.Exp(-2*phase*phase), 0)
	return coherent * across, coherent * within
}

// field is a ray's complex electric field vector.
type field struct{ re, im vec }

// polarization returns the unit field of an antenna slanted from vertical, for a ray in a direction.
func polarization(direction vec, slantRad float64) vec {
	level := normalTo(direction, up)
	sin, cos := math.Sincos(slantRad)
	return level.cross(direction).scale(cos).add(level.scale(sin))
}

func (f field) along(v vec) complex128 { return complex(f.re.dot(v), f.im.dot(v)) }

// turn carries the field from one direction to another. Its component along sideIn goes to sideOut times
// side, and the one along sideIn × in goes to sideOut × out times other.
func (f field) turn(in, out, sideIn, sideOut vec, side, other complex128) field {
	side *= f.along(sideIn)
	other *= f.along(sideIn.cross(in))
	otherOut := sideOut.cross(out)
	return field{
		sideOut.scale(real(side)).add(otherOut.scale(real(other))),
		sideOut.scale(imag(side)).add(otherOut.scale(imag(other))),
	}
}

func (f field) reflect(in, out, normal vec, m material) field {
	across, within := m.fresnel(math.Abs(in.dot(normal)))
	side := normalTo(in, normal)
	return f.turn(in, out, side, side, across, within)
}

// redirect keeps the vertical and the level component as they are.
func (f field) redirect(in, out vec) field {
	return f.turn(in, out, normalTo(in, up), normalTo(out, up), 1, 1)
}
