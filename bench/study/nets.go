package main

import (
	"context"
	"fmt"
	"os/exec"
	"path/filepath"
	"strings"

	"extrap/infer"
	"extrap/internal/learn/accuracy"
	"extrap/internal/learn/dataset"
)

// trainPaperNet gives every trial the same number of steps, and those in several environments the same number of frames.
func (s *study) trainPaperNet(ctx context.Context, t trial) error {
	size, divisor := s.results.Size, max(t.divisor, 1)
	chosen := selection(size.TrainingFrames/divisor/len(t.trainedIn), 0, t.snrDB())
	chosen.NoisyDownlink = true
	options := fmt.Sprintf("--hidden %[1]d,%[1]d,%[1]d,%[1]d --epochs %d --learning-rate 2e-3", size.Width, size.Epochs*divisor)
	if t.lstm {
		options = fmt.Sprintf("--net lstm --hidden %[1]d,%[1]d --channels %d,%d,%[1]d --epochs %[4]d --learning-rate 1e-2",
			size.Width/4, size.Width/16, size.Width/8, size.Epochs/2)
	}
	return s.train(ctx, t, chosen, strings.Fields(options+" --batch-frames 32"))
}

// trainDefault adapts the shipped model to the reduced geometry on the simulator alone, or trains its recipe afresh if none is shipped.
func (s *study) trainDefault(ctx context.Context) error {
	chosen := selection(s.results.Size.DefaultFrames, 0, highSNRdB)
	chosen.MinSNRdB = 0
	shipped, err := filepath.Glob("infer/models/*.onnx")
	if err != nil {
		return err
	}
	options := []string{"--epochs", "4"}
	if len(shipped) > 0 {
		options = append(options, "--init", shipped[0])
	}
	return s.train(ctx, trial{method: ourDefault}.in(manySites), chosen, options)
}

func (s *study) train(ctx context.Context, t trial, chosen dataset.Selection, options []string) error {
	var inputs []dataset.Input
	for _, kind := range t.trainedIn {
		inputs = append(inputs, dataset.Input{Path: s.inputs[kind]})
	}
	source, err := dataset.Open(inputs, t.method.config(), chosen)
	if err != nil {
		return err
	}
	defer source.Close()
	if _, err := dataset.Prepare(ctx, s.setPath(), source, t.method.config(), t.method.recipe, nil); err != nil {
		return err
	}
	arguments := append([]string{"-m", "extrap_train", s.setPath(), "-o", s.modelPath(), "--extrap", s.extrap}, options...)
	if output, err := exec.CommandContext(ctx, s.python, arguments...).CombinedOutput(); err != nil {
		return fmt.Errorf("training: %w\n%s", err, output)
	}
	return nil
}

// scoreChannelModel runs the channel-oriented baseline, which the engine does not serve.
func scoreChannelModel(ctx context.Context, source *dataset.Source, path string, tones int) (*accuracy.Summary, error) {
	model, err := infer.Open(path, infer.Options{})
	if err != nil {
		return nil, err
	}
	defer model.Close()
	runner, err := model.NewRunner(1)
	if err != nil {
		return nil, err
	}
	defer runner.Close()
	score := func(pair *dataset.Pair) (accuracy.Score, error) {
		row, rms := dataset.ChannelRow(pair.Uplink)
		copy(runner.Input(), row)
		err := runner.Run(1)
		predicted := make([]complex64, len(pair.Downlink))
		for i := range predicted {
			predicted[i] = complex(float32(rms)*runner.Output()[2*i], float32(rms)*runner.Output()[2*i+1])
		}
		score, _ := accuracy.Compare(predicted, pair.Downlink, tones) // a rendered downlink can always be scored
		return score, err
	}
	var scores []accuracy.Score
	err = dataset.Map(ctx, source, []func(*dataset.Pair) (accuracy.Score, error){score}, func(s accuracy.Score) error {
		scores = append(scores, s)
		return nil
	})
	return new(accuracy.Summarize(scores)), err
}
