package selfcal

import (
	"context"
	"fmt"
	"slices"

	"extrap/dsp"
	"extrap/internal/format/frames"
	"extrap/internal/format/trace"
	"extrap/rt/config"
)

// maxSampleBytes bounds the memory that Sample's frames take, whatever the geometry and the file's length.
const maxSampleBytes = 512 << 20

// Sample reads up to maxFrames frames, evenly spread over a file so that they come from many users.
// It keeps each one's first UE port: the others come from the same directions, and show little more.
// The frames are for the configuration's SoundingGeometry.
func Sample(ctx context.Context, file *frames.Pairs, c config.Config, maxFrames int) ([]Frame, error) {
	g := c.SoundingGeometry()
	frameBytes := 8 * (g.UplinkSamples() + g.DownlinkSamples())
	wanted := min(file.Len(), maxFrames, max(maxSampleBytes/frameBytes, MinFrames))
	var sample []Frame
	var frame trace.Frame
	for index := 0; len(sample) < wanted; index++ {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		if err := file.Read(&frame); err != nil {
			return nil, err
		}
		if index*wanted >= len(sample)*file.Len() {
			kept := Frame{Uplink: slices.Clone(frame.Uplink[:g.UplinkSamples()]), Sounding: frame.Sounding(c.Uplink.Comb, c.Uplink.CombOffset)}
			kept.Sounding.UEPorts = 1
			if err := kept.Sounding.Check(&g, &dsp.Options{}); err != nil {
				return nil, fmt.Errorf("frame %d: %w", index, err)
			}
			if len(frame.Downlink) > 0 {
				kept.Downlink = slices.Clone(frame.Downlink[:g.DownlinkSamples()])
			}
			sample = append(sample, kept)
		}
	}
	return sample, nil
}
