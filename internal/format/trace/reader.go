package trace

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/vmihailenco/msgpack/v5"
	"github.com/vmihailenco/msgpack/v5/msgpcode"
)

const (
	maxKeys     = 64
	maxKeyBytes = 64
)

// Reader streams a trace's frames.
type Reader struct {
	header  Header
	version int
	input   *bufio.Reader
	decoder *msgpack.Decoder
	scratch []byte
	frames  int
	cutOff  bool
}

// NewReader reads a trace's header.
func NewReader(input io.Reader) (*Reader, error) {
	r := &Reader{input: bufio.NewReaderSize(input, 1<<16)}
	r.decoder = msgpack.NewDecoder(r.input)
	if magic, err := r.take(len(Magic)); err != nil || string(magic) != Magic {
		return nil, errors.New("not an extrap trace")
	}
	sizes := map[string]*int{
		"version": &r.version, "ue_ports": &r.header.UEPorts, "ports": &r.header.Ports,
		"uplink_tones": &r.header.UplinkTones, "downlink_tones": &r.header.DownlinkTones,
	}
	err := r.readMap(func(key string) (err error) {
		switch {
		case sizes[key] != nil:
			*sizes[key], err = r.decoder.DecodeInt()
		case key == "config":
			r.header.Config, err = r.readString(MaxConfigBytes)
		default:
			err = r.skipValue()
		}
		return err
	})
	switch {
	case (r.version < oldestVersion || r.version > version) && (err == nil || r.version != 0):
		return nil, fmt.Errorf("the trace's version is %d, expected %d to %d", r.version, oldestVersion, version)
	case endedEarly(err):
		return nil, errors.New("the trace is truncated in its header")
	case err != nil:
		return nil, fmt.Errorf("the trace's header is damaged: %w", err)
	}
	if r.version == oldestVersion {
		r.header.UEPorts = 1
	}
	if err := r.header.validate(); err != nil {
		return nil, err
	}
	return r, nil
}

// Header returns the trace's header.
func (r *Reader) Header() Header { return r.header }

// Read fills dst with the next frame, and reuses its slices. After the last whole frame it
// returns io.EOF, also in a file that was cut off: see Warning.
func (r *Reader) Read(dst *Frame) error {
	if _, err := r.input.Peek(1); err != nil {
		return err
	}
	*dst = Frame{Uplink: dst.Uplink[:0], Downlink: dst.Downlink[:0]}
	err := r.readMap(func(key string) error { return r.readField(dst, key) })
	if err == nil && len(dst.Uplink) == 0 {
		err = errors.New("it has no uplink")
	} else if err == nil {
		err = r.header.check(dst)
	}
	if endedEarly(err) {
		r.cutOff = true
		return io.EOF
	}
	if err != nil {
		return fmt.Errorf("frame %d of the trace is damaged: %w", r.frames, err)
	}
	r.frames++
	return nil
}

// Warning describes the cut, once Read has met the end of a file that was cut off. Otherwise it is empty.
func (r *Reader) Warning() string {
	if !r.cutOff {
		return ""
	}
	return fmt.Sprintf("the trace is cut off inside a frame; the %d whole frames before it are read", r.frames)
}

func (r *Reader) readField(dst *Frame, key string) (err error) {
	switch key {
	case "arrival_ns":
		dst.ArrivalNs, err = r.decoder.DecodeInt64()
	case "tag":
		dst.Tag, err = r.decoder.DecodeUint64()
	case "user_id":
		var id uint64
		if id, err = r.decoder.DecodeUint64(); id > math.MaxUint32 {
			err = fmt.Errorf("it is %d, expected at most %d", id, uint32(math.MaxUint32))
		}
		dst.UserID = uint32(id)
	case "noise_power":
		dst.NoisePower, err = r.decoder.DecodeFloat64()
	case "uplink":
		dst.Uplink, err = r.readSamples(dst.Uplink, r.header.Ports*r.header.UplinkTones)
	case "downlink":
		dst.Downlink, err = r.readSamples(dst.Downlink, r.header.Ports*r.header.DownlinkTones)
	default:
		err = r.readSoundingField(dst, key)
	}
	return err
}

