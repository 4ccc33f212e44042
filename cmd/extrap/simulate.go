package main

import (
	"cmp"
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"extrap/dsp"
	"extrap/internal/format/scene"
	"extrap/internal/report/progress"
	"extrap/internal/sim/cell"
	"extrap/internal/sim/export"
	"extrap/internal/sim/raytrace"
)

func init() { root.AddCommand(newSimulateCommand()) }

type simulateFlags struct {
	config     *configFlags
	outputs    *outputFlags
	conditions *conditionFlags
	job        export.Job
	scene      scene.Options
	snr        string
}

func newSimulateCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "simulate [SCENE]",
		Short: "Make frames and scenes from the simulator, or frames from a ray-traced scene",
		Long: `Simulate writes a noisy uplink of unit power and its true downlink for each sounding, and can keep the
true paths. Users come from seeded random sites, from a CDL model of TR 38.901, or from SCENE: a .npz
path list, a DeepMIMO v2, v3 or v4 folder, or Wireless InSite .p2m paths.`,
		Example: `  extrap simulate --frames 200 --uplink uplink.npy --downlink downlink.npy
  extrap simulate --preset dense --snr 0:30 -o dense.trace -o dense.npz
  extrap simulate --preset CDL-C-300 --sir 5 --panel-faults 1 --diffuse 0.03 -o cell.trace
  extrap simulate --soundings 8 --hops 4 --ue-ports 4 -o hopping.npy --write-requests hopping.csv
  extrap simulate deepmimo_folder --config panel.toml -o city.trace`,
		Args: cobra.MaximumNArgs(1),
	}
	flags := cmd.Flags()
	f := &simulateFlags{config: addConfigFlag(cmd), outputs: addOutputFlags(cmd), conditions: addConditionFlags(flags)}
	c := &f.conditions.conditions
	flags.IntVarP(&f.job.Frames, "frames", "n", 1000, "frames to make; with a SCENE, all soundings of each user unless given")
	flags.Uint64Var(&c.Seed, "seed", c.Seed, "seed of the sites, the users, the panel's faults and the noise")
	flags.StringVar(&c.Preset, "preset", raytrace.Presets[0], "kind of site: "+strings.Join(raytrace.Presets, ", ")+"; or CDL-A to CDL-E with a delay spread in ns, such as CDL-C-300")
	flags.IntVar(&c.UsersPerSite, "users-per-site", 0, "draw a new site after this many users (default: 8 in the mix; the others are one fixed site)")
	flags.Float64Var(&c.CarrierHz, "carrier-hz", 0, "carrier that rays are traced at (default: array.reference_hz; drawn for each site of the mix if users stand still)")
	flags.StringVar(&f.snr, "snr", "20", "SNR of a sample in `dB`: a value, a range such as 0:30, or inf")
	flags.IntVar(&c.UEPorts, "ue-ports", 1, "ports of each user; above 1, arrays are [frames, UE ports, ports, tones]")
	flags.BoolVar(&c.TimingAdvance, "timing-advance", c.TimingAdvance, "count delays from the first arrival, as a PHY does; =false keeps them absolute")
	flags.BoolVar(&f.job.NoiseHint, "noise-hint", false, "put the true noise power into the trace or the requests")
	f.scene.AddFlags(flags)
	cmd.RunE = f.run
	return cmd
}

func (f *simulateFlags) run(cmd *cobra.Command, args []string) error {
	config, err := f.config.load()
	if err != nil {
		return err
	}
	job := &f.job
	c, err := f.conditions.resolve(config)
	if err != nil {
		return err
	}
	if c.MinSNRdB, c.MaxSNRdB, err = parseDecibelRange("--snr", f.snr); err != nil {
		return err
	}
	if job.Frames < 1 {
		return fmt.Errorf("--frames is %d, expected 1 or more", job.Frames)
	}
	if c.UEPorts < 1 || c.UEPorts > dsp.MaxUEPorts {
		return fmt.Errorf("--ue-ports is %d, expected 1 to %d", c.UEPorts, dsp.MaxUEPorts)
	}
	if err := f.outputs.resolve(); err != nil {
		return err
	}
	config.Uplink.UEPorts = max(config.Uplink.UEPorts, c.UEPorts)
	job.Geometry, job.Config, job.Radio = config.Geometry(), config.TOML(), c.Options
	if c.Comb > 1 {
		job.Geometry = config.SoundingGeometry()
	}
	job.Outputs, job.ScenePath, job.RateHz = f.outputs.frames, f.outputs.scene, f.outputs.rateHz
	if len(args) == 1 {
		err = f.useScene(cmd, args[0], c)
	} else {
		err = f.useSimulator(c)
	}
	if err != nil {
		return err
	}
	if o := job.Outputs; o.Uplink != "" && o.Requests == "" && o.Trace == "" && (c.Hops > 1 || c.MaxTones > 0 || c.Comb > 1) {
		return fmt.Errorf("%s cannot say which tones each frame sounds: add --write-requests FILE.csv, or write a trace", o.Uplink)
	}
	bar := progress.New(cmd.ErrOrStderr(), "simulating", job.Frames)
	defer bar.Done()
	return job.Run(cmd.Context(), bar)
}

func (f *simulateFlags) useSimulator(c cell.Conditions) (err error) {
	if f.scene != (scene.Options{}) {
		return errors.New("--base-station chooses within a scene, and none is given")
	}
	referenceHz := f.job.Geometry.Array.ReferenceHz
	f.job.CarrierHz = cmp.Or(c.CarrierHz, referenceHz)
	f.job.Traffic, err = cell.NewTraffic(c, referenceHz)
	return err
}

func (f *simulateFlags) useScene(cmd *cobra.Command, path string, c cell.Conditions) error {
	for _, name := range []string{"preset", "users-per-site", "carrier-hz"} {
		if cmd.Flags().Changed(name) {
			return fmt.Errorf("--%s steers the simulator, and has no effect on the scene %s", name, path)
		}
	}
	s, err := openScene(cmd, path, f.scene)
	if err != nil {
		return err
	}
	if !cmd.Flags().Changed("frames") {
		f.job.Frames = len(s.Users) * max(c.Soundings, 1)
	}
	f.job.CarrierHz = s.CarrierHz
	f.job.Traffic, err = cell.NewSceneTraffic(c, f.job.Geometry.Array.ReferenceHz, s, export.Pick(s, c.UsersIn(f.job.Frames), c.Seed))
	return err
}
