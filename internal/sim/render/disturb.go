package render

import (
	"math"
	"slices"
)

// addNoise adds white noise to the sounded tones. The first UE port's does not depend on how many more there are.
func (r *Renderer) addNoise(uplink []complex64, power float64) {
	if power == 0 {
		return
	}
	deviation, tones, random := math.Sqrt(power/2), r.geometry.Uplink.Tones, r.noise
	for frame := range slices.Chunk(uplink, r.geometry.UplinkSamples()) {
		for row := range slices.Chunk(frame, tones) {
			for _, tone := range r.sounded {
				row[tone] += complex(float32(deviation*random.NormFloat64()), float32(deviation*random.NormFloat64()))
			}
		}
		random = r.chance
	}
}

// addInterferer adds a user of another cell, at a mean power on the sounded tones. Its sequence is not the
// user's, so what is left of it after dividing by each UE port's sequence is random from tone to tone.
func (r *Renderer) addInterferer(uplink []complex64, link *Link, power float64) {
	key := r.chance.Uint64()
	r.drawState.Seed(r.options.Seed, key)
	r.otherRays.byUEPort = resizePaths(r.otherRays.byUEPort, 1, link.Paths)
	r.shape(&r.otherRays, link, key)
	r.other = r.uplink.render(r.other, &r.otherRays)
	r.uplinkPanel.apply(r.other, r.scratch[:len(r.other)])
	tones, energy := r.geometry.Uplink.Tones, 0.0
	for row := range slices.Chunk(r.other, tones) {
		for _, tone := range r.sounded {
			energy += float64(real(row[tone])*real(row[tone]) + imag(row[tone])*imag(row[tone]))
		}
	}
	if energy == 0 {
		return
	}
	rms, sequence := math.Sqrt(power*float64(r.geometry.Array.Ports()*len(r.sounded))/energy), r.scratch[:tones]
	clear(sequence)
	for frame := range slices.Chunk(uplink, len(r.other)) {
		for _, tone := range r.sounded {
			sequence[tone] = gaussian(r.chance, rms)
		}
		for at := 0; at < len(frame); at += tones {
			addProducts(frame[at:], r.other[at:], sequence)
		}
	}
}