func (r *Reader) readSoundingField(dst *Frame, key string) (err error) {
	if code, _ := r.decoder.PeekCode(); code == msgpcode.Nil || r.version == oldestVersion { // there these keys were the writer's own
		return r.skipValue()
	}
	switch key {
	case "time_ns":
		dst.TimeNs, err = r.decoder.DecodeInt64()
	case "ue_ports":
		dst.UEPorts, err = r.decoder.DecodeInt()
	case "first_tone":
		dst.FirstTone, err = r.decoder.DecodeInt()
	case "tones":
		dst.Tones, err = r.decoder.DecodeInt()
	case "comb_offset":
		dst.CombOffset, err = r.decoder.DecodeInt()
		dst.HasCombOffset = true
	default:
		err = r.skipValue()
	}
	return err
}

// readMap calls readValue after each key.
func (r *Reader) readMap(readValue func(key string) error) error {
	code, err := r.decoder.PeekCode()
	if err != nil {
		return err
	}
	if !isMap(code) {
		return fmt.Errorf("it starts with byte %#02x, expected a msgpack map", code)
	}
	keys, err := r.decoder.DecodeMapLen()
	if err != nil {
		return err
	}
	if keys > maxKeys {
		return fmt.Errorf("it claims %d keys, expected at most %d", keys, maxKeys)
	}
	for range keys {
		key, err := r.readString(maxKeyBytes)
		if err != nil {
			return err
		}
		if err := readValue(key); err != nil {
			return fmt.Errorf("%q: %w", key, err)
		}
	}
	return nil
}

func (r *Reader) readString(maxBytes int) (string, error) {
	size, err := r.decoder.DecodeBytesLen()
	if err != nil || size < 0 { // nil
		return "", err
	}
	if size > maxBytes {
		return "", fmt.Errorf("a string claims %d bytes, expected at most %d", size, maxBytes)
	}
	text, err := r.take(size)
	return string(text), err
}

// readSamples takes any number of UE ports that the header allows, since the key that counts them may come later.
func (r *Reader) readSamples(dst []complex64, perUEPort int) ([]complex64, error) {
	size, err := r.decoder.DecodeBytesLen()
	if err != nil || size < 0 { // nil
		return dst[:0], err
	}
	if unit := bytesPerSample * perUEPort; size == 0 || size%unit != 0 || size/unit > max(r.header.UEPorts, 1) {
		return dst[:0], fmt.Errorf("it claims %d bytes, expected %d for each UE port", size, unit)
	}
	count := size / bytesPerSample
	stored, err := r.take(size)
	if err != nil {
		return dst[:0], err
	}
	dst = slices.Grow(dst[:0], count)[:count]
	for i := range dst {
		pair := binary.LittleEndian.Uint64(stored[bytesPerSample*i:])
		dst[i] = complex(math.Float32frombits(uint32(pair)), math.Float32frombits(uint32(pair>>32)))
	}
	return dst, nil
}

// skipValue passes over the value of a key that a later writer added. Containers are refused,
// because their nesting has no bound.
func (r *Reader) skipValue() error {
	code, err := r.decoder.PeekCode()
	switch {
	case err != nil:
		return err
	case msgpcode.IsString(code) || msgpcode.IsBin(code):
		_, err := r.readString(MaxConfigBytes)
		return err
	case isMap(code) || msgpcode.IsFixedArray(code) || code == msgpcode.Array16 || code == msgpcode.Array32 || msgpcode.IsExt(code):
		return errors.New("an unknown key holds a container, expected a number, a string or bytes")
	}
	return r.decoder.Skip()
}

// take returns the next bytes, which are valid until it is called again.
func (r *Reader) take(size int) ([]byte, error) {
	r.scratch = slices.Grow(r.scratch[:0], size)[:size]
	_, err := io.ReadFull(r.input, r.scratch)
	return r.scratch, err
}

func isMap(code byte) bool {
	return msgpcode.IsFixedMap(code) || code == msgpcode.Map16 || code == msgpcode.Map32
}

func endedEarly(err error) bool { return errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) }
