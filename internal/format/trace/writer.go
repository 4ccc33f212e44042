package trace

import (
	"bufio"
	"encoding/binary"
	"io"
	"math"

	"github.com/vmihailenco/msgpack/v5"
)

// Writer appends frames to a trace. It buffers: call Flush at the end, and whenever the
// frames so far should survive a crash. Write allocates nothing.
type Writer struct {
	header  Header
	buffer  *bufio.Writer // keeps the first error, so that a record's last write reports for all
	encoder *msgpack.Encoder
	samples []byte
}

// NewWriter starts a trace, and writes its header through to w.
func NewWriter(w io.Writer, header Header) (*Writer, error) {
	if err := header.validate(); err != nil {
		return nil, err
	}
	buffer := bufio.NewWriterSize(w, 1<<18)
	t := &Writer{
		header: header, buffer: buffer, encoder: msgpack.NewEncoder(buffer),
		samples: make([]byte, bytesPerSample*max(header.UEPorts, 1)*header.Ports*max(header.UplinkTones, header.DownlinkTones)),
	}
	_, _ = buffer.WriteString(Magic)
	_ = t.encoder.EncodeMapLen(6)
	_ = t.key("version").EncodeInt(version)
	_ = t.key("config").EncodeString(header.Config)
	_ = t.key("ports").EncodeInt(int64(header.Ports))
	_ = t.key("uplink_tones").EncodeInt(int64(header.UplinkTones))
	_ = t.key("downlink_tones").EncodeInt(int64(header.DownlinkTones))
	_ = t.key("ue_ports").EncodeInt(int64(max(header.UEPorts, 1)))
	return t, t.Flush()
}

func (w *Writer) key(name string) *msgpack.Encoder {
	_ = w.encoder.EncodeString(name)
	return w.encoder
}

// Write appends a frame. Of its sounding, only what differs from the default is stored.
func (w *Writer) Write(frame *Frame) error {
	if err := w.header.check(frame); err != nil {
		return err
	}
	sounding := [...]struct {
		key   string
		value int64
		isSet bool
	}{
		{"time_ns", frame.TimeNs, frame.TimeNs != 0},
		{"ue_ports", int64(frame.UEPorts), frame.UEPorts > 1},
		{"first_tone", int64(frame.FirstTone), frame.FirstTone != 0},
		{"tones", int64(frame.Tones), frame.Tones != 0},
		{"comb_offset", int64(frame.CombOffset), frame.HasCombOffset},
	}
	keys := 5 + min(len(frame.Downlink), 1)
	for _, field := range sounding {
		if field.isSet {
			keys++
		}
	}
	_ = w.encoder.EncodeMapLen(keys)
	_ = w.key("arrival_ns").EncodeInt(frame.ArrivalNs)
	_ = w.key("tag").EncodeUint(frame.Tag)
	_ = w.key("user_id").EncodeUint(uint64(frame.UserID))
	_ = w.key("noise_power").EncodeFloat64(frame.NoisePower)
	for _, field := range sounding {
		if field.isSet {
			_ = w.key(field.key).EncodeInt(field.value)
		}
	}
	if err := w.writeSamples("uplink", frame.Uplink); err != nil || len(frame.Downlink) == 0 {
		return err
	}
	return w.writeSamples("downlink", frame.Downlink)
}

func (w *Writer) writeSamples(name string, samples []complex64) error {
	for i, sample := range samples {
		binary.LittleEndian.PutUint32(w.samples[bytesPerSample*i:], math.Float32bits(real(sample)))
		binary.LittleEndian.PutUint32(w.samples[bytesPerSample*i+4:], math.Float32bits(imag(sample)))
	}
	return w.key(name).EncodeBytes(w.samples[:bytesPerSample*len(samples)])
}

// Flush writes all buffered frames through.
func (w *Writer) Flush() error { return w.buffer.Flush() }
