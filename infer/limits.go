package infer

import (
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"strings"

	"extrap/dsp"
)

// Limits bound the geometries that a model of the envelope contract serves.
type Limits struct {
	MostPorts  int `json:"max_ports"`
	LeastTones int `json:"min_uplink_tones"`
	// MostReachBands is how far beyond the uplink a downlink tone may lie, in widths of the uplink.
	MostReachBands float64 `json:"max_reach_bands"`
}

func parseLimits(text string) (*Limits, error) {
	var l Limits
	if err := json.Unmarshal([]byte(text), &l); err != nil {
		return nil, err
	}
	if l.MostPorts < 1 || l.LeastTones < 1 || l.MostReachBands <= 0 {
		return nil, fmt.Errorf("it is %s, expected max_ports, min_uplink_tones and max_reach_bands above 0", text)
	}
	return &l, nil
}

func (l *Limits) check(g dsp.Geometry) error {
	up, down := g.Uplink, g.Downlink
	beyondHz := math.Max(down.ToneHz(down.Tones-1)-up.ToneHz(up.Tones-1), up.StartHz-down.StartHz)
	switch reach := beyondHz / (up.SpacingHz * float64(up.Tones)); {
	case g.Array.Ports() > l.MostPorts:
		return fmt.Errorf("the array has %d ports, but the model serves at most %d", g.Array.Ports(), l.MostPorts)
	case up.Tones < l.LeastTones:
		return fmt.Errorf("uplink.tones is %d, but the model needs at least %d", up.Tones, l.LeastTones)
	case reach > l.MostReachBands:
		return fmt.Errorf("the downlink reaches %.3g uplink widths beyond the uplink, but the model serves at most %g", reach, l.MostReachBands)
	}
	return nil
}

// Extraction holds the settings that change what a model's rows look like, by the keys of the configuration's [extraction].
type Extraction struct {
	Method             string  `json:"method"`
	MaxPaths           int     `json:"max_paths"`
	DetectionThreshold float64 `json:"detection_threshold"`
	ClusterRadius      float64 `json:"cluster_radius"`
	Oversampling       int     `json:"oversampling"`
	Fallback           bool    `json:"fallback"`
}

// ExtractionOf returns the part of some options that a model records.
func ExtractionOf(o dsp.Options) *Extraction {
	method := "joint"
	if o.Method == dsp.Textbook {
		method = "textbook"
	}
	return &Extraction{method, o.MaxPaths, o.DetectionThreshold, o.ClusterRadius, o.Oversampling, o.Fallback}
}

// ErrOtherExtraction is a warning: the model serves all the same, but its gain and its predicted errors may suffer.
var ErrOtherExtraction = errors.New("it was trained with other extraction settings")

// CheckExtraction wraps ErrOtherExtraction, with both values of each setting that differs.
func (m Metadata) CheckExtraction(o dsp.Options) error {
	if m.Extraction == nil {
		return nil
	}
	var found []string
	compare := func(key string, ours, theirs any) {
		if ours != theirs {
			found = append(found, fmt.Sprintf("extraction.%s is %v in the configuration but %v in the model", key, ours, theirs))
		}
	}
	ours, theirs := ExtractionOf(o), m.Extraction
	compare("method", ours.Method, theirs.Method)
	compare("max_paths", ours.MaxPaths, theirs.MaxPaths)
	compare("detection_threshold", ours.DetectionThreshold, theirs.DetectionThreshold)
	compare("cluster_radius", ours.ClusterRadius, theirs.ClusterRadius)
	if m.Contract == Full { // no other aligns on the grid
		compare("oversampling", ours.Oversampling, theirs.Oversampling)
	}
	compare("fallback", ours.Fallback, theirs.Fallback)
	if len(found) == 0 {
		return nil
	}
	return fmt.Errorf("%w: %s", ErrOtherExtraction, strings.Join(found, "; "))
}
