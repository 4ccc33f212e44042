package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"extrap/internal/format/atomicfile"
	"extrap/internal/learn/accuracy"
	"extrap/internal/learn/scorecard"
)

const (
	resultsFormat = 1
	// assetFolder lies beside the page.
	assetFolder = "study"
)

// results is the result file. It is saved after every step, and a step that it holds is not run again.
type results struct {
	Format       int                    `json:"format"`
	Size         size                   `json:"size"`
	Environments map[string]environment `json:"environments"` // by kind
	// Trials holds the accuracy by trial and by the kind of the test environment.
	Trials map[string]map[string]accuracy.Summary `json:"trials"`
	// Distances holds, by alignment, the mean over the pairs of environments.
	Distances map[string]scorecard.Distance `json:"wasserstein_1"`
	// DefaultEmbedded says that the shipped model fits the reduced geometry, and so was not trained here.
	DefaultEmbedded bool `json:"default_embedded"`
	// CPUSeconds is the cost of all steps that were run, training processes included.
	CPUSeconds float64 `json:"cpu_seconds"`
}

type environment struct {
	Name string `json:"name"`
	// DominantPaths is the mean number of paths that hold 99.9% of a user's power.
	DominantPaths float64          `json:"dominant_paths"`
	NMDE          *accuracy.Spread `json:"nmde,omitempty"`
	UBNPAE        *accuracy.Spread `json:"ub_npae,omitempty"`
}

func (s *study) load() error {
	text, err := os.ReadFile(s.resultsPath)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	if err == nil {
		err = json.Unmarshal(text, &s.results)
	}
	if err == nil && s.results.Format != resultsFormat {
		err = fmt.Errorf("its format is %d, expected %d", s.results.Format, resultsFormat)
	}
	if err != nil {
		return fmt.Errorf("%s: %w", s.resultsPath, err)
	}
	return nil
}

func (s *study) save() error {
	text, err := json.MarshalIndent(s.results, "", " ")
	if err != nil {
		return err
	}
	if err := os.MkdirAll(filepath.Dir(s.resultsPath), 0o777); err != nil {
		return err
	}
	return atomicfile.WriteFile(s.resultsPath, append(text, '\n'))
}
