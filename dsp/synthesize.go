package dsp

import (
	"math"

	kernel "extrap/dsp/internal/folded"
)

// synthesizer sums separable terms into a downlink frame.
type synthesizer struct {
	converter
	folder    *folder
	local     localBasis
	frame     []kernel.CVec
	steerings []steering
	tones     []kernel.CVec
	terms     [2][]kernel.Term // by polarization
	scale     float64          // of the output; terms are kept near 1, where float32 is safe
	steered   int
}

// termsPerPath allows each path its own term and a cluster's correction.
const termsPerPath = 1 + spatialTerms

func newSynthesizer(g Geometry, maxPaths int) *synthesizer {
	l := newLayout(g.Array, g.Downlink, nil, g.Uplink.CentreHz())
	s := &synthesizer{converter: newConverter(g, l), folder: newFolder(l, nil), local: newLocalBasis(l), frame: l.newFrame(), steerings: l.newSteerings(2 * maxPaths)}
	s.tones = aligned[kernel.CVec](l.pols * termsPerPath * maxPaths * l.Blocks)
	for pol := range l.pols {
		s.terms[pol] = make([]kernel.Term, 0, termsPerPath*maxPaths)
	}
	return s
}

// begin starts a frame that holds the paths.
func (s *synthesizer) begin(paths []Path) {
	s.terms[0], s.terms[1], s.steered, s.scale = s.terms[0][:0], s.terms[1][:0], 0, 0
	for i := range paths {
		s.scale = max(s.scale, math.Sqrt(paths[i].Power()))
	}
	if s.scale == 0 {
		return
	}
	for i := range paths {
		w := s.wave(&paths[i], 1/s.scale)
		steering := s.nextSteering(&w.turns)
		for pol := range s.pols {
			s.addTerm(pol, steering, false, false, &[4]complex64{complex64(w.gain[pol])})
		}
	}
}

func (s *synthesizer) nextSteering(turns *[3]float64) *steering {
	steering := &s.steerings[s.steered]
	s.steered++
	s.steer(steering, turns)
	return steering
}

// addTerm adds a steering, or its derivative by an array slope, times a polynomial over the tones.
func (s *synthesizer) addTerm(pol int, steering *steering, innerSlope, outerSlope bool, polynomial *[4]complex64) {
	tones := s.tones[(pol*cap(s.terms[pol])+len(s.terms[pol]))*s.Blocks:][:s.Blocks]
	kernel.Modulate(tones, steering.carrier, s.legendre, polynomial)
	s.terms[pol] = append(s.terms[pol], kernel.NewTerm(steering.table, innerSlope, outerSlope, tones, &s.Shape))
}

// addLocal adds a combination of the local basis about a steering.
func (s *synthesizer) addLocal(pol int, about *steering, coefficients *localCoefficients) {
	for term, polynomial := range coefficients {
		scaleAll(&polynomial, s.local.normOf[term])
		s.addTerm(pol, about, s.local.beamOf[term] == 1+innerAxis, s.local.beamOf[term] == 1+outerAxis, &polynomial)
	}
}

// finish writes the sum to a [port][tone] frame, and returns its power, summed over the polarizations.
func (s *synthesizer) finish(dst []complex64) (power float64) {
	for pol := range s.pols {
		power += float64(kernel.Accumulate(s.polarization(s.frame, pol), s.zero, s.terms[pol], &s.Shape))
	}
	s.folder.unfold(dst, s.frame, float32(s.scale))
	return power * s.scale * s.scale / float64(len(dst)/s.pols)
}
