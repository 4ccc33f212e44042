package main

import (
	_ "embed"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strings"
	"text/template"

	"extrap/internal/format/atomicfile"
)

//go:embed page.md.tmpl
var pageTemplate string

// table is a header and rows, which print as Markdown.
type table [][]string

func (t table) String() string {
	lines := make([]string, len(t))
	for i, row := range t {
		lines[i] = "| " + strings.Join(row, " | ") + " |"
	}
	return strings.Join(slices.Insert(lines, 1, strings.Repeat("|---", len(t[0]))+"|"), "\n")
}

func decibels(figure float64) string {
	return strings.Replace(strings.Replace(fmt.Sprintf("%.1f", figure), "-0.0", "0.0", 1), "-", "−", 1)
}

// beside puts the paper's figure in brackets after ours.
func beside(ours, papers float64) string { return decibels(ours) + " (" + decibels(papers) + ")" }

func row(name string, figures ...float64) []string {
	cells := []string{name}
	for _, figure := range figures {
		cells = append(cells, decibels(figure))
	}
	return cells
}

func writePage(folder string, r *results) error {
	if err := r.complete(); err != nil {
		return err
	}
	page, err := template.New("page").Parse(pageTemplate)
	if err != nil {
		return err
	}
	if err := writePlots(filepath.Join(folder, assetFolder), r); err != nil {
		return err
	}
	return atomicfile.Write(filepath.Join(folder, "study.md"), func(w io.Writer) error {
		return page.Execute(w, map[string]any{
			"Size": r.Size, "LSTMWidth": r.Size.Width / 4, "LSTMEpochs": r.Size.Epochs / 2,
			"Minutes": r.CPUSeconds / 60, "DefaultEmbedded": r.DefaultEmbedded, "Credits": r.credits(),
			"Environments": r.environmentTable(), "Claims": r.claims(), "Same": r.sameTable(), "Unseen": r.unseenTable(),
			"Ablation": r.ablationTable(), "Variants": r.variantTable(), "Many": r.manyTable(),
		})
	})
}

// sceneCredits names the makers of the public scenes that the study is reported on.
var sceneCredits = map[string]string{
	"indianapolis": "DeepMIMO (A. Alkhateeb) and LWM (Alikhani, Charan, Alkhateeb)",
	"streetcanyon": "J. Morais and A. Alkhateeb",
	"urban73":      "the WiSeCom Lab",
}

func (r *results) credits() string {
	var sentences []string
	for _, kind := range kinds {
		if name := r.Environments[kind].Name; sceneCredits[name] != "" {
			sentences = append(sentences, fmt.Sprintf("The scene %s is from %s.", name, sceneCredits[name]))
		}
	}
	return strings.Join(sentences, " ")
}

var compared = []method{sage, co, coADS, coFlip, coRPS, po, poPA, ourPaths, ourDefault}

func (r *results) environmentTable() table {
	// From the paper: the mean and the 95th percentile of NMDE, then of UB-NPAE.
	papers := [][4]float64{{-40.9, -37.0, -25.8, -24.1}, {-31.6, -26.1, -20.6, -14.1}, {-28.7, -22.8, -19.3, -14.1}}
	t := table{{"environment", "scene", "paths for 99.9% of the power", "NMDE, mean", "NMDE, 95th", "UB-NPAE, mean", "UB-NPAE, 95th"}}
	for i, kind := range kinds {
		e, paper := r.Environments[kind], papers[i]
		t = append(t, []string{
			kind, e.Name, fmt.Sprintf("%.1f", e.DominantPaths), beside(e.NMDE.MeanDB, paper[0]), beside(e.NMDE.P95DB, paper[1]),
			beside(e.UBNPAE.MeanDB, paper[2]), beside(e.UBNPAE.P95DB, paper[3]),
		})
	}
	return t
}

func (r *results) sameTable() table {
	t := table{append([]string{"method"}, kinds...)}
	for _, m := range compared {
		t = append(t, row(m.name, r.across(trial{method: m}, samePairings)...))
	}
	return t
}

func (r *results) unseenTable() table {
	t := table{{"trained → tested"}}
	for _, p := range unseenPairings {
		t[0] = append(t[0], p.trained+" → "+p.tested)
	}
	for _, m := range slices.Concat(compared[:5], alignmentSet, compared[7:]) {
		ours := r.across(trial{method: m}, unseenPairings)
		cells := row(m.name, ours...)
		for i, papers := range paperUnseenDB[m] {
			cells[i+1] = beside(ours[i], papers)
		}
		t = append(t, cells)
	}
	return t
}

func (r *results) ablationTable() table {
	t := table{{"alignment", "Wasserstein-1", "its sampling floor", "unseen NMSE"}}
	for _, m := range alignmentSet {
		d := r.Distances[m.name]
		t = append(t, []string{
			ablationName(m), fmt.Sprintf("%.3f", d.Between), fmt.Sprintf("%.3f", d.Within), beside(r.unseen(trial{method: m}), average(paperUnseenDB[m])),
		})
	}
	return t
}

func ablationName(m method) string {
	switch m {
	case po:
		return "none"
	case poPA:
		return "both, O = 2"
	}
	return m.name
}

func (r *results) variantTable() table {
	t := table{{"method", "MLP, same", "MLP, unseen", "LSTM, same", "LSTM, unseen", "MLP at 5 dB, same", "MLP at 5 dB, unseen"}}
	for _, m := range []method{sage, co, po, poPA, ourPaths, ourDefault} {
		cells := []string{m.name}
		for _, variant := range []trial{{method: m}, {method: m, lstm: true}, {method: m, lowSNR: true}} {
			if variant.lstm && !slices.Contains(mainNets, m) {
				cells = append(cells, "", "")
			} else {
				cells = append(cells, decibels(r.same(variant)), decibels(r.unseen(variant)))
			}
		}
		t = append(t, cells)
	}
	return t
}

func (r *results) manyTable() table {
	t := table{{"method", "one other environment", "the two others", "the simulator's mix of sites"}}
	for _, m := range []method{co, poPA} {
		t = append(t, row(m.name, r.unseen(trial{method: m}), r.fromTwo(m), r.fromMany(m)))
	}
	return t
}
