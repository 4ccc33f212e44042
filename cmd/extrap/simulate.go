package main

import (
	"cmp"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"extrap/internal/format/scene"
	"extrap/internal/report/progress"
	"extrap/internal/sim/export"
	"extrap/internal/sim/raytrace"
	"extrap/internal/sim/render"
)

func init() { root.AddCommand(newSimulateCommand()) }

type simulateFlags struct {
	config       *configFlags
	outputs      *outputFlags
	job          export.Job
	sim          raytrace.Options
	scene        scene.Options
	snr          string
	interval     time.Duration
	jitterNs     float64
	delayErrorNs float64
}

func newSimulateCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "simulate [SCENE]",
		Short: "Make frames and scenes from the geometric simulator, or frames from a ray-traced scene",
		Long: `Simulate writes a noisy uplink of unit power and its true downlink for each user, and can keep the
true paths. Users come from seeded random sites, or from SCENE: a .npz path list, a DeepMIMO v2, v3
or v4 folder, or Wireless InSite .p2m paths.`,
		Example: `  extrap simulate --frames 200 --uplink uplink.npy --downlink downlink.npy
  extrap simulate --preset dense --snr 0:30 -o dense.trace -o dense.npz
  extrap simulate --soundings 20 --interval 10ms -o moving.trace
  extrap simulate deepmimo_folder --config panel.toml -o city.trace`,
		Args: cobra.MaximumNArgs(1),
	}
	f := &simulateFlags{config: addConfigFlag(cmd), outputs: addOutputFlags(cmd)}
	flags, radio := cmd.Flags(), &f.job.Radio
	flags.IntVarP(&f.job.Frames, "frames", "n", 1000, "frames to make; with a SCENE, one for each user unless given")
	flags.Uint64Var(&f.sim.Seed, "seed", 1, "seed of the sites, the users and the noise")
	flags.StringVar(&f.sim.Preset, "preset", raytrace.Presets[0], "kind of site: "+strings.Join(raytrace.Presets, ", "))
	flags.IntVar(&f.sim.UsersPerSite, "users-per-site", 0, "draw a new site after this many users (default: 8 in the mix; the others are one fixed site)")
	flags.Float64Var(&f.sim.CarrierHz, "carrier-hz", 0, "carrier that rays are traced at (default: array.reference_hz; drawn for each site of the mix if users stand still)")
	flags.IntVar(&f.sim.Soundings, "soundings", 1, "soundings of each user in a row; above 1, users move and have ids")
	flags.DurationVar(&f.interval, "interval", 0, "time between a moving user's soundings (default: drawn from 2 to 40 ms)")
	flags.Float64Var(&f.sim.SpeedMps, "speed", 0, "a moving user's speed in m/s (default: drawn from 0.5 to 30)")
	flags.StringVar(&f.snr, "snr", "20", "SNR of a sample in `dB`: a value, a range such as 0:30, or inf")
	flags.BoolVar(&radio.TimingAdvance, "timing-advance", true, "count delays from the first arrival, as a PHY does; =false keeps them absolute")
	flags.Float64Var(&f.jitterNs, "timing-jitter-ns", render.DefaultTimingJitterS*1e9, "largest error of the timing advance")
	flags.Float64Var(&radio.PortErrors.GainDB, "gain-error-db", 0, "rms gain error of the ports")
	flags.Float64Var(&radio.PortErrors.PhaseDeg, "phase-error-deg", 0, "rms phase error of the ports")
	flags.Float64Var(&f.delayErrorNs, "delay-error-ns", 0, "rms delay error of the ports")
	flags.BoolVar(&radio.NearField, "near-field", false, "use spherical wavefronts")
	flags.Float64Var(&radio.NearFieldRadiusM, "near-field-radius", 0, "use spherical wavefronts, scaled to give the strongest this radius in metres")
	flags.BoolVar(&f.job.NoiseHint, "noise-hint", false, "put the true noise power into the trace")
	f.scene.AddFlags(flags)
	cmd.RunE = f.run
	return cmd
}

func (f *simulateFlags) run(cmd *cobra.Command, args []string) error {
	config, err := f.config.load()
	if err != nil {
		return err
	}
	job, radio := &f.job, &f.job.Radio
	if radio.MinSNRdB, radio.MaxSNRdB, err = parseDecibelRange(f.snr); err != nil {
		return err
	}
	if job.Frames < 1 {
		return fmt.Errorf("--frames is %d, expected 1 or more", job.Frames)
	}
	if err := f.outputs.resolve(); err != nil {
		return err
	}
	radio.Seed, radio.TimingJitterS, radio.PortErrors.DelayS = f.sim.Seed, f.jitterNs*1e-9, f.delayErrorNs*1e-9
	radio.NearField = radio.NearField || radio.NearFieldRadiusM > 0
	job.Geometry, job.Config = config.Geometry(), config.TOML()
	job.Outputs, job.ScenePath, job.RateHz = f.outputs.frames, f.outputs.scene, f.outputs.rateHz
	if len(args) == 1 {
		err = f.useScene(cmd, args[0])
	} else {
		err = f.useSimulator()
	}
	if err != nil {
		return err
	}
	bar := progress.New(cmd.ErrOrStderr(), "simulating", job.Frames)
	defer bar.Done()
	return job.Run(cmd.Context(), bar)
}

func (f *simulateFlags) useSimulator() error {
	if f.scene != (scene.Options{}) {
		return errors.New("--base-station chooses within a scene, and none is given")
	}
	f.sim.IntervalS, f.sim.NominalHz = f.interval.Seconds(), f.job.Geometry.Array.ReferenceHz
	simulator, err := raytrace.New(f.sim)
	if err != nil {
		return err
	}
	f.job.Next, f.job.CarrierHz = simulator.Next, cmp.Or(f.sim.CarrierHz, f.sim.NominalHz)
	return nil
}

func (f *simulateFlags) useScene(cmd *cobra.Command, path string) error {
	for _, name := range []string{"preset", "users-per-site", "carrier-hz", "soundings", "interval", "speed"} {
		if cmd.Flags().Changed(name) {
			return fmt.Errorf("--%s steers the simulator, and has no effect on the scene %s", name, path)
		}
	}
	s, err := openScene(cmd, path, f.scene)
	if err != nil {
		return err
	}
	if !cmd.Flags().Changed("frames") {
		f.job.Frames = len(s.Users)
	}
	f.job.Next, f.job.CarrierHz = export.Pick(s, f.job.Frames, f.sim.Seed), s.CarrierHz
	return nil
}

func parseDecibelRange(text string) (low, high float64, err error) {
	lowText, highText, isRange := strings.Cut(text, ":")
	low, err = strconv.ParseFloat(lowText, 64)
	if high = low; err == nil && isRange {
		high, err = strconv.ParseFloat(highText, 64)
	}
	if err != nil {
		return 0, 0, fmt.Errorf("--snr is %q, expected a value in dB, a range such as 0:30, or inf", text)
	}
	return low, high, nil
}
