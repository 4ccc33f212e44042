package scorecard

import (
	"slices"

	"extrap/internal/learn/accuracy"
	"extrap/internal/learn/dataset"
	"extrap/internal/report"
)

// tally gathers the outcomes, in the frames' order.
type tally struct {
	result       Result
	setup        *dataset.Setup // of the frames that may serve as examples
	warmUp       int
	scores       []accuracy.Score
	nmde, ubnpae []float64
	// excessesDB holds each answer's true NMSE minus its predicted one.
	excessesDB []float64
	paths      int
	picker     report.Picker
	held       map[uint32][]complex64 // by user
	heldScores []accuracy.Score
}

func (t *tally) add(o outcome) {
	if !o.scored {
		t.result.Unscored++
		return
	}
	held := t.hold(o)
	if o.pair.UserID != 0 && o.pair.Turn < t.warmUp {
		t.result.WarmUps++
		return
	}
	if held != nil {
		score, _ := accuracy.Compare(held, o.pair.Downlink, o.pair.Setup.Geometry.Downlink.Tones)
		t.heldScores = append(t.heldScores, score)
	}
	if o.badUplink {
		t.result.BadUplinks++
	} else {
		t.excessesDB = append(t.excessesDB, accuracy.Decibels(o.score.NMSE)-o.predictedNMSEdB)
		t.offerExample(o)
	}
	if o.fallback {
		t.result.Fallbacks++
	}
	if o.tracked {
		t.result.Tracked++
	}
	t.scores, t.result.nmse = append(t.scores, o.score), append(t.result.nmse, o.score.NMSE)
	t.nmde, t.ubnpae = append(t.nmde, o.nmde...), append(t.ubnpae, o.ubnpae...)
	t.paths += len(o.paths)
}

// hold returns what a stack that does not extrapolate would have of a hopping user: each tone's latest denoised value.
// It is nil for other frames, and for tracked ones, whose answers are not those of one sounding.
func (t *tally) hold(o outcome) []complex64 {
	pair, g := o.pair, o.pair.Setup.Geometry
	first, end := pair.SoundedRange()
	if pair.Setup != t.setup || g.Uplink != g.Downlink || pair.UserID == 0 || pair.Hints.UserID != 0 || end-first == g.Uplink.Tones {
		return nil
	}
	if t.held == nil {
		t.held = map[uint32][]complex64{}
	}
	held := t.held[pair.UserID]
	if len(held) != len(o.predicted) {
		held = make([]complex64, len(o.predicted))
		t.held[pair.UserID] = held
	}
	for row := 0; row < len(held); row += g.Uplink.Tones {
		copy(held[row+first:row+end], o.predicted[row+first:])
	}
	return held
}

// offerExample shows the first UE port, with zeros where nothing was sounded.
func (t *tally) offerExample(o outcome) {
	if o.pair.Setup != t.setup {
		return
	}
	pair, g := o.pair.FirstUEPort(), o.pair.SoundedGeometry()
	for row := range slices.Chunk(pair.Uplink, g.Uplink.Tones) {
		for _, tone := range g.MissingTones {
			row[tone] = 0
		}
	}
	t.picker.Add(report.Example{
		Index: pair.Number, NMSE: o.score.NMSE, Uplink: pair.Uplink, Predicted: o.predicted[:len(pair.Downlink)], Truth: pair.Downlink, Paths: o.paths,
	})
}

func (t *tally) finish() *Result {
	if len(t.scores) > 0 {
		t.result.Summary = new(accuracy.Summarize(t.scores))
		t.result.MeanPaths = float64(t.paths) / float64(len(t.scores))
	}
	if len(t.excessesDB) > 0 {
		t.result.Confidence = new(accuracy.ConfidenceOf(t.excessesDB))
	}
	// A figure over some of the frames would not compare with the others.
	if len(t.heldScores) > 0 && len(t.heldScores) == len(t.scores) {
		t.result.HeldMismatchDB = new(accuracy.Summarize(t.heldScores).MismatchDB)
	}
	if len(t.nmde) > 0 {
		t.result.NMDE = new(accuracy.SpreadOf(t.nmde))
	}
	if len(t.ubnpae) > 0 {
		t.result.UBNPAE = new(accuracy.SpreadOf(t.ubnpae))
	}
	t.result.examples = t.picker.Examples()
	return &t.result
}
