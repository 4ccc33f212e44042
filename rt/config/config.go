// Package config reads, checks and prints the TOML configuration that the engine and every command share.
package config

import (
	"slices"

	"extrap/dsp"
	"extrap/rt/samples"
)

// Config is the whole configuration, a field for each table of the TOML file. Start from Default
// or Load, and call Validate after a change. The comment tags are what `extrap config` prints.
// The tag "added" marks keys that the first release does not know.
type Config struct {
	Array       ArrayConfig       `toml:"array" comment:"The antenna panel. port = (polarization*columns + column)*rows + row."`
	Uplink      UplinkConfig      `toml:"uplink" comment:"The measured band."`
	Downlink    BandConfig        `toml:"downlink" comment:"The predicted band: above, below or across the uplink."`
	Delay       DelayConfig       `toml:"delay" comment:"The tones tell a delay only modulo 1/spacing."`
	Extraction  ExtractionConfig  `toml:"extraction" comment:"The search for paths."`
	Model       ModelConfig       `toml:"model" comment:"The network that corrects the model-based prediction."`
	Runtime     RuntimeConfig     `toml:"runtime" comment:"Workers and rings."`
	Sidecar     SidecarConfig     `toml:"sidecar" comment:"extrap serve and its clients."`
	Input       BufferConfig      `toml:"input" comment:"The host's uplink buffer."`
	Output      OutputConfig      `toml:"output" comment:"The host's downlink buffer."`
	Calibration CalibrationConfig `toml:"calibration" comment:"Responses of the radio chains, as complex .npy files."`
	Tracking    TrackingConfig    `toml:"tracking" comment:"What is kept of users whose requests carry an id and a time."`
	Confidence  ConfidenceConfig  `toml:"confidence" comment:"The predicted NMSE along the downlink."`
}

// ArrayConfig is the [array] table.
type ArrayConfig struct {
	Columns       int     `toml:"columns" comment:"elements side by side"`
	Rows          int     `toml:"rows" comment:"elements above each other"`
	Polarizations int     `toml:"polarizations" comment:"1 or 2"`
	SpacingH      float64 `toml:"spacing_h" comment:"between columns, in wavelengths at reference_hz"`
	SpacingV      float64 `toml:"spacing_v" comment:"between rows, in wavelengths at reference_hz"`
	ReferenceHz   float64 `toml:"reference_hz" comment:"uplink.start_hz if left out"`
	Response      string  `toml:"response" comment:"narrowband, or wideband (beam squint: every physical array)"`
	DeadPorts     []int   `toml:"dead_ports" comment:"ports whose uplink is ignored; their downlink is still predicted"`
}

// BandConfig is the [downlink] table, and the start of [uplink].
type BandConfig struct {
	StartHz   float64 `toml:"start_hz" comment:"frequency of tone 0"`
	SpacingHz float64 `toml:"spacing_hz" comment:"from one tone to the next"`
	Tones     int     `toml:"tones" comment:"tones in a frame"`
}

// UplinkConfig is the [uplink] table.
type UplinkConfig struct {
	BandConfig
	MissingTones []int `toml:"missing_tones" comment:"tones that are ignored, such as DC"`
	Comb         int   `toml:"comb" comment:"only every comb-th tone is sounded"`
	CombOffset   int   `toml:"comb_offset" comment:"the first sounded tone, unless a request names its own"`
	UEPorts      int   `toml:"ue_ports" added:"" comment:"the most UE ports in a frame; a request says how many it holds"`
}

// DelayConfig is the [delay] table.
type DelayConfig struct {
	MinNs float64 `toml:"min_ns" comment:"delays lie in [min_ns, min_ns + 1/(spacing_hz*comb))"`
	MaxNs float64 `toml:"max_ns" added:"" comment:"later paths, such as another cyclic shift's, are left out of the answer; 0 is none"`
}

// TrackingConfig is the [tracking] table.
type TrackingConfig struct {
	Users int `toml:"users" added:"" comment:"the most users; the least recently seen is dropped first; 0 is off"`
}

// ConfidenceConfig is the [confidence] table.
type ConfidenceConfig struct {
	GroupTones int `toml:"group_tones" added:"" comment:"downlink tones that share a predicted NMSE; 0 makes at most 32 groups"`
}

// ExtractionConfig is the [extraction] table; dsp.Options explains the fields.
type ExtractionConfig struct {
	Method             string  `toml:"method" comment:"joint, or textbook (plain SAGE)"`
	MaxPaths           int     `toml:"max_paths" comment:"the most paths in a frame"`
	DetectionThreshold float64 `toml:"detection_threshold" comment:"energy of a new path over one sample's noise; 0 is automatic"`
	ClusterRadius      float64 `toml:"cluster_radius" comment:"DBSCAN's radius, in resolution cells"`
	Oversampling       int     `toml:"oversampling" comment:"alignment grid points to a resolution cell"`
	Fallback           bool    `toml:"fallback" comment:"also predict what plane waves do not explain"`
	WarmStartUsers     int     `toml:"warm_start_users" comment:"users whose last paths are kept for requests with no time; 0 is off"`
}

