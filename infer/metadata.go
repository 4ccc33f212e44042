package infer

import (
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"strings"

	"extrap/dsp"
)

// The contracts: what a model's rows mean.
const (
	Envelope = "envelope" // dsp.EnvelopeCodec
	Compact  = "compact"  // dsp.CompactCodec
	Full     = "full"     // dsp.FullCodec
)

// The keys of a model's metadata, and the version of their meaning.
const (
	formatKey     = "extrap.format"
	contractKey   = "extrap.contract"
	alignmentKey  = "extrap.alignment"
	geometriesKey = "extrap.geometries"
	limitsKey     = "extrap.limits"
	extractionKey = "extrap.extraction"

	formatVersion = "1"
)

// Metadata is what a model says of itself.
type Metadata struct {
	Contract  string
	Alignment dsp.Alignment // of the full contract
	// Geometries are those it was trained for. Only the array and the bands count: masks and the delay window do not.
	Geometries []dsp.Geometry
	// Limits take the place of Geometries in the envelope contract.
	Limits *Limits
	// Extraction is nil if the model does not say, as none of release 679916f does.
	Extraction *Extraction
}

// geometryJSON has the configuration's keys.
type geometryJSON struct {
	Array struct {
		Columns       int     `json:"columns"`
		Rows          int     `json:"rows"`
		Polarizations int     `json:"polarizations"`
		SpacingH      float64 `json:"spacing_h"`
		SpacingV      float64 `json:"spacing_v"`
		ReferenceHz   float64 `json:"reference_hz"`
		Response      string  `json:"response"`
	} `json:"array"`
	Uplink   bandJSON `json:"uplink"`
	Downlink bandJSON `json:"downlink"`
}

type bandJSON struct {
	StartHz   float64 `json:"start_hz"`
	SpacingHz float64 `json:"spacing_hz"`
	Tones     int     `json:"tones"`
}

var responses = map[bool]string{false: "narrowband", true: "wideband"}

func toJSON(g dsp.Geometry) geometryJSON {
	j := geometryJSON{Uplink: bandJSON(g.Uplink), Downlink: bandJSON(g.Downlink)}
	a := &j.Array
	a.Columns, a.Rows, a.Polarizations = g.Array.Columns, g.Array.Rows, g.Array.Polarizations
	a.SpacingH, a.SpacingV, a.ReferenceHz, a.Response = g.Array.SpacingH, g.Array.SpacingV, g.Array.ReferenceHz, responses[g.Array.Wideband]
	return j
}

func (j geometryJSON) geometry() (dsp.Geometry, error) {
	a := j.Array
	g := dsp.Geometry{
		Array: dsp.Array{
			Columns: a.Columns, Rows: a.Rows, Polarizations: a.Polarizations,
			SpacingH: a.SpacingH, SpacingV: a.SpacingV, ReferenceHz: a.ReferenceHz, Wideband: a.Response == responses[true],
		},
		Uplink: dsp.Band(j.Uplink), Downlink: dsp.Band(j.Downlink),
	}
	if a.Response != responses[g.Array.Wideband] {
		return g, fmt.Errorf("array.response is %q, expected narrowband or wideband", a.Response)
	}
	return g, g.Validate()
}

// Properties returns the metadata as an ONNX file holds it. The geometries must be valid.
func (m Metadata) Properties() map[string]string {
	geometries := make([]geometryJSON, len(m.Geometries))
	for i, g := range m.Geometries {
		geometries[i] = toJSON(g)
	}
	properties := map[string]string{formatKey: formatVersion, contractKey: m.Contract}
	write := func(key string, value any) {
		text, _ := json.Marshal(value) // fails only on NaN and Inf
		properties[key] = string(text)
	}
	if m.Limits != nil {
		write(limitsKey, m.Limits)
	} else {
		write(geometriesKey, geometries)
	}
	if m.Extraction != nil {
		write(extractionKey, m.Extraction)
	}
	if m.Contract == Full {
		properties[alignmentKey] = m.Alignment.String()
	}
	return properties
}

