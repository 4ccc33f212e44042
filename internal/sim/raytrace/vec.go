package raytrace

import "math"

const degree = math.Pi / 180

// vec is a point or a direction; z is up.
type vec struct{ x, y, z float64 }

var up = vec{z: 1}

func heading(azimuthRad float64) vec {
	sin, cos := math.Sincos(azimuthRad)
	return vec{x: cos, y: sin}
}

func (a vec) add(b vec) vec       { return vec{a.x + b.x, a.y + b.y, a.z + b.z} }
func (a vec) sub(b vec) vec       { return vec{a.x - b.x, a.y - b.y, a.z - b.z} }
func (a vec) scale(s float64) vec { return vec{s * a.x, s * a.y, s * a.z} }
func (a vec) dot(b vec) float64   { return a.x*b.x + a.y*b.y + a.z*b.z }
func (a vec) length() float64     { return math.Sqrt(a.dot(a)) }
func (a vec) unit() vec           { return a.scale(1 / a.length()) }

func (a vec) cross(b vec) vec {
	return vec{a.y*b.z - a.z*b.y, a.z*b.x - a.x*b.z, a.x*b.y - a.y*b.x}
}

func (a vec) atHeight(z float64) vec { return vec{a.x, a.y, z} }

// left returns a level direction turned a quarter anticlockwise, seen from above.
func (a vec) left() vec { return vec{x: -a.y, y: a.x} }

// towards returns the point a fraction of the way to b.
func (a vec) towards(b vec, fraction float64) vec { return a.add(b.sub(a).scale(fraction)) }

// normalTo returns a unit vector at right angles to two unit vectors, even if they are parallel.
func normalTo(a, b vec) vec {
	for _, other := range [...]vec{b, up} {
		if n := a.cross(other); n.dot(n) > 1e-18 {
			return n.unit()
		}
	}
	return vec{x: 1}
}
