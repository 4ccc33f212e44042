package normal

import (
	"extrap/dsp/internal/kernel"
	"extrap/dsp/internal/layout"
	"extrap/dsp/internal/wave"
)

// thinGains returns Bᴴ times the array response of each of the gains' unknowns.
func (s *System) thinGains() kernel.M64 {
	return kernel.Shape(s.thinData, s.thin[0].Rows, s.parts*s.padded)
}

// colouredGains fills the upper triangle of the gains' matrix, which is zero, under interference.
func (s *System) colouredGains(matrix kernel.M64) {
	thin := s.thinGains()
	for part := range s.parts {
		plain := s.thin[part].Columns(layout.Plain*s.padded, s.padded)
		kernel.Combine(thin.Columns(part*s.padded, s.padded), 1, plain, 0, plain)
		s.overArray(s.block(matrix, part, part), wave.Itself, wave.Itself, kernel.Repeat(s.ones[:s.padded], s.waves))
	}
	kernel.SubGram(matrix, thin)
	for row := range s.parts {
		for column := row; column < s.parts; column++ {
			s.timesTone(s.block(matrix, row, column), wave.Itself, wave.Itself)
		}
	}
}

// colouredSlopes fills the upper triangle of the slopes' matrix, which is zero, and the couplings, under interference.
func (s *System) colouredSlopes(matrix kernel.M64, coherence kernel.M64) {
	for row := range 3 {
		for column := row; column < 3; column++ {
			s.overArray(s.block(matrix, row, column), row, column, coherence)
		}
	}
	overArray, overTones := s.plainFactors()
	thinGains := s.thinGains()
	rows := thinGains.Rows
	both := kernel.Shape(s.thinData[rows*thinGains.Cols:], 2*rows, matrix.Cols)
	thin, term := both.Slice(0, rows), both.Slice(rows, rows)
	for u := range s.looks / s.pols {
		gains, coupling := s.gainRows.Slice(u*s.parts, s.parts), s.couplings[u]
		coupling.Clear()
		thin.Clear()
		for part := range s.parts {
			kernel.Multiply(term, 1, s.thin[part], kernel.Repeat(gains.Row(part), rows))
			kernel.Combine(thin, 1, thin, 1, term)
			kernel.Multiply(coupling.Slice(part*s.padded, s.waves), 1, overArray, kernel.Repeat(gains.Row(part), s.waves))
		}
		kernel.SubGram(matrix, thin)
		kernel.MulSub(coupling, coupling, thinGains.T(), thin)
		for part := range s.parts {
			band := coupling.Slice(part*s.padded, s.waves)
			kernel.Multiply(band, 1, band, overTones)
		}
	}
	for row := range layout.ToneAxis {
		band := matrix.Slice(row*s.padded, s.waves)
		kernel.Multiply(band, 1, band, overTones)
	}
	s.timesTone(s.block(matrix, layout.ToneAxis, layout.ToneAxis), layout.ToneAxis, layout.ToneAxis)
}

// plainFactors returns the two factors of the waves' inner products with their derivatives, as [wave][axis][padded wave].
func (s *System) plainFactors() (overArray, overTones kernel.M64) {
	size := 3 * s.padded
	overArray, overTones = kernel.Shape(s.plainData, s.waves, size), kernel.Shape(s.plainData[s.waves*size:], s.waves, size)
	ones := kernel.Repeat(s.ones[:s.padded], s.waves)
	for axis := range 3 {
		scale, tone := s.toneFactor(wave.Itself, axis)
		s.overArray(s.block(overArray, 0, axis), wave.Itself, axis, ones)
		kernel.Multiply(s.block(overTones, 0, axis), scale, *tone, ones)
	}
	return overArray, overTones
}