// ModelConfig is the [model] table.
type ModelConfig struct {
	Enabled        bool   `toml:"enabled" comment:"false runs model-based, with no ONNX Runtime"`
	Path           string `toml:"path" comment:"an ONNX file; empty takes an embedded model"`
	Provider       string `toml:"provider" comment:"cpu, cuda or tensorrt"`
	DeviceID       int    `toml:"device_id" comment:"which GPU"`
	Batch          bool   `toml:"batch" comment:"batch waiting frames on one inference thread, as a GPU always does"`
	RuntimeLibrary string `toml:"runtime_library" comment:"libonnxruntime.so; empty takes the one that came with extrap"`
}

// RuntimeConfig is the [runtime] table.
type RuntimeConfig struct {
	Workers      int    `toml:"workers" comment:"threads that process frames; one for each of cpus if left out"`
	CPUs         []int  `toml:"cpus" comment:"worker i is pinned to cpus[i]; empty pins none"`
	FIFOPriority int    `toml:"fifo_priority" comment:"SCHED_FIFO priority, 1 to 99; 0 is off"`
	Mlock        bool   `toml:"mlock" comment:"lock memory against paging"`
	HugePages    bool   `toml:"huge_pages" comment:"put the rings on huge pages"`
	Wait         string `toml:"wait" comment:"futex (idle workers sleep) or spin (lowest latency, a core each)"`
	Channels     int    `toml:"channels" comment:"ring pairs: one for each submitting thread"`
	RingSlots    int    `toml:"ring_slots" comment:"frames in flight on a channel, a power of two"`
}

// SidecarConfig is the [sidecar] table.
type SidecarConfig struct {
	Name          string `toml:"name" comment:"the shared-memory segment that clients attach to"`
	Group         string `toml:"group" comment:"a Unix group that may attach; empty allows the owner alone"`
	ControlSocket string `toml:"control_socket" comment:"path of the control socket; empty derives it from name"`
	MetricsListen string `toml:"metrics_listen" comment:"[host]:port for Prometheus, on loopback with no host; empty is off"`
}

// BufferConfig is the [input] table, and the start of [output]; samples.Layout explains the fields.
type BufferConfig struct {
	Format     string `toml:"format" comment:"real/imaginary pairs of float32, fp16, bfloat16, int16 or int8"`
	PortStride int    `toml:"port_stride" comment:"pairs from one port to the next; 0 is packed"`
	ToneStride int    `toml:"tone_stride" comment:"pairs from one tone to the next; 0 is packed"`
	PortMap    []int  `toml:"port_map" comment:"port p lies at position port_map[p]; empty keeps the order"`

	UEPortStride int `toml:"ue_port_stride" added:"" comment:"pairs from one UE port to the next; 0 is packed"`
	// In a file, [output] takes these three from [input] unless it states them.
	FFTOrder     bool `toml:"fft_order" added:"" comment:"the centre tone comes first, as an FFT leaves it"`
	ReverseTones bool `toml:"reverse_tones" added:"" comment:"the highest tone comes first"`
	Conjugate    bool `toml:"conjugate" added:"" comment:"samples are the conjugate of the channel"`
}

// OutputConfig is the [output] table.
type OutputConfig struct {
	BufferConfig
	MinScale float64 `toml:"min_scale" comment:"for integers: 0 fills the range, 1 keeps the input's units while they fit"`
}

// CalibrationConfig is the [calibration] table.
type CalibrationConfig struct {
	Receive  string `toml:"receive" comment:"[ports, uplink tones], divided out of the uplink"`
	Transmit string `toml:"transmit" comment:"[ports, downlink tones], multiplied into the prediction"`
}

// defaultTrackedUsers covers the connected users of a busy cell. Memory is touched only as users arrive.
const defaultTrackedUsers = 1024

// Values of the keys that are a choice.
const (
	ResponseNarrowband = "narrowband"
	ResponseWideband   = "wideband"
	MethodJoint        = "joint"
	MethodTextbook     = "textbook"
	WaitFutex          = "futex"
	WaitSpin           = "spin"
)

// Default returns the reference geometry, served by one unpinned worker with the embedded model.
func Default() Config {
	options := dsp.DefaultOptions()
	config := Config{
		Extraction: ExtractionConfig{
			Method:             MethodJoint,
			MaxPaths:           options.MaxPaths,
			DetectionThreshold: options.DetectionThreshold,
			ClusterRadius:      options.ClusterRadius,
			Oversampling:       options.Oversampling,
			Fallback:           options.Fallback,
			WarmStartUsers:     options.WarmStartUsers,
		},
		Tracking: TrackingConfig{Users: defaultTrackedUsers},
		Model:    ModelConfig{Enabled: true, Provider: "cpu"},
		Runtime:  RuntimeConfig{Workers: 1, Wait: WaitFutex, Channels: 4, RingSlots: 32},
		Sidecar:  SidecarConfig{Name: "extrap"},
		Input:    BufferConfig{Format: string(samples.Float32)},
		Output:   OutputConfig{BufferConfig: BufferConfig{Format: string(samples.Float32)}},
	}
	config.SetGeometry(dsp.ReferenceGeometry())
	return config
}

