package main

import (
	"debug/elf"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"extrap/dsp"
	"extrap/infer/onnxtest"
	"extrap/internal/testenv"
)

func declaredFunctions(t *testing.T) (names []string) {
	header, err := os.ReadFile("../include/extrap.h")
	must(t, err)
	for _, match := range regexp.MustCompile(`(?m)^\w[\w *]*?(extrap_\w+)\(`).FindAllSubmatch(header, -1) {
		names = append(names, string(match[1]))
	}
	slices.Sort(names)
	return names
}

func TestLibrariesExportTheHeaderAndNothingElse(t *testing.T) {
	all := declaredFunctions(t)
	withoutCreate := slices.DeleteFunc(slices.Clone(all), func(name string) bool { return name == "extrap_create" })
	for name, want := range map[string][]string{"libextrap.so": all, "libextrap-client.so": withoutCreate} {
		library, err := elf.Open(bin(t, name))
		must(t, err)
		symbols, err := library.DynamicSymbols()
		must(t, err)
		var exported []string
		for _, symbol := range symbols {
			if symbol.Section != elf.SHN_UNDEF && elf.ST_BIND(symbol.Info) != elf.STB_LOCAL {
				exported = append(exported, symbol.Name)
			}
		}
		if slices.Sort(exported); !slices.Equal(exported, want) {
			t.Errorf("%s exports %v, expected %v", name, exported, want)
		}
		if soname, _ := library.DynString(elf.DT_SONAME); !slices.Equal(soname, []string{name + ".1"}) {
			t.Errorf("%s has the soname %v", name, soname)
		}
		if holdsGo := library.Section(".go.buildinfo") != nil; holdsGo != (name == "libextrap.so") {
			t.Errorf("%s holds Go: %v", name, holdsGo)
		}
		must(t, library.Close())
	}
}

func TestHeaderIsStrictC11AndCpp17(t *testing.T) {
	source := writeFile(t, "use.c", "#include <extrap.h>\n#include <extrap.h>\n"+
		"int main(void) { extrap_result_t r = EXTRAP_RESULT_INIT; return (int)r.status; }\n")
	for compiler, language := range map[string][]string{"gcc": {"-std=c11"}, "g++": {"-std=c++17", "-xc++"}} {
		t.Run(compiler, func(t *testing.T) {
			run(t, nil, testenv.Tool(t, compiler), append(language,
				"-pedantic", "-Wall", "-Wextra", "-Wconversion", "-Wshadow", "-Werror", "-I../include", "-fsyntax-only", source)...)
		})
	}
}

// Hosts built against the first header must keep working.
func TestPublicStructsKeepTheirFirstLayout(t *testing.T) {
	run(t, nil, testenv.Tool(t, "gcc"), append(slices.Clone(strictC), "-fsyntax-only", "testdata/abi_v1.c")...)
}

func TestDlopenFindsOnnxRuntimeBesideTheLibrary(t *testing.T) {
	config := fmt.Sprintf("[model]\npath = %q\n", onnxtest.Compact(dsp.ReferenceGeometry(), 1, 0).Save(t))
	cmd := command(t, nil, compile(t, "dlopen", []string{"testdata/dlopen.c"}), "bin/libextrap.so", writeFile(t, "net.toml", config))
	cmd.Dir, cmd.Env = filepath.Dir(bin(t)), []string{}
	if output, err := cmd.CombinedOutput(); err != nil || len(output) > 0 {
		t.Fatalf("%v\n%s", err, output)
	}
}

func field(t *testing.T, output, name string) float64 {
	t.Helper()
	match := regexp.MustCompile(name + `: (\S+?),?\s`).FindStringSubmatch(output)
	if match == nil {
		t.Fatalf("no %s in %q", name, output)
	}
	value, err := strconv.ParseFloat(match[1], 64)
	must(t, err)
	return value
}

func TestCExample(t *testing.T) {
	output := run(t, nil, compile(t, "simple", []string{"-pedantic", "../examples/simple.c"}, linkWith(t, "extrap")))
	if field(t, output, "paths") != 1 || field(t, output, "NMSE") > -30 {
		t.Error(output)
	}
}

func TestHoppingExample(t *testing.T) {
	program := compile(t, "hopping", []string{"-pedantic", "../examples/hopping.c"}, linkWith(t, "extrap"))
	output := run(t, nil, program, "../configs/n78-hopping.toml")
	lines := strings.SplitAfter(strings.TrimSpace(output)+" ", "\n")
	if len(lines) != 8 {
		t.Fatal(output)
	}
	first, last := lines[0], lines[7]
	if field(t, first, "tracked") != 0 || field(t, last, "tracked") != 1 || field(t, last, "NMSE") > min(-25, field(t, first, "NMSE")) ||
		field(t, first, "best group") >= field(t, first, "worst group") {
		t.Error(output)
	}
}

func TestCppExampleWithTheStaticClient(t *testing.T) {
	program := filepath.Join(scratch, "realtime")
	run(t, nil, testenv.Tool(t, "g++"), "-std=c++17", "-pedantic", "-Wall", "-Wextra", "-Werror", "-I../include",
		"-o", program, "../examples/realtime.cpp", bin(t, "libextrap-client.a"), "-pthread")
	output := run(t, nil, program, startSidecar(t, "").name)
	accepted := field(t, output, "accepted")
	if accepted == 0 || accepted+field(t, output, "refused") != 200 || field(t, output, "answered") != accepted {
		t.Error(output)
	}
	// On a busy machine every frame may be late.
	if field(t, output, "predicted") > 0 && !strings.Contains(output, "delay: 80 ns") {
		t.Error(output)
	}
}

func TestRoundTripBenchmarkBuilds(t *testing.T) {
	compile(t, "round-trip", []string{"bench/round_trip.c"}, linkWith(t, "extrap"))
}
