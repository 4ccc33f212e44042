//go:build compat

package compat

import (
	"regexp"
	"slices"
	"strings"
	"testing"

	"extrap/internal/testenv"
)

var publicPackages = []string{"extrap/dsp", "extrap/infer", "extrap/rt", "extrap/shm"}

var (
	changePattern    = regexp.MustCompile(`^- (\S+): changed from (.*) to (.*)$`)
	qualifierPattern = regexp.MustCompile(`(extrap/[\w/]+)\.`)
	subjectPattern   = regexp.MustCompile(`^- \(?\*?(\w+)`)
	removedPattern   = regexp.MustCompile(`^- \w+: removed$`)
)

// sortOut splits apidiff's lines. It reports a type that moved and left an alias as changed, and so all that uses
// it. Such lines differ only in a package's name: moved lists their subjects by the package that they name.
func sortOut(report string) (breaks []string, moved map[string][]string) {
	moved = map[string][]string{}
	for line := range strings.Lines(report) {
		line = strings.TrimSpace(line)
		change := changePattern.FindStringSubmatch(line)
		if change == nil || qualifierPattern.ReplaceAllString(change[2], "") != qualifierPattern.ReplaceAllString(change[3], "") {
			breaks = append(breaks, line)
		} else if home := qualifierPattern.FindStringSubmatch(change[3]); home != nil {
			moved[home[1]] = append(moved[home[1]], change[1])
		}
	}
	return breaks, moved
}

// incompatibilities compares a package of two trees, and follows the types that moved to their new packages.
func incompatibilities(t *testing.T, oldTree, newTree, path string) []string {
	apidiff, saved := testenv.Root(t, "build", "tools", "apidiff"), t.TempDir()+"/api"
	shell(t, oldTree, `"$1" -w "$2" "$3"`, apidiff, saved, path)
	compareWith := func(path string) string {
		return shell(t, newTree, `"$1" -allow-internal -incompatible "$2" "$3"`, apidiff, saved, path)
	}
	breaks, moved := sortOut(compareWith(path))
	for home, names := range moved {
		lines, _ := sortOut(compareWith(home))
		for _, line := range lines {
			// What the new package lacks altogether has stayed behind, and was compared there.
			if subject := subjectPattern.FindStringSubmatch(line); subject == nil || slices.Contains(names, subject[1]) && !removedPattern.MatchString(line) {
				breaks = append(breaks, line)
			}
		}
	}
	return breaks
}

func TestTheGoAPIHolds(t *testing.T) {
	for _, path := range publicPackages {
		if breaks := incompatibilities(t, released(t), testenv.Root(t), path); breaks != nil {
			t.Errorf("%s breaks released programs:\n%s", path, strings.Join(breaks, "\n"))
		}
	}
}

func TestAnAliasHidesNoBreak(t *testing.T) {
	dir := t.TempDir()
	shell(t, dir, `
		mkdir -p old/p new/p/q && echo 'module extrap' | tee old/go.mod > new/go.mod
		echo 'package p; type T struct{ Kept, Lost int }; func (*T) Gone() {}; func Kept(T) {}; func Changed(T) {}' > old/p/p.go
		echo 'package p; import "extrap/p/q"; type T = q.T; func Kept(T) {}; func Changed(*T) {}' > new/p/p.go
		echo 'package q; type T struct{ Kept int }' > new/p/q/q.go`)
	got := strings.Join(incompatibilities(t, dir+"/old", dir+"/new", "extrap/p"), "\n")
	if strings.Contains(got, "Kept") || !strings.Contains(got, "T.Lost: removed") || !strings.Contains(got, "Gone: removed") || !strings.Contains(got, "Changed") {
		t.Errorf("got:\n%s", got)
	}
}

func TestEveryCommandAndFlagRemains(t *testing.T) {
	flag := regexp.MustCompile(`(?m)^ +(-\w, )?--[\w-]+ `)
	commands := regexp.MustCompile(`(?m)^  ([a-z]+)  +[A-Z]`).FindAllStringSubmatch(shell(t, "", `old --help`), -1)
	if len(commands) == 0 {
		t.Fatal("the release's help lists no commands")
	}
	for _, command := range commands {
		help := shell(t, "", `new "$1" --help`, command[1])
		for _, name := range flag.FindAllString(shell(t, "", `old "$1" --help`, command[1]), -1) {
			if name = strings.TrimLeft(name, " "); !strings.Contains(help, " "+name) {
				t.Errorf("extrap %s has lost %s", command[1], name)
			}
		}
	}
}
