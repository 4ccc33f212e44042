package rt

import "extrap/rt/config"

// The configuration and its tables, which package config explains.
type (
	Config            = config.Config
	ArrayConfig       = config.ArrayConfig
	BandConfig        = config.BandConfig
	UplinkConfig      = config.UplinkConfig
	DelayConfig       = config.DelayConfig
	ExtractionConfig  = config.ExtractionConfig
	ModelConfig       = config.ModelConfig
	RuntimeConfig     = config.RuntimeConfig
	SidecarConfig     = config.SidecarConfig
	BufferConfig      = config.BufferConfig
	OutputConfig      = config.OutputConfig
	CalibrationConfig = config.CalibrationConfig
	TrackingConfig    = config.TrackingConfig
	ConfidenceConfig  = config.ConfidenceConfig
)

// Values of the keys that are a choice, and limits on the others.
const (
	ResponseNarrowband = config.ResponseNarrowband
	ResponseWideband   = config.ResponseWideband
	MethodJoint        = config.MethodJoint
	MethodTextbook     = config.MethodTextbook
	WaitFutex          = config.WaitFutex
	WaitSpin           = config.WaitSpin
	MaxWorkers         = config.MaxWorkers
	MaxChannels        = config.MaxChannels
	MaxRingSlots       = config.MaxRingSlots
	MaxConfigBytes     = config.MaxConfigBytes
)

// DefaultConfig is [config.Default].
func DefaultConfig() Config { return config.Default() }

// LoadConfig is [config.Load].
func LoadConfig(path string) (Config, error) { return config.Load(path) }

// ParseConfig is [config.Parse].
func ParseConfig(data []byte) (Config, error) { return config.Parse(data) }
