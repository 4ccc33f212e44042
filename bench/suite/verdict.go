package main

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
)

// target is one row of the table. It is met if every value is within the limit.
type target struct {
	What    string  `json:"what"`
	AtLeast bool    `json:"at_least"` // else at most
	Limit   float64 `json:"limit"`
	Unit    string  `json:"unit"`
	Values  []value `json:"values"`
	Verdict string  `json:"verdict"`
}

type value struct {
	Of    string  `json:"of,omitempty"`
	Value float64 `json:"value"`
	// From gives the absolute figures behind a ratio or a difference.
	From string `json:"from,omitempty"`
}

// Values of target.Verdict.
const (
	met         = "yes"
	missed      = "no"
	notMeasured = "not measured"
)

func atLeast(what string, limit float64, unit string, values []value) target {
	return target{What: what, AtLeast: true, Limit: limit, Unit: unit, Values: values}.judged()
}

func atMost(what string, limit float64, unit string, values []value) target {
	return target{What: what, Limit: limit, Unit: unit, Values: values}.judged()
}

func (t target) judged() target {
	switch {
	case len(t.Values) == 0:
		t.Verdict = notMeasured
	case slices.ContainsFunc(t.Values, t.misses):
		t.Verdict = missed
	default:
		t.Verdict = met
	}
	return t
}

func (t target) misses(v value) bool {
	if t.AtLeast {
		return !(v.Value >= t.Limit)
	}
	return !(v.Value <= t.Limit)
}

// mostListed values fit in a row of the table. Of more, it gives the range.
const mostListed = 6

func (t target) row() []string {
	bound := "≤ "
	if t.AtLeast {
		bound = "≥ "
	}
	var texts []string
	for _, v := range t.Values {
		texts = append(texts, t.describe(v))
	}
	measured := strings.Join(texts, ", ")
	if len(t.Values) > mostListed {
		byValue := func(a, b value) int { return cmp.Compare(a.Value, b.Value) }
		least, most := slices.MinFunc(t.Values, byValue), slices.MaxFunc(t.Values, byValue)
		measured = fmt.Sprintf("from %s to %s; %d of %d rows meet it", t.describe(least), t.describe(most), len(slices.DeleteFunc(slices.Clone(t.Values), t.misses)), len(t.Values))
		if least.Value == most.Value {
			measured = fmt.Sprintf("%s in all %d rows", t.describe(value{Value: least.Value}), len(t.Values))
		}
	}
	return []string{t.What, strings.TrimSpace(bound + figure(t.Limit) + " " + t.Unit), measured, t.Verdict}
}

func (t target) describe(v value) string {
	text := figure(v.Value)
	if t.misses(v) {
		text = "**" + text + "**"
	}
	if v.From != "" {
		text += " (" + v.From + ")"
	}
	return strings.TrimSpace(v.Of + " " + text)
}

func plain(name string, x float64) value { return value{Of: name, Value: x} }

func ratio(name string, a, b float64, unit string) value {
	return value{name, a / b, fmt.Sprintf("%s / %s %s", figure(a), figure(b), unit)}
}

// lost is how much worse an NMSE is than another.
func lost(name string, dB, againstDB float64) value {
	return value{name, dB - againstDB, fmt.Sprintf("%s against %s", figure(dB), figure(againstDB))}
}