// ParseMetadata is the inverse of Properties. It ignores keys that it does not know.
func ParseMetadata(properties map[string]string) (m Metadata, err error) {
	if format := properties[formatKey]; format != formatVersion {
		return Metadata{}, fmt.Errorf("its metadata %s is %q, expected %q as extrap's training writes it", formatKey, format, formatVersion)
	}
	switch m.Contract = properties[contractKey]; m.Contract {
	case Envelope, Compact:
	case Full:
		if m.Alignment, err = dsp.ParseAlignment(properties[alignmentKey]); err != nil {
			return Metadata{}, fmt.Errorf("its metadata %s: %w", alignmentKey, err)
		}
	default:
		return Metadata{}, fmt.Errorf("its metadata %s is %q, expected %s, %s or %s", contractKey, m.Contract, Envelope, Compact, Full)
	}
	if text, stated := properties[extractionKey]; stated {
		if err := json.Unmarshal([]byte(text), &m.Extraction); err != nil {
			return Metadata{}, fmt.Errorf("its metadata %s: %w", extractionKey, err)
		}
	}
	if m.Contract == Envelope {
		if m.Limits, err = parseLimits(properties[limitsKey]); err != nil {
			return Metadata{}, fmt.Errorf("its metadata %s: %w", limitsKey, err)
		}
	} else if m.Geometries, err = parseGeometries(properties[geometriesKey]); err != nil {
		return Metadata{}, fmt.Errorf("its metadata %s: %w", geometriesKey, err)
	}
	return m, nil
}

func parseGeometries(text string) ([]dsp.Geometry, error) {
	var list []geometryJSON
	err := json.Unmarshal([]byte(text), &list)
	if err == nil && len(list) == 0 {
		err = errors.New("the list is empty, expected at least one geometry")
	}
	geometries := make([]dsp.Geometry, len(list))
	for i := 0; i < len(list) && err == nil; i++ {
		geometries[i], err = list[i].geometry()
	}
	return geometries, err
}

// Check returns nil if the model serves a geometry, or else names both values of each key in which its nearest differs,
// or the limit that is passed.
func (m Metadata) Check(g dsp.Geometry) error {
	if m.Limits != nil {
		return m.Limits.check(g)
	}
	if len(m.Geometries) == 0 {
		return errors.New("there is no geometry to choose from")
	}
	nearest := differences(g, m.Geometries[0])
	for _, trained := range m.Geometries[1:] {
		if found := differences(g, trained); len(found) < len(nearest) {
			nearest = found
		}
	}
	const mostNamed = 3
	if more := len(nearest) - mostNamed; more > 0 {
		nearest = append(nearest[:mostNamed], fmt.Sprintf("and %d more", more))
	}
	if len(nearest) > 0 {
		return errors.New(strings.Join(nearest, "; "))
	}
	return nil
}

func differences(configured, trained dsp.Geometry) (found []string) {
	differ := func(key string, ours, theirs any) {
		found = append(found, fmt.Sprintf("%s is %v in the configuration but %v in the model", key, ours, theirs))
	}
	compare := func(key string, ours, theirs float64) {
		const tolerance = 1e-6 // for values that were rounded when written down
		if math.Abs(ours-theirs) > tolerance*theirs {
			differ(key, ours, theirs)
		}
	}
	compareBands := func(name string, ours, theirs dsp.Band) {
		compare(name+".tones", float64(ours.Tones), float64(theirs.Tones))
		compare(name+".spacing_hz", ours.SpacingHz, theirs.SpacingHz)
		compare(name+".start_hz", ours.StartHz, theirs.StartHz)
	}
	ours, theirs := configured.Array, trained.Array
	compare("array.columns", float64(ours.Columns), float64(theirs.Columns))
	compare("array.rows", float64(ours.Rows), float64(theirs.Rows))
	compare("array.polarizations", float64(ours.Polarizations), float64(theirs.Polarizations))
	compare("array.spacing_h", ours.SpacingH, theirs.SpacingH)
	compare("array.spacing_v", ours.SpacingV, theirs.SpacingV)
	if ours.Wideband != theirs.Wideband {
		differ("array.response", responses[ours.Wideband], responses[theirs.Wideband])
	}
	compareBands("uplink", configured.Uplink, trained.Uplink)
	compareBands("downlink", configured.Downlink, trained.Downlink)
	compare("array.reference_hz", ours.ReferenceHz, theirs.ReferenceHz)
	return found
}

func (m Metadata) newCodec(plan *dsp.Plan) dsp.Codec {
	switch m.Contract {
	case Envelope:
		return dsp.NewEnvelopeCodec(plan)
	case Full:
		return dsp.NewFullCodec(plan, m.Alignment)
	}
	return dsp.NewCompactCodec(plan)
}
