package raytrace

import (
	"math"
	"math/cmplx"
)

// wedge is the open angle about a right-angled edge, over π.
const wedge = 1.5

// diffract applies the uniform theory of diffraction (Kouyoumjian and Pathak), with each face's reflection
// term weighted by its Fresnel coefficient (Luebbers). reducedM is s·s′/(s + s′) of the lengths before and after.
func (f field) diffract(in, out vec, e *edge, reducedM, wavelength float64) field {
	k := 2 * math.Pi / wavelength
	sinSkew := in.cross(e.direction).length()
	from, to := e.angle(in.scale(-1)), e.angle(out)
	if from > to { // the coefficient is reciprocal; this keeps the choice of faces so too
		from, to = to, from
	}
	kL := k * reducedM * sinSkew * sinSkew
	shadow := boundaryTerm(math.Pi+(to-from), kL) + boundaryTerm(math.Pi-(to-from), kL)
	near, far := boundaryTerm(math.Pi-(to+from), kL), boundaryTerm(math.Pi+(to+from), kL)
	m := e.wall.building.material
	nearSoft, nearHard := m.fresnel(sinSkew * math.Abs(math.Sin(from)))
	farSoft, farHard := m.fresnel(sinSkew * math.Abs(math.Sin(wedge*math.Pi-to)))
	scale := -cmplx.Rect(1/(2*wedge*math.Sqrt(2*math.Pi*k)*sinSkew), -math.Pi/4)
	soft, hard := scale*(shadow+nearSoft*near+farSoft*far), scale*(shadow+nearHard*near+farHard*far)
	return f.turn(in, out, normalTo(in, e.direction), normalTo(out, e.direction), hard, soft)
}

// angle returns a direction's angle about the edge, from 0 on one face to wedge·π on the other.
func (e *edge) angle(direction vec) float64 {
	angle := math.Atan2(direction.dot(e.wall.normal), direction.dot(e.face))
	if angle < -math.Pi/4 {
		angle += 2 * math.Pi
	}
	return angle
}

// boundaryTerm is cot(angle/2n)·F(kL·a). It jumps where a direct or reflected ray ends, by as much as that ray.
func boundaryTerm(angle, kL float64) complex128 {
	offset := math.Remainder(angle, 2*wedge*math.Pi)
	if math.Abs(offset) < 1e-9 {
		offset = 1e-9
	}
	sin := math.Sin(offset / 2)
	return transition(2*kL*sin*sin) * complex(1/math.Tan(offset/(2*wedge)), 0)
}

// transition is F(x) = 2j·√x·exp(jx)·∫ exp(−jτ²) dτ from √x on, to within 0.02.
func transition(x float64) complex128 {
	if x > 5.5 {
		u := 1 / x
		return complex(1-u*u*(0.75-4.6875*u*u), u*(0.5-1.875*u*u))
	}
	z := math.Sqrt(2 * x / math.Pi)
	f, g := fresnelAuxiliary(z)
	return complex(math.Pi*z*f, math.Pi*z*g)
}

// fresnelAuxiliary approximates the auxiliary functions of the Fresnel integrals, for z ≥ 0, to within 0.002.
func fresnelAuxiliary(z float64) (f, g float64) {
	return (1 + 0.926*z) / (2 + z*(1.792+3.104*z)), 1 / (2 + z*(4.142+z*(3.492+6.67*z)))
}

// knifeEdge returns the field behind a screen, relative to free space and without the detour's phase.
func knifeEdge(detourM, wavelength float64) complex128 {
	f, g := fresnelAuxiliary(2 * math.Sqrt(max(detourM, 0)/wavelength))
	return complex(0.5, 0.5) * complex(g, -f)
}
