package diagnosis

import "math"

// The estimator weighs these outliers down by itself. They are masked here so that they do not pass for other faults.
const (
	// A tone this far under the usual one is empty: guard band, DC or a comb's gap. Fades on a whole array are shallower.
	emptyToneRatio = 0.03
	// A spur or a narrow interferer stands out from this many tones on either side.
	spurNeighbours = 6
	// A port this far over the upper quartile is noisy. The quartile lies in the stronger polarization.
	noisyPortRatio = 6.0
)

// spurRatio is how far a spur stands out in the median frame. With few frames, interference does as much by chance.
func spurRatio(frames int) float64 { return 1.3 + 1/math.Sqrt(float64(frames)) }

func maskOutliers(views []*view) {
	if len(views) == 0 {
		return
	}
	for _, v := range views {
		v.maskNoisyPorts()
	}
	maskTones(views, func(powers []float64) []float64 {
		usual, ratios := quantile(powers, 0.8), make([]float64, len(powers)) // which lies among the sounded tones of a comb of 4
		for i, power := range powers {
			ratios[i] = emptyToneRatio * usual / power
		}
		return ratios
	}, func(int) float64 { return 1 })
	maskTones(views, func(powers []float64) []float64 {
		ratios := make([]float64, len(powers))
		for i, power := range powers {
			ratios[i] = power / median(powers[max(i-spurNeighbours, 0):min(i+spurNeighbours+1, len(powers))])
		}
		return ratios
	}, spurRatio)
}

func (v *view) maskNoisyPorts() {
	powers := make([]float64, v.ports)
	for i, z := range v.samples {
		powers[i/v.tones] += abs2(complex128(z))
	}
	usual := quantile(powers, 0.75)
	for port, power := range powers {
		if usual > 0 && power > noisyPortRatio*usual {
			clear(v.port(port))
		}
	}
}

// maskTones scores each frame's live tones by their powers, and masks a tone in all frames if its median score passes a limit.
func maskTones(views []*view, score func(powers []float64) []float64, limit func(frames int) float64) {
	scores := make([][]float64, views[0].tones)
	for _, v := range views {
		tones := v.liveTones()
		powers := make([]float64, len(tones))
		for i, tone := range tones {
			powers[i] = real(v.turn(tone, tone))
		}
		for i, value := range score(powers) {
			scores[tones[i]] = append(scores[tones[i]], value)
		}
	}
	for tone, values := range scores {
		if len(values) == 0 || !(median(values) > limit(len(values))) {
			continue
		}
		for _, v := range views {
			v.live[tone] = false
			for port := range v.ports {
				v.port(port)[tone] = 0
			}
		}
	}
}
