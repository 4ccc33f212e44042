package main

import (
	"errors"
	"fmt"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"extrap/internal/format/frames"
)

// defaultRateHz spaces the frames of a trace that is made from input with no times.
const defaultRateHz = 1000

// outputFlags name the files that simulate and convert write.
type outputFlags struct {
	byExtension []string
	frames      frames.Outputs
	scene       string
	rateHz      float64
}

func addOutputFlags(cmd *cobra.Command) *outputFlags {
	o := &outputFlags{}
	flags := cmd.Flags()
	flags.StringArrayVarP(&o.byExtension, "output", "o", nil, "`file` to write: .npy for the uplink, .npz for a scene, any other for a trace (may be repeated)")
	flags.StringVar(&o.frames.Uplink, "uplink", "", "write the uplink to this .npy `file`")
	flags.StringVar(&o.frames.Downlink, "downlink", "", "write the true downlink to this .npy `file`")
	flags.StringVar(&o.frames.Requests, "write-requests", "", "write each frame's user, time and range to this CSV `file`, for --requests")
	flags.Float64Var(&o.rateHz, "rate", defaultRateHz, "frames a second, for a trace's arrival times")
	return o
}

// resolve sorts the -o files by their extensions, and checks the flags.
func (o *outputFlags) resolve() error {
	for _, path := range o.byExtension {
		slot := &o.frames.Trace
		switch strings.ToLower(filepath.Ext(path)) {
		case ".npy":
			slot = &o.frames.Uplink
		case ".npz":
			slot = &o.scene
		case ".mat", ".csv", ".json", ".h5", ".toml":
			return fmt.Errorf("cannot write %s, expected a .npy, .npz or .trace file", path)
		}
		if *slot != "" {
			return fmt.Errorf("%s and %s would hold the same, expected one of each kind (the true downlink goes to --downlink)", *slot, path)
		}
		*slot = path
	}
	if o.frames == (frames.Outputs{}) && o.scene == "" {
		return errors.New("nothing to write: give -o, --uplink or --downlink")
	}
	if !(o.rateHz >= 0.01 && o.rateHz <= 1e9) {
		return fmt.Errorf("--rate is %g, expected 0.01 to 1e9 frames a second", o.rateHz)
	}
	return nil
}
