package calibration

import (
	"fmt"
	"math/cmplx"
	"slices"

	"extrap/dsp"
	"extrap/ndarray"
)

// MinMagnitude and MaxMagnitude bound a response. One outside them is a dead chain or a damaged file, and would overflow float32 frames.
const MinMagnitude, MaxMagnitude = 1e-12, 1e12

// A row of a file with coupling goes on after both bands with the format's version, and then its port's Coupling.
const (
	couplingVersion = 2
	couplingColumns = 1 + len(Coupling{})
)

// AppendRow appends one port's row of a response file. With no coupling it is of version 1, which has no mark.
func AppendRow(rows, receive, transmit []complex64, coupling *Coupling) []complex64 {
	if rows = append(append(rows, receive...), transmit...); coupling == nil {
		return rows
	}
	rows = append(rows, couplingVersion)
	for _, leak := range coupling {
		rows = append(rows, complex64(leak))
	}
	return rows
}

// loadFile returns one band's [port][tone] response, which starts at firstColumn in a file of both bands, and the coupling or nil.
// A file holds [ports, tones] of its band, [ports] for a flat response, or rows as AppendRow makes them. Masked samples may hold anything.
func loadFile(path string, g dsp.Geometry, tones, firstColumn int, deadPorts, missingTones []int) (response []complex64, coupling []Coupling, err error) {
	values, shape, err := ndarray.LoadNPY(path)
	if err != nil {
		return nil, nil, err
	}
	ports, bothBands, toneStep := g.Array.Ports(), g.Uplink.Tones+g.Downlink.Tones, 1
	switch {
	case slices.Equal(shape, []int{ports, bothBands + couplingColumns}):
		if coupling, err = readCoupling(values, ports, bothBands); err != nil {
			return nil, nil, fmt.Errorf("%s %w", path, err)
		}
	case slices.Equal(shape, []int{ports, bothBands}):
	case slices.Equal(shape, []int{ports, tones}):
		firstColumn = 0
	case slices.Equal(shape, []int{ports}) || slices.Equal(shape, []int{ports, 1}):
		firstColumn, toneStep = 0, 0
	default:
		return nil, nil, fmt.Errorf("%s has the shape %s, expected %s, %s for both bands, %s with coupling, or %s", path, ndarray.FormatShape(shape),
			ndarray.FormatShape([]int{ports, tones}), ndarray.FormatShape([]int{ports, bothBands}),
			ndarray.FormatShape([]int{ports, bothBands + couplingColumns}), ndarray.FormatShape([]int{ports}))
	}
	response = make([]complex64, ports*tones)
	columns, usableTones := len(values)/ports, unmasked(tones, missingTones)
	for _, port := range unmasked(ports, deadPorts) {
		for _, tone := range usableTones {
			value := values[port*columns+firstColumn+tone*toneStep]
			if magnitude := cmplx.Abs(value); !(magnitude >= MinMagnitude && magnitude <= MaxMagnitude) {
				return nil, nil, fmt.Errorf("%s holds %g at port %d, tone %d, expected a magnitude from %g to %g and no zeros",
					path, value, port, tone, MinMagnitude, MaxMagnitude)
			}
			response[port*tones+tone] = complex64(value)
		}
	}
	return response, coupling, nil
}

func readCoupling(values []complex128, ports, bothBands int) ([]Coupling, error) {
	coupling := make([]Coupling, ports)
	for port := range coupling {
		tail := values[port*(bothBands+couplingColumns)+bothBands:]
		if tail[0] != couplingVersion {
			return nil, fmt.Errorf("holds %g at port %d, column %d, expected the version %d: it is for other bands, or from a later extrap",
				tail[0], port, bothBands, couplingVersion)
		}
		copy(coupling[port][:], tail[1:])
	}
	return coupling, nil
}
