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
func (s *System) colouredSlopes(matrix kernel.M64, waves []wave.Wave, coherence kernel.M64) {
	for row := range 3 {
		for column := row; column < 3; column++ {
			s.overArray(s.block(matrix, row, column), row, column, coherence)
		}
	}
	thinGains := s.thinGains()
	rows := thinGains.Rows
	both := kernel.Shape(s.thinData[rows*thinGains.Cols:], 2*rows, matrix.Cols)
	thin, term := both.Slice(0, rows), both.Slice(rows, rows)
	for u := range s.looks / s.pols {
		gains, coupling := s.gainRows(waves, u), s.couplings[u]
		coupling.Clear()
		thin.Clear()
		for part := range s.parts {
			kernel.Multiply(term, 1, s.thin[part], kernel.Repeat(gains.Row(part), rows))
			kernel.Combine(thin, 1, thin, 1, term)
			for axis := range 3 {
				s.overArray(s.block(coupling, part, axis), wave.Itself, axis, kernel.Repeat(gains.Row(part)[:s.padded], s.waves))
			}
		}
		kernel.SubGram(matrix, thin)
		kernel.MulSub(coupling, coupling, thinGains.T(), thin)
		for part := range s.parts {
			for axis := range 3 {
				s.timesTone(s.block(coupling, part, axis), wave.Itself, axis)
			}
		}
	}
	for row := range 3 {
		for column := row; column < 3; column++ {
			s.timesTone(s.block(matrix, row, column), row, column)
		}
	}
}

// gainRows returns each part of a UE port's gains, repeated for the three axes.
func (s *System) gainRows(waves []wave.Wave, uePort int) kernel.M64 {
	rows := kernel.Shape(s.rowData, s.parts, 3*s.padded)
	rows.Clear()
	for pol := range s.pols {
		re, im := rows.Row(pol), rows.Row(s.pols+pol)
		for i := range waves {
			g := complex128(waves[i].Gain[uePort*s.pols+pol])
			for at := i; at < len(re); at += s.padded {
				re[at], im[at] = real(g), imag(g)
			}
		}
	}
	return rows
}
