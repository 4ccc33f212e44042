package main

import (
	"fmt"
	"strings"

	"extrap/dsp"
	"extrap/internal/learn/dataset"
	"extrap/rt"
)

// size is what sets the study's cost.
type size struct {
	TrainingFrames int `json:"training_frames"`
	TestFrames     int `json:"test_frames"`
	Epochs         int `json:"epochs"`
	Width          int `json:"width"`
	DefaultFrames  int `json:"default_frames"`
}

var defaultSize = size{TrainingFrames: 3500, TestFrames: 700, Epochs: 30, Width: 128, DefaultFrames: 50000}

// The paper's main experiments are free of noise, but extraction needs a floor to stop at.
const highSNRdB, lowSNRdB = 30, 5

// The environments, by rising number of paths. They stand where the paper has env-1 to env-3.
var kinds = []string{"sparse", "medium", "dense"}

// manySites stands beside the kinds for the simulator's mix, which draws a new site every few users.
const manySites = dataset.Simulator

// method is one way to predict. Those with no contract are not trained.
type method struct {
	name         string
	recipe       dataset.Recipe
	oversampling int
}

func aligned(name string, alignment dsp.Alignment, oversampling int) method {
	return method{name, dataset.Recipe{Contract: dataset.Full, Alignment: alignment}, oversampling}
}

func channelOriented(name string, augmentation dataset.Augmentation) method {
	return method{name, dataset.Recipe{Contract: dataset.Channel, Augmentation: augmentation}, 2}
}

var (
	sage       = method{name: "SAGE", oversampling: 2}
	co         = channelOriented("CO-DLE", dataset.NoAugmentation)
	coADS      = channelOriented("CO-DLE + ADS", dataset.AngleDelayShift)
	coFlip     = channelOriented("CO-DLE + flipping", dataset.Flip)
	coRPS      = channelOriented("CO-DLE + RPS", dataset.RandomPhase)
	po         = aligned("PO-DLE", dsp.AlignNone, 1)
	poDelay    = aligned("delay only, O = 1", dsp.AlignDelay, 1)
	poAngle    = aligned("angle only, O = 1", dsp.AlignAngle, 1)
	poCoarse   = aligned("both, O = 1", dsp.AlignBoth, 1)
	poPA       = aligned("PO-DLE+PA", dsp.AlignBoth, 2)
	ourPaths   = method{name: "extrap --no-model", oversampling: 2}
	ourDefault = method{name: "extrap default", recipe: dataset.Recipe{Contract: dataset.Envelope}, oversampling: 2}

	mainNets     = []method{co, po, poPA}
	augmentedCO  = []method{coADS, coFlip, coRPS}
	alignmentSet = []method{po, poDelay, poAngle, poCoarse, poPA}
)

// config returns the reduced geometry: the paper's bands, with 16 ports and 16 tones.
func (m method) config() rt.Config {
	config := rt.DefaultConfig()
	config.Array.Columns, config.Array.Rows = 8, 2
	config.Uplink.Tones, config.Uplink.SpacingHz = 16, 5e6
	config.Downlink.Tones, config.Downlink.SpacingHz = 16, 5e6
	config.Model.Enabled = m.recipe.Contract != ""
	if m != ourPaths && m != ourDefault {
		config.Extraction.Method, config.Extraction.Fallback, config.Extraction.Oversampling = "textbook", false, m.oversampling
	}
	return config
}

// trial is one method, trained once and tested in every environment.
type trial struct {
	method    method
	trainedIn []string // kinds, or manySites; empty for a method that is not trained there
	lstm      bool
	lowSNR    bool
	// divisor shrinks the training set; 0 keeps it whole.
	divisor int
}

func (t trial) in(environments ...string) trial {
	t.trainedIn = environments
	return t
}

func (t trial) snrDB() float64 {
	if t.lowSNR {
		return lowSNRdB
	}
	return highSNRdB
}

// name is the trial's key in the result file.
func (t trial) name() string {
	name := fmt.Sprintf("%s, %g dB", t.method.name, t.snrDB())
	if t.lstm {
		name += ", LSTM"
	}
	if len(t.trainedIn) > 0 {
		name += ", trained in " + strings.Join(t.trainedIn, " and ")
	}
	if t.divisor > 0 {
		name += fmt.Sprintf(", 1/%d of the frames", t.divisor)
	}
	return name
}

var divisors = []int{7, 2, 0}

func otherKinds(kind string) (others []string) {
	for _, other := range kinds {
		if other != kind {
			others = append(others, other)
		}
	}
	return others
}

// paperTrials lists the paper's experiments. A trial may come twice.
func paperTrials() []trial {
	trials := []trial{{method: sage}, {method: sage, lowSNR: true}}
	for _, kind := range kinds {
		for _, methods := range [][]method{mainNets, augmentedCO, alignmentSet} {
			for _, m := range methods {
				trials = append(trials, trial{method: m}.in(kind))
			}
		}
	}
	for _, m := range mainNets {
		for _, kind := range kinds {
			trials = append(trials, trial{method: m, lowSNR: true}.in(kind), trial{method: m, lstm: true}.in(kind))
		}
		for _, divisor := range divisors {
			trials = append(trials, trial{method: m, divisor: divisor}.in(kinds[0]))
		}
	}
	for _, m := range []method{co, poPA} {
		for _, kind := range kinds {
			trials = append(trials, trial{method: m}.in(otherKinds(kind)...))
		}
		trials = append(trials, trial{method: m}.in(manySites))
	}
	return trials
}

func ourTrials() []trial {
	return []trial{{method: ourPaths}, {method: ourPaths, lowSNR: true}, {method: ourDefault}, {method: ourDefault, lowSNR: true}}
}