// SetGeometry replaces the [array], [uplink], [downlink] and [delay] tables, but for uplink.ue_ports.
func (c *Config) SetGeometry(g dsp.Geometry) {
	c.Array = ArrayConfig{
		Columns: g.Array.Columns, Rows: g.Array.Rows, Polarizations: g.Array.Polarizations,
		SpacingH: g.Array.SpacingH, SpacingV: g.Array.SpacingV, ReferenceHz: g.Array.ReferenceHz,
		Response: ResponseNarrowband, DeadPorts: slices.Clone(g.DeadPorts),
	}
	if g.Array.Wideband {
		c.Array.Response = ResponseWideband
	}
	c.Uplink = UplinkConfig{BandConfig: BandConfig(g.Uplink), MissingTones: slices.Clone(g.MissingTones), Comb: 1, UEPorts: c.UEPorts()}
	c.Downlink = BandConfig(g.Downlink)
	c.Delay = DelayConfig{MinNs: g.MinDelayS * 1e9, MaxNs: g.MaxDelayS * 1e9}
}

// Geometry returns the array and the bands. The gaps of the comb are among its missing tones.
func (c Config) Geometry() dsp.Geometry {
	return dsp.Geometry{
		Array: dsp.Array{
			Columns: c.Array.Columns, Rows: c.Array.Rows, Polarizations: c.Array.Polarizations,
			SpacingH: c.Array.SpacingH, SpacingV: c.Array.SpacingV, ReferenceHz: c.Array.ReferenceHz,
			Wideband: c.Array.Response == ResponseWideband,
		},
		Uplink:       dsp.Band(c.Uplink.BandConfig),
		Downlink:     dsp.Band(c.Downlink),
		MinDelayS:    c.Delay.MinNs / 1e9,
		MaxDelayS:    c.Delay.MaxNs / 1e9,
		MissingTones: c.Uplink.ignoredTones(),
		DeadPorts:    slices.Clone(c.Array.DeadPorts),
	}
}

// SoundingGeometry is Geometry without the gaps of the comb, for plans to which each sounding states its own.
func (c Config) SoundingGeometry() dsp.Geometry {
	c.Uplink.Comb = 1
	return c.Geometry()
}

// UEPorts returns the most UE ports in a frame, which is at least 1.
func (c Config) UEPorts() int { return max(c.Uplink.UEPorts, 1) }

func (u UplinkConfig) ignoredTones() []int {
	ignored := slices.Clone(u.MissingTones)
	if u.Comb > 1 {
		for tone := range min(u.Tones, dsp.MaxTones) {
			if tone%u.Comb != u.CombOffset && !slices.Contains(u.MissingTones, tone) {
				ignored = append(ignored, tone)
			}
		}
	}
	slices.Sort(ignored)
	return ignored
}

// Options returns [extraction], [confidence] and uplink.ue_ports as dsp takes them.
func (c Config) Options() dsp.Options {
	options := dsp.DefaultOptions()
	if c.Extraction.Method == MethodTextbook {
		options.Method = dsp.Textbook
	}
	options.MaxPaths = c.Extraction.MaxPaths
	options.DetectionThreshold = c.Extraction.DetectionThreshold
	options.ClusterRadius = c.Extraction.ClusterRadius
	options.Oversampling = c.Extraction.Oversampling
	options.Fallback = c.Extraction.Fallback
	options.WarmStartUsers = c.Extraction.WarmStartUsers
	options.GroupTones = c.Confidence.GroupTones
	if c.Uplink.UEPorts != 1 { // dsp writes its default of 1 as 0
		options.UEPorts = c.Uplink.UEPorts
	}
	return options
}

// InputLayout returns how an uplink frame lies in the host's buffer.
func (c Config) InputLayout() samples.Layout { return c.layout(c.Input, c.Uplink.Tones) }

// OutputLayout returns how a downlink frame lies in the host's buffer.
func (c Config) OutputLayout() samples.Layout {
	layout := c.layout(c.Output.BufferConfig, c.Downlink.Tones)
	layout.MinScale = c.Output.MinScale
	return layout
}

func (c Config) layout(buffer BufferConfig, tones int) samples.Layout {
	return samples.Layout{
		Format:     samples.Format(buffer.Format),
		Ports:      c.Array.Polarizations * c.Array.Columns * c.Array.Rows,
		Tones:      tones,
		PortStride: buffer.PortStride,
		ToneStride: buffer.ToneStride,
		PortMap:    buffer.PortMap,

		UEPorts: c.UEPorts(), UEPortStride: buffer.UEPortStride,
		FFTOrder: buffer.FFTOrder, ReverseTones: buffer.ReverseTones, Conjugate: buffer.Conjugate,
	}
}
