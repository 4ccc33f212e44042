// Command sites measures accuracy in simulated cells, and writes the tables and the picture of docs/accuracy.md.
package main

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"

	"extrap/internal/learn/accuracy"
)

const (
	deployed = "--panel-faults 1 --sir 5 --diffuse 0.03"
	common   = "--seed 101 --timing-jitter-ns 50 --xpr-db 9"
	hopping  = "--snr 10 --soundings 8 --interval 10ms --hops 4 --sounding-phase --sounding-timing-ns 5 --warm-up 4"
)

// site is a row of the first table, and score what `extrap eval --json` says of it.
type (
	site struct {
		name, flags             string
		released, plain, served score
	}
	score struct {
		accuracy.Summary
		HeldMismatchDB float64             `json:"held_mismatch_db"`
		Confidence     accuracy.Confidence `json:"confidence"`
	}
)

type run struct {
	extrap, released, configs, out string
	frames                         int
	err                            error // the first; nothing runs after it
}

func main() {
	var r run
	flag.StringVar(&r.extrap, "extrap", "bin/extrap", "the binary to measure")
	flag.StringVar(&r.released, "released", "", "the last release's binary")
	flag.StringVar(&r.configs, "configs", "configs", "the folder of example configurations")
	flag.StringVar(&r.out, "out", "build/accuracy", "where to write result.md and sites.svg")
	flag.IntVar(&r.frames, "frames", 400, "frames in each row")
	flag.Parse()
	if err := r.all(context.Background()); err != nil {
		log.Fatal(err)
	}
}

func (r *run) all(ctx context.Context) error {
	if err := os.MkdirAll(r.out, 0o777); err != nil {
		return err
	}
	sites := r.sites(ctx)
	text := siteTable(sites) + "\n" + r.hoppingTable(ctx)
	if r.err != nil {
		return r.err
	}
	fmt.Print(text)
	return cmp.Or(os.WriteFile(filepath.Join(r.out, "result.md"), []byte(text), 0o666), drawSites(filepath.Join(r.out, "sites.svg"), sites))
}

func (r *run) command(ctx context.Context, binary, words string, more ...string) (output []byte) {
	if r.err != nil {
		return nil
	}
	command := exec.CommandContext(ctx, binary, append(strings.Fields(words), more...)...)
	output, err := command.Output()
	if failed := (*exec.ExitError)(nil); errors.As(err, &failed) {
		err = fmt.Errorf("%w: %s", err, failed.Stderr)
	}
	if err != nil {
		r.err = fmt.Errorf("%s: %w", command, err)
	}
	return output
}

func (r *run) eval(ctx context.Context, binary, words string, more ...string) (s score) {
	if output := r.command(ctx, binary, "eval --json --no-path-metrics "+words, more...); r.err == nil {
		r.err = json.Unmarshal(output, &s)
	}
	return s
}

func (r *run) sites(ctx context.Context) []site {
	sites := []site{
		{name: "clean"}, {name: "interference", flags: "--sir 0"}, {name: "panel faults", flags: "--panel-faults 1"},
		{name: "diffuse scatter", flags: "--diffuse 0.1"}, {name: "all three", flags: deployed},
		{name: "CDL-C", flags: "--preset CDL-C-100"}, {name: "CDL-C, all three", flags: "--preset CDL-C-100 " + deployed},
		{name: "CDL-B", flags: "--preset CDL-B-100"},
	}
	config, uplink, downlink := filepath.Join(r.configs, "n78-half-carrier.toml"), filepath.Join(r.out, "ul.npy"), filepath.Join(r.out, "dl.npy")
	for i := range sites {
		s := &sites[i]
		r.command(ctx, r.extrap, "simulate --snr 10 "+common+" "+s.flags, "--frames", strconv.Itoa(r.frames), "--config", config, "--uplink", uplink, "--downlink", downlink)
		pair := []string{uplink, "--truth", downlink, "--config", config}
		s.released, s.plain, s.served = r.eval(ctx, r.released, "", pair...), r.eval(ctx, r.extrap, "--no-model", pair...), r.eval(ctx, r.extrap, "", pair...)
	}
	return sites
}

// minus gives negative figures the typographic sign.
func minus(figures string) string { return strings.ReplaceAll(figures, " -", " −") }

func siteTable(sites []site) string {
	text := "| site | its flags | 679916f | `--no-model` | extrap | the network adds | beam loss | trusted | true − predicted |\n" + strings.Repeat("|---", 9) + "|\n"
	for _, s := range sites {
		flags := ""
		if s.flags != "" {
			flags = "`" + s.flags + "`"
		}
		text += "| " + s.name + " | " + flags + " |" + minus(fmt.Sprintf(" %.1f / %.1f | %.1f / %.1f | %.1f / %.1f | %.1f | %.2f | %.0f%% | %.1f |\n",
			s.released.NMSE.MeanDB, s.released.NMSE.MedianDB, s.plain.NMSE.MeanDB, s.plain.NMSE.MedianDB, s.served.NMSE.MeanDB, s.served.NMSE.MedianDB,
			s.plain.NMSE.MeanDB-s.served.NMSE.MeanDB, s.served.BeamLossDB, 100*s.served.Confidence.TrustedShare, s.served.Confidence.MedianExcessDB))
	}
	return text
}

func (r *run) hoppingTable(ctx context.Context) string {
	text := "| hopping users' mismatch | `--speed` | hops held | one hop extrapolated | tracked |\n" + strings.Repeat("|---", 5) + "|\n"
	for _, s := range []site{{name: "clean"}, {name: "all three", flags: deployed}} {
		for _, speed := range []string{"0.83", "8.3"} {
			words := strings.Join([]string{"sim --ue-ports 1", common, hopping, s.flags, "--speed", speed}, " ")
			more := []string{"--frames", strconv.Itoa(r.frames), "--config", filepath.Join(r.configs, "n78-hopping.toml")}
			alone, tracked := r.eval(ctx, r.extrap, words+" --no-tracking", more...), r.eval(ctx, r.extrap, words, more...)
			text += minus(fmt.Sprintf("| %s | %s | %.1f | %.1f | %.1f |\n", s.name, speed, alone.HeldMismatchDB, alone.MismatchDB, tracked.MismatchDB))
		}
	}
	return text
}
