package dsp

import "fmt"

// Method chooses how paths are refined once they are found.
type Method int

const (
	// Joint moves all paths at once by Levenberg-Marquardt steps, and so separates close paths.
	Joint Method = iota
	// Textbook is plain SAGE: one path and one coordinate at a time.
	Textbook
)

// Limits on Options.
const (
	MaxPathsLimit       = 128
	MaxOversampling     = 16
	MaxWarmStartEntries = 4096
	MaxUEPorts          = 8
	MaxTrackedUsers     = 1 << 16
)

// Options tunes extraction. Start from DefaultOptions.
type Options struct {
	Method   Method
	MaxPaths int
	// DetectionThreshold is the energy that a new path must hold, in units of one sample's noise power.
	// 0 chooses it from the frame's size.
	DetectionThreshold float64
	// ClusterRadius is DBSCAN's ε, in resolution cells.
	ClusterRadius float64
	// Oversampling is the paper's O: the alignment grid has this many points to a resolution cell.
	Oversampling int
	// Fallback allows the part of the prediction that assumes no geometry. Without it, port errors and scatter are fitted with plane waves.
	Fallback bool
	// WarmStartUsers is the size of the table of users' last paths. 0 turns the warm start off.
	WarmStartUsers int
	// UEPorts is the most UE ports that a frame may hold. 0 is 1.
	UEPorts int
	// GroupTones is the number of downlink tones that share a predicted NMSE. 0 takes the fewest that make at most 32 groups.
	GroupTones int
}

// ToneGroups returns the size of a group of downlink tones, and the number of groups. The last may be smaller.
func (o Options) ToneGroups(downlink Band) (tones, groups int) {
	const automaticGroups = 32
	if tones = min(o.GroupTones, downlink.Tones); tones == 0 {
		tones = (downlink.Tones + automaticGroups - 1) / automaticGroups
	}
	return tones, (downlink.Tones + tones - 1) / tones
}

// DefaultOptions returns the options that the default model was trained with.
func DefaultOptions() Options {
	return Options{Method: Joint, MaxPaths: 32, ClusterRadius: 0.8, Oversampling: 2, Fallback: true}
}

// Validate returns an error that names the first impossible value by its configuration key.
func (o Options) Validate() error {
	switch {
	case o.Method != Joint && o.Method != Textbook:
		return fmt.Errorf("extraction.method is %d, expected joint or textbook", o.Method)
	case o.MaxPaths < 1 || o.MaxPaths > MaxPathsLimit:
		return fmt.Errorf("extraction.max_paths is %d, expected 1 to %d", o.MaxPaths, MaxPathsLimit)
	case o.DetectionThreshold != 0 && !(o.DetectionThreshold >= 1 && o.DetectionThreshold <= 1e6):
		return fmt.Errorf("extraction.detection_threshold is %g, expected 0 (automatic) or 1 to 1e6", o.DetectionThreshold)
	case !(o.ClusterRadius >= 0 && o.ClusterRadius <= 16):
		return fmt.Errorf("extraction.cluster_radius is %g, expected 0 to 16", o.ClusterRadius)
	case o.Oversampling < 1 || o.Oversampling > MaxOversampling:
		return fmt.Errorf("extraction.oversampling is %d, expected 1 to %d", o.Oversampling, MaxOversampling)
	case o.WarmStartUsers < 0 || o.WarmStartUsers > MaxWarmStartEntries:
		return fmt.Errorf("extraction.warm_start_users is %d, expected 0 to %d", o.WarmStartUsers, MaxWarmStartEntries)
	case o.UEPorts < 0 || o.UEPorts > MaxUEPorts:
		return fmt.Errorf("uplink.ue_ports is %d, expected 1 to %d", o.UEPorts, MaxUEPorts)
	case o.GroupTones < 0 || o.GroupTones > MaxTones:
		return fmt.Errorf("confidence.group_tones is %d, expected 0 (automatic) to %d", o.GroupTones, MaxTones)
	}
	return nil
}

func (o *Options) uePorts() int { return max(o.UEPorts, 1) }

// scatters reports whether what is no plane wave is learnt and predicted. Textbook SAGE is there to be compared with, so it stays plain.
func (o *Options) scatters() bool { return o.Fallback && o.Method != Textbook }
