package infer

import (
	"cmp"
	"embed"
	"errors"
	"fmt"
	"io/fs"
	"path"

	"extrap/dsp"
)

//go:embed models
var embedded embed.FS

// ErrNoneFits says that no embedded model serves a geometry.
var ErrNoneFits = errors.New("no embedded model fits the configuration")

// OpenEmbedded loads the first embedded model that serves a geometry. If none does, the error wraps ErrNoneFits
// and names the limit that is passed, or says how the nearest geometry differs.
func OpenEmbedded(g dsp.Geometry, options Options) (*Model, error) {
	return openFitting(embedded, g, options)
}

func openFitting(files fs.FS, g dsp.Geometry, options Options) (*Model, error) {
	names, err := fs.Glob(files, "models/*.onnx")
	if err != nil {
		return nil, err
	}
	// A provider that was asked for must load, even if no model then runs on it.
	if options.OnGPU() || options.Library != "" {
		if err := CheckProvider(options); err != nil {
			return nil, err
		}
	}
	var all Metadata
	for _, name := range names {
		data, err := fs.ReadFile(files, name)
		if err != nil {
			return nil, err
		}
		model, err := load("embedded:"+path.Base(name), data, options)
		if err != nil {
			return nil, err
		}
		metadata, err := model.Metadata()
		if err == nil && metadata.Check(g) == nil {
			return model, nil
		}
		if model.Close(); err != nil {
			return nil, err
		}
		all.Geometries, all.Limits = append(all.Geometries, metadata.Geometries...), cmp.Or(all.Limits, metadata.Limits)
	}
	return nil, fmt.Errorf("%w: %w", ErrNoneFits, all.Check(g))
}
