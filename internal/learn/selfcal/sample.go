package selfcal

import (
	"context"
	"slices"

	"extrap/dsp"
	"extrap/internal/format/frames"
	"extrap/internal/format/trace"
)

// maxSampleBytes bounds the memory that Sample's frames take, whatever the geometry and the file's length.
const maxSampleBytes = 512 << 20

// Sample reads up to maxFrames frames, evenly spread over a file so that they come from many users.
func Sample(ctx context.Context, file *frames.Pairs, g dsp.Geometry, maxFrames int) ([]Frame, error) {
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
			kept := Frame{Uplink: slices.Clone(frame.Uplink)}
			if len(frame.Downlink) > 0 {
				kept.Downlink = slices.Clone(frame.Downlink)
			}
			sample = append(sample, kept)
		}
	}
	return sample, nil
}
