package frames

import (
	"encoding/binary"
	"slices"
	"strings"
	"testing"

	"extrap/internal/testenv"
)

// stored lays the 3 frames of a ramp out in buffers of a length, with each sample where place says.
func stored(length int, place func(port, tone int) int) []complex64 {
	buffers := make([]complex64, 3*length)
	for i, z := range ramp(840) {
		buffers[i/280*length+place(i%280/7, i%7)] = z
	}
	return buffers
}

func uplinks(t *testing.T, p *Pairs, err error) (all []complex64) {
	t.Helper()
	must(t, err)
	for _, frame := range readAll(t, p) {
		all = append(all, frame.Uplink...)
	}
	return all
}

func TestAConventionHoldsForTheUplinkTheTruthAndTheAnswer(t *testing.T) {
	conjugated := ramp(840)
	for i, z := range conjugated {
		conjugated[i] = complex(real(z), -imag(z))
	}
	for convention, file := range map[Convention][]complex64{
		{FFTOrder: true}:                     stored(280, func(p, k int) int { return 7*p + (k+4)%7 }), // numpy's ifftshift
		{ReverseTones: true}:                 stored(280, func(p, k int) int { return 7*p + 6 - k }),
		{Conjugate: true}:                    conjugated,
		{PortOrder: "columns,rows,p"}:        stored(280, func(p, k int) int { return 7*(p%20*2+p/20) + k }),
		{PortOrder: "polarizations, r, col"}: stored(280, func(p, k int) int { return 7*(p/20*20+p%4*5+p%20/4) + k }),
	} {
		path := writeFile(t, npyBytes(t, file, 3, 40, 7))
		p, err := OpenInput(path, path, panelConfig(), Options{Convention: convention})
		must(t, err)
		last := readAll(t, p)[2]
		if !slices.Equal(last.Uplink, ramp(840)[560:]) || !slices.Equal(last.Downlink, last.Uplink) || !slices.Equal(p.InUsersConvention(last.Downlink), file[560:]) {
			t.Errorf("%+v gives the wrong samples", convention)
		}
	}
	for _, order := range []string{"rows,columns", "p,r,r", "p,c,tones"} {
		_, err := OpenInput("unread", "", panelConfig(), Options{Convention: Convention{PortOrder: order}})
		testenv.WantError(t, err, "--port-order", order)
	}
}

func TestApplyInputReadsAHostsBuffers(t *testing.T) {
	c := panelConfig()
	c.Input.Format, c.Input.PortStride, c.Input.ToneStride = "int16", 16, 2
	for port := range 40 {
		c.Input.PortMap = append(c.Input.PortMap, 39-port)
	}
	place := func(port, tone int) int { return (39-port)*16 + 2*tone }
	raw := func(buffers []complex64) (data []byte) {
		for _, z := range buffers {
			data = binary.LittleEndian.AppendUint16(binary.LittleEndian.AppendUint16(data, uint16(int16(real(z)))), uint16(int16(imag(z))))
		}
		return data
	}
	applied := Options{Convention: Convention{ApplyInput: true}}
	for name, data := range map[string][]byte{
		"an array":    npyBytes(t, stored(640, place), 3, 40, 16),
		"a flat one":  npyBytes(t, stored(637, place), 3, 637),
		"a dump":      raw(stored(640, place)),
		"a tight one": raw(stored(637, place)),
	} {
		if p, err := OpenInput(writeFile(t, data), "", c, applied); !slices.Equal(uplinks(t, p, err), ramp(840)) {
			t.Errorf("%s gives the wrong samples", name)
		}
	}
	_, err := OpenInput(writeFile(t, rampBytes(t, 3, 40, 7)), "", c, applied)
	testenv.WantError(t, err, "[3, 40, 7], expected 637 to 640")
	_, err = OpenInput(writeFile(t, rampBytes(t, 3, 40, 16)), "", c, quiet)
	testenv.WantError(t, err, "--apply-input applies input.port_stride, input.tone_stride, input.port_map")
}

func TestInputKeysThatAreNotAppliedDrawAWarning(t *testing.T) {
	c := panelConfig()
	c.Input.PortStride, c.Input.Conjugate = 1, true
	array := writeFile(t, rampBytes(t, 3, 40, 7))
	warnings := func(path string, convention Convention) (text string) {
		readInput(t, path, "", c, Options{Convention: convention, Warn: func(message string) { text += message }})
		return text
	}
	if text := warnings(array, Convention{}); !strings.Contains(text, "input.port_stride, input.conjugate") || !strings.Contains(text, "--apply-input") {
		t.Errorf("got %q", text)
	}
	if text := warnings(array, Convention{ApplyInput: true}) + warnings(writeFile(t, traceBytes(t, 3, false)), Convention{}); text != "" {
		t.Errorf("got %q with the flag, or for a trace", text)
	}
}

func TestAPreviewConsumesNothing(t *testing.T) {
	shown, count := 0, PreviewFrames+2
	p, err := OpenInput(writeFile(t, rampBytes(t, count, 40, 7)), "", panelConfig(), Options{Watch: func(first Preview) error {
		shown = len(first.Frames)
		return nil
	}})
	if !slices.Equal(uplinks(t, p, err), ramp(count*280)) || shown != PreviewFrames {
		t.Errorf("%d frames were shown, or the wrong ones are read", shown)
	}
}

func TestTheConfigurationsUEPortsNeedNoFlag(t *testing.T) {
	c := panelConfig()
	c.Uplink.UEPorts = 4
	if all := readInput(t, writeFile(t, rampBytes(t, 3, 2, 40, 7)), "", c, quiet); len(all) != 3 || all[0].UEPorts != 2 {
		t.Errorf("got %d frames of %d UE ports", len(all), all[0].UEPorts)
	}
	if all := readInput(t, writeFile(t, rampBytes(t, 4, 40, 7)), "", c, quiet); len(all) != 4 {
		t.Errorf("got %d frames, expected 4 of one UE port", len(all))
	}
}
