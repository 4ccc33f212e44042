package raytrace

import "math"

// layout is a site's buildings, and the rectangle about the origin in which the mast and the users stand.
type layout struct {
	buildings             []building
	halfLength, halfWidth float64
}

func (l *layout) add(centre vec, turnRad, length, width, height float64) {
	l.buildings = append(l.buildings, building{centre: centre, axis: heading(turnRad), halfLength: length / 2, halfWidth: width / 2, height: height})
}

func (l *layout) drawPoint(r random) vec {
	return vec{x: r.uniform(-l.halfLength, l.halfLength), y: r.uniform(-l.halfWidth, l.halfWidth)}
}

func drawHeight(r random, typical, spread float64) float64 {
	return min(max(typical*math.Exp(spread*r.NormFloat64()), 3), 200)
}

// openLand scatters a few buildings of any size and direction.
func openLand(r random, buildings int, halfSize float64) layout {
	l := layout{halfLength: halfSize, halfWidth: halfSize}
	for range buildings {
		l.add(l.drawPoint(r), r.angle(), halfSize*r.uniform(0.15, 0.6), halfSize*r.uniform(0.1, 0.25), drawHeight(r, 18, 0.6))
	}
	return l
}

// suburb puts low houses, loosely aligned, on some of a grid's plots.
func suburb(r random) layout {
	const plots = 6
	pitch, built, disorder := r.uniform(22, 55), r.uniform(0.3, 0.75), r.sometimes(0.7, r.logUniform(0.02, 1))
	l := layout{halfLength: pitch * plots / 2, halfWidth: pitch * plots / 2}
	for plot := range plots * plots {
		if r.chance(built) {
			centre := vec{x: float64(plot/plots) + r.uniform(0.3, 0.7), y: float64(plot%plots) + r.uniform(0.3, 0.7)}.scale(pitch)
			l.add(centre.sub(vec{x: l.halfLength, y: l.halfWidth}), disorder*r.NormFloat64(), r.uniform(8, 20), r.uniform(7, 14), drawHeight(r, 7, 0.3))
		}
	}
	return l
}

// blocks is a grid of streets. Some blocks are squares, and some are only partly built on.
func blocks(r random, blockSize, streetWidth, typicalHeight float64) layout {
	columns, rows := r.between(3, 6), r.between(3, 5)
	length, width := blockSize*r.uniform(1, 1.6), blockSize
	built, partial, heightSpread := r.uniform(0.6, 1), r.uniform(0, 0.8), r.uniform(0.1, 0.7)
	disorder := r.sometimes(0.5, r.logUniform(0.005, 0.3))
	l := layout{halfLength: float64(columns) * (length + streetWidth) / 2, halfWidth: float64(rows) * (width + streetWidth) / 2}
	for block := range columns * rows {
		if !r.chance(built) {
			continue
		}
		freeX, freeY := length*r.sometimes(partial, r.uniform(0, 0.6)), width*r.sometimes(partial, r.uniform(0, 0.6))
		centre := vec{
			x: (float64(block/rows)+0.5)*(length+streetWidth) - l.halfLength + freeX*r.uniform(-0.5, 0.5),
			y: (float64(block%rows)+0.5)*(width+streetWidth) - l.halfWidth + freeY*r.uniform(-0.5, 0.5),
		}
		l.add(centre, disorder*r.NormFloat64(), length-freeX, width-freeY, drawHeight(r, typicalHeight, heightSpread))
	}
	return l
}

// canyon is one street along x between two rows of buildings, with alleys and cross streets.
func canyon(r random, streetWidth, length, typicalHeight float64) layout {
	depth, frontage := r.uniform(12, 40), length*r.logUniform(0.1, 0.6)
	crossings, heightSpread := r.uniform(0, 0.8), r.uniform(0, 0.5)
	setback, disorder := r.sometimes(0.5, r.uniform(0, 4)), r.sometimes(0.3, r.logUniform(0.002, 0.03))
	// Users also stand a little way into the cross streets.
	l := layout{halfLength: length / 2, halfWidth: streetWidth/2 + r.sometimes(0.5, depth)}
	for _, side := range []float64{-1, 1} {
		for x := -length / 2; x < length/2; {
			front := frontage * r.uniform(0.5, 1.5)
			centre := vec{x: x + front/2, y: side * (streetWidth/2 + setback*r.Float64() + depth/2)}
			l.add(centre, disorder*r.NormFloat64(), front, depth, drawHeight(r, typicalHeight, heightSpread))
			x += front + r.uniform(0.5, 3) + r.sometimes(crossings, r.uniform(8, 30))
		}
		if r.chance(0.35) { // the street ends at a T-junction
			l.add(vec{x: side * (length/2 + streetWidth + depth/2)}, 0.1*r.NormFloat64(), depth, streetWidth+2*depth, drawHeight(r, typicalHeight, heightSpread))
		}
	}
	return l
}
