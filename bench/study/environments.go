package main

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"extrap/dsp"
	"extrap/internal/format/scene"
	"extrap/internal/learn/accuracy"
	"extrap/internal/learn/dataset"
	"extrap/internal/learn/scorecard"
)

// chooseEnvironments takes the folder's scenes with the fewest, the median and the most paths,
// or the simulator's three sites. It checks them against the result file's.
func (s *study) chooseEnvironments(ctx context.Context, folder string, wanted size) error {
	paths, err := candidates(folder)
	if err != nil {
		return err
	}
	dominant := map[string]float64{}
	for _, path := range paths {
		if dominant[path], err = meanDominantPaths(ctx, path, wanted.TrainingFrames+wanted.TestFrames); err != nil {
			return err
		}
	}
	if folder != "" {
		slices.SortStableFunc(paths, func(a, b string) int { return cmp.Compare(dominant[a], dominant[b]) })
	}
	if s.results.Format == 0 {
		s.results = results{
			Format: resultsFormat, Size: wanted, Environments: map[string]environment{},
			Trials: map[string]map[string]accuracy.Summary{}, Distances: map[string]scorecard.Distance{},
		}
	}
	if s.results.Size != wanted {
		return fmt.Errorf("%s was made with %+v, not %+v: delete it, or write elsewhere", s.resultsPath, s.results.Size, wanted)
	}
	s.inputs = map[string]string{manySites: dataset.Simulator}
	for i, path := range []string{paths[0], paths[len(paths)/2], paths[len(paths)-1]} {
		name := strings.TrimSuffix(filepath.Base(path), filepath.Ext(path))
		known, found := s.results.Environments[kinds[i]]
		if !found {
			s.results.Environments[kinds[i]] = environment{Name: name, DominantPaths: dominant[path]}
		} else if known.Name != name {
			return fmt.Errorf("%s was made in %s, not %s: delete it, or write elsewhere", s.resultsPath, known.Name, name)
		}
		s.inputs[kinds[i]] = path
	}
	return nil
}

func candidates(folder string) (paths []string, err error) {
	if folder == "" {
		for _, kind := range kinds {
			paths = append(paths, dataset.Simulator+":"+kind)
		}
		return paths, nil
	}
	entries, err := os.ReadDir(folder)
	for _, entry := range entries {
		if path := filepath.Join(folder, entry.Name()); scene.Is(path) {
			paths = append(paths, path)
		}
	}
	if err == nil && len(paths) < len(kinds) {
		err = fmt.Errorf("%s holds %d scenes, expected at least %d", folder, len(paths), len(kinds))
	}
	return paths, err
}

func meanDominantPaths(ctx context.Context, path string, users int) (mean float64, err error) {
	source, err := dataset.Open([]dataset.Input{{Path: path}}, sage.config(), selection(users, 0, highSNRdB))
	if err != nil {
		return 0, err
	}
	defer source.Close()
	if source.Len() < users {
		return 0, fmt.Errorf("%s has %d users, expected %d: lower -frames or -test-frames", path, source.Len(), users)
	}
	count := func(pair *dataset.Pair) (int, error) { return dominantPaths(pair.TruePaths), nil }
	err = dataset.Map(ctx, source, []func(*dataset.Pair) (int, error){count}, func(paths int) error {
		mean += float64(paths) / float64(users)
		return nil
	})
	return mean, err
}

// dominantPaths takes paths that are sorted strongest first.
func dominantPaths(paths []dsp.Path) (count int) {
	missing := 0.0
	for _, path := range paths {
		missing += 0.999 * path.Power()
	}
	for ; missing > 0; count++ {
		missing -= paths[count].Power()
	}
	return count
}
