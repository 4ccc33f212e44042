package frames

import (
	"errors"
	"fmt"
	"io"
	"os"

	"extrap/internal/format/trace"
	"extrap/ndarray"
)

// traceSource reads a trace twice: first to count and check its frames, then to hand them out.
type traceSource struct {
	reader                 *trace.Reader
	count, withTruth, next int
	downlink, hasRequests  bool
	frame                  trace.Frame
}

func readTrace(file *ndarray.File) (*trace.Reader, error) {
	return trace.NewReader(io.NewSectionReader(file, 0, file.Size()))
}

func openTrace(file *ndarray.File, want *Shape, options Options) (*traceSource, error) {
	scan, err := readTrace(file)
	if err != nil {
		return nil, err
	}
	if err := checkTraceShape(scan.Header(), *want); err != nil {
		return nil, err
	}
	s := &traceSource{downlink: want.Downlink}
	mostUEPorts := 0
	for err = scan.Read(&s.frame); err == nil; err = scan.Read(&s.frame) {
		s.count++
		f := &s.frame
		s.hasRequests = s.hasRequests || f.UserID != 0 || f.TimeNs != 0 || f.FirstTone != 0 || f.Tones != 0 || f.HasCombOffset || f.NoisePower != 0
		mostUEPorts = max(mostUEPorts, s.frame.UEPorts)
		if len(s.frame.Downlink) > 0 {
			s.withTruth++
		}
	}
	if !errors.Is(err, io.EOF) {
		return nil, err
	}
	if warning := scan.Warning(); warning != "" {
		options.Warn(warning)
	}
	if want.UEPorts != 0 && want.UEPorts < mostUEPorts {
		return nil, fmt.Errorf("the trace has frames of %d UE ports, expected at most %d from --ue-ports or the uplink", mostUEPorts, want.UEPorts)
	}
	if want.UEPorts == 0 && mostUEPorts > 1 {
		want.UEPorts = mostUEPorts
	}
	if want.Downlink && s.withTruth < s.count {
		return nil, fmt.Errorf("%d of the trace's %d frames have a true downlink, expected all", s.withTruth, s.count)
	}
	s.reader, err = readTrace(file)
	return s, err
}

func checkTraceShape(header trace.Header, want Shape) error {
	band, tones := "uplink", header.UplinkTones
	if want.Downlink {
		band, tones = "downlink", header.DownlinkTones
	}
	if header.Ports != want.Ports() || tones != want.Tones {
		return fmt.Errorf("the trace's %s has %d ports × %d tones, expected %d × %d from the configuration", band, header.Ports, tones, want.Ports(), want.Tones)
	}
	return nil
}

func (s *traceSource) frames() int { return s.count }

func (s *traceSource) readFrame(dst *trace.Frame) error {
	if s.next == s.count {
		return io.EOF
	}
	s.next++
	err := s.reader.Read(dst)
	if errors.Is(err, io.EOF) {
		return ndarray.ErrTruncated // since it was counted
	}
	return err
}

func (s *traceSource) read(dst []complex64) error {
	err := s.readFrame(&s.frame)
	clear(dst) // a frame may hold fewer UE ports than the most
	if s.downlink {
		copy(dst, s.frame.Downlink)
	} else {
		copy(dst, s.frame.Uplink)
	}
	return err
}

// TraceConfig returns the TOML configuration that a trace was made with. For any other file, and for
// a pipe, which can be read only once, it returns "".
func TraceConfig(path string) (string, error) {
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
		return "", nil // Open reports a file that cannot be read
	}
	file, err := ndarray.Open(path)
	if err != nil {
		return "", fmt.Errorf("%s: %w", path, err)
	}
	defer file.Close()
	if !file.HasPrefix(trace.Magic) {
		return "", nil
	}
	reader, err := readTrace(file)
	if err != nil {
		return "", fmt.Errorf("%s: %w", path, err)
	}
	return reader.Header().Config, nil
}
