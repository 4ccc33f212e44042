package scorecard

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"extrap/dsp"
	"extrap/internal/learn/accuracy"
	"extrap/internal/learn/dataset"
	"extrap/internal/report/progress"
	"extrap/rt"
)

// samplePaths paths of each collection are compared at a time. Matching takes cubic time.
const samplePaths = 300

// Distance is the Wasserstein-1 distance between two collections' aligned path responses, in units
// of the norm of a frame's uplink.
type Distance struct {
	Between float64 `json:"distance"`
	// Within is the same measure between two draws from one collection, averaged over both collections.
	// Finite samples give this much even if the collections are alike.
	Within float64 `json:"sampling_floor"`
	// Paths is the size of a draw.
	Paths int `json:"paths"`
}

// PathSample is a random draw of a collection's clusters, each as its aligned uplink response.
type PathSample [][]float32

// SamplePaths draws from all frames of the source. bar may be nil.
func SamplePaths(ctx context.Context, source *dataset.Source, config rt.Config, alignment dsp.Alignment, bar *progress.Bar) (PathSample, error) {
	if source.IsRandom() {
		return nil, fmt.Errorf("a distance needs one geometry, and %s and %s have many", dataset.RandomSimulator, dataset.ThinnedSimulator)
	}
	workers := make([]func(*dataset.Pair) (PathSample, error), config.Runtime.Workers)
	for i := range workers {
		workers[i] = dataset.BySetup(func(setup *dataset.Setup) (func(*dataset.Pair) (PathSample, error), error) {
			plan, err := setup.NewPlan()
			if err != nil {
				return nil, err
			}
			return pathResponses(plan, alignment), nil
		})
	}
	var sample PathSample
	seen, random := 0, rand.New(rand.NewPCG(1, 1))
	err := dataset.Map(ctx, source, workers, func(responses PathSample) error {
		bar.Add(1)
		for _, response := range responses {
			if seen++; len(sample) < 2*samplePaths {
				sample = append(sample, response)
			} else if slot := random.IntN(seen); slot < len(sample) {
				sample[slot] = response
			}
		}
		return nil
	})
	if err == nil && seen < 2 {
		err = fmt.Errorf("the frames hold %d paths, expected at least 2 to measure a distance", seen)
	}
	random.Shuffle(len(sample), func(i, j int) { sample[i], sample[j] = sample[j], sample[i] })
	return sample, err
}

// pathResponses returns a worker that gives the full contract's inputs, at their share of the frame's norm.
func pathResponses(plan *dsp.Plan, alignment dsp.Alignment) func(*dataset.Pair) (PathSample, error) {
	codec, estimate := dsp.NewFullCodec(plan, alignment), plan.NewEstimate()
	width := codec.InputWidth()
	inputs, labels := make([]float32, codec.MaxRows()*width), make([]float32, codec.MaxRows()*codec.LabelWidth())
	return func(pair *dataset.Pair) (PathSample, error) {
		pair = pair.FirstUEPort()
		plan.Extract(estimate, pair.Uplink, dsp.Hints{NoisePower: pair.Hints.NoisePower, Sounding: pair.Hints.Sounding})
		responses := make(PathSample, codec.EncodePair(inputs, labels, estimate, nil))
		for row := range responses {
			share := labels[(row+1)*codec.LabelWidth()-1]
			scale := float32(math.Sqrt(float64(share) / float64(width/2)))
			responses[row] = slices.Clone(inputs[row*width:][:width])
			for i := range responses[row] {
				responses[row][i] *= scale
			}
		}
		return responses, nil
	}
}

// DistanceTo compares two samples of one geometry and alignment.
func (a PathSample) DistanceTo(b PathSample) Distance {
	n := min(len(a), len(b)) / 2
	return Distance{
		Between: (accuracy.Wasserstein1(a[:n], b[:n]) + accuracy.Wasserstein1(a[n:2*n], b[n:2*n])) / 2,
		Within:  (accuracy.Wasserstein1(a[:n], a[n:2*n]) + accuracy.Wasserstein1(b[:n], b[n:2*n])) / 2,
		Paths:   n,
	}
}
