package project

import (
	"bytes"
	"encoding/json"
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

// mayImport lists what each part of the engine may import besides itself and the standard library.
var mayImport = map[string][]string{
	"extrap/dsp":   {"gonum.org/v1/gonum", "golang.org/x/sys/cpu"},
	"extrap/infer": {"extrap/dsp", "github.com/yalue/onnxruntime_go"},
	"extrap/shm":   {"golang.org/x/sys"},
	"extrap/rt": {"extrap/dsp", "extrap/infer", "extrap/shm", "extrap/ndarray",
		"golang.org/x/sys", "golang.org/x/text", "github.com/x448/float16", "github.com/pelletier/go-toml/v2"},
	"extrap/ffi": {"extrap/rt"},
}

func TestImportsGoOneWay(t *testing.T) {
	seen := map[string]bool{}
	for _, p := range listPackages(t) {
		if strings.HasSuffix(p.ImportPath, "test") { // helpers of tests, such as onnxtest
			continue
		}
		for part, allowed := range mayImport {
			if !under(p.ImportPath, part) {
				continue
			}
			seen[part] = true
			for _, imported := range p.Imports {
				if !isStandard(imported) && !under(imported, part) && !under(imported, allowed...) {
					t.Errorf("%s imports %s, expected only %v", p.ImportPath, imported, allowed)
				}
			}
		}
		if slices.Contains(p.Imports, "extrap/internal/testenv") {
			t.Errorf("%s imports testenv outside its tests", p.ImportPath)
		}
	}
	if len(seen) != len(mayImport) {
		t.Errorf("found only %v", seen)
	}
}

func TestSignalProcessingDoesNoIO(t *testing.T) {
	for _, p := range listPackages(t) {
		for _, imported := range p.Imports {
			if under(p.ImportPath, "extrap/dsp") && under(imported, "os", "io", "net", "log", "syscall") {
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
