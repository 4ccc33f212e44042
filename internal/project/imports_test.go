package project

import (
	"bytes"
	"encoding/json"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"extrap/internal/testenv"
)

type goPackage struct {
	ImportPath, Doc string
	Imports, Deps   []string
}

func listPackages(t *testing.T) (packages []goPackage) {
	command := exec.Command("go", "list", "-json=ImportPath,Doc,Imports,Deps", "./...")
	command.Dir, command.Stderr = testenv.Root(t), t.Output()
	output, err := command.Output()
	if err != nil {
		t.Fatal(err)
	}
	for decoder := json.NewDecoder(bytes.NewReader(output)); decoder.More(); {
		var p goPackage
		if err := decoder.Decode(&p); err != nil {
			t.Fatal(err)
		}
		packages = append(packages, p)
	}
	return packages
}

// under reports whether a package is one of the roots, or lies below one.
func under(path string, roots ...string) bool {
	return slices.ContainsFunc(roots, func(root string) bool { return path == root || strings.HasPrefix(path, root+"/") })
}

func isStandard(path string) bool {
	first, _, _ := strings.Cut(path, "/")
	return first != "extrap" && !strings.Contains(first, ".")
}

// mayImport lists what each part of the engine may import besides the standard library and what lies under it.
// None has internal/ in its list. A package answers to the longest name that it lies under.
var mayImport = map[string][]string{
	"extrap/dsp":            {"gonum.org/v1/gonum", "golang.org/x/sys/cpu"},
	"extrap/dsp/internal":   {"extrap/dsp/simd", "gonum.org/v1/gonum", "golang.org/x/sys/cpu"}, // the stages, which know nothing of the Plan
	"extrap/ndarray":        {},
	"extrap/infer":          {"extrap/dsp", "github.com/yalue/onnxruntime_go"},
	"extrap/shm":            {"golang.org/x/sys"},
	"extrap/rt/samples":     {"extrap/dsp/simd", "github.com/x448/float16"},
	"extrap/dsp/simd":       {"golang.org/x/sys/cpu"},
	"extrap/rt/calibration": {"extrap/dsp", "extrap/ndarray", "gonum.org/v1/gonum"},
	"extrap/rt/config":      {"extrap/dsp", "extrap/rt/samples", "golang.org/x/text", "github.com/pelletier/go-toml/v2"},
	"extrap/rt":             {"extrap/dsp", "extrap/infer", "extrap/shm", "golang.org/x/sys"},
	"extrap/ffi":            {"extrap/rt"},
}

// partOf returns the key of mayImport that a package answers to, or "".
func partOf(path string) (part string) {
	for name := range mayImport {
		if under(path, name) && len(name) > len(part) {
			part = name
		}
	}
	return part
}

// servesTests reports whether a package is a helper of tests, such as onnxtest.
func servesTests(path string) bool {
	return strings.HasSuffix(path, "test") || under(path, "extrap/internal/testenv", "extrap/infer/internal/mallocs")
}

func TestImportsGoOneWay(t *testing.T) {
	seen := map[string]bool{}
	for _, p := range listPackages(t) {
		part := partOf(p.ImportPath)
		if part == "" || servesTests(p.ImportPath) {
			continue
		}
		seen[part] = true
		for _, imported := range p.Imports {
			if !isStandard(imported) && !under(imported, part) && !under(imported, mayImport[part]...) {
				t.Errorf("%s imports %s, expected only %v", p.ImportPath, imported, mayImport[part])
			}
		}
	}
	if len(seen) != len(mayImport) {
		t.Errorf("found only %v", seen)
	}
}

// mayNotImport lists what lies above each group of tools.
var mayNotImport = map[string][]string{
	"extrap/internal":        {"extrap/bench", "extrap/cmd"},
	"extrap/internal/sim":    {"extrap/internal/learn", "extrap/internal/capture", "extrap/internal/sidecar"},
	"extrap/internal/format": {"extrap/internal/learn", "extrap/internal/capture", "extrap/internal/sidecar", "extrap/internal/sim"},
}

func TestToolsImportNothingAboveThem(t *testing.T) {
	for _, p := range listPackages(t) {
		for _, imported := range p.Imports {
			for group, above := range mayNotImport {
				if under(p.ImportPath, group) && under(imported, above...) {
					t.Errorf("%s imports %s, which lies above it", p.ImportPath, imported)
				}
			}
		}
	}
}

func TestOnlyTestsImportTheirHelpers(t *testing.T) {
	for _, p := range listPackages(t) {
		for _, imported := range p.Imports {
			// The soak is a test that runs as a command.
			if under(imported, "extrap") && servesTests(imported) && !servesTests(p.ImportPath) && p.ImportPath != "extrap/bench/soak" {
				t.Errorf("%s imports %s outside its tests", p.ImportPath, imported)
			}
		}
	}
}

func TestInternalHasFewGroups(t *testing.T) {
	const mostGroups = 9 // few enough to take in at a glance
	groups, err := os.ReadDir(testenv.Root(t, "internal"))
	if err != nil || len(groups) > mostGroups {
		t.Errorf("internal/ holds %v (%v), expected at most %d: put a new package into the group for its job", groups, err, mostGroups)
	}
}

func TestSignalProcessingDoesNoIO(t *testing.T) {
	for _, p := range listPackages(t) {
		for _, imported := range p.Imports {
			readsItsVariable := p.ImportPath == "extrap/dsp/simd" && imported == "os"
			if under(p.ImportPath, "extrap/dsp") && under(imported, "os", "io", "net", "log", "syscall") && !readsItsVariable {
				t.Errorf("%s imports %s", p.ImportPath, imported)
			}
		}
	}
}

// os/signal would take the host's signals; the others only add weight.
func TestLibraryCarriesNoToolCode(t *testing.T) {
	for _, p := range listPackages(t) {
		for _, dependency := range p.Deps {
			if p.ImportPath == "extrap/ffi" && under(dependency, "os/signal", "net/http", "github.com/spf13", "github.com/prometheus",
				"github.com/vmihailenco", "github.com/schollz", "gonum.org/v1/plot") {
				t.Errorf("libextrap.so holds %s", dependency)
			}
		}
	}
}

func TestEachPackageHasADocComment(t *testing.T) {
	for _, p := range listPackages(t) {
		if p.Doc == "" {
			t.Errorf("%s has no doc comment", p.ImportPath)
		}
	}
}
