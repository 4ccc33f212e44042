package project

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"extrap/internal/testenv"
	"extrap/rt"
)

func read(t *testing.T, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

// blocks returns a document's fenced blocks of one language, of which there must be some.
func blocks(t *testing.T, document, language string) (found []string) {
	t.Helper()
	for _, match := range regexp.MustCompile("(?ms)^```"+language+"\n(.*?)^```").FindAllStringSubmatch(read(t, testenv.Root(t, document)), -1) {
		found = append(found, match[1])
	}
	if len(found) == 0 {
		t.Fatalf("%s has no ```%s block", document, language)
	}
	return found
}

func shell(t *testing.T, dir, script string) {
	t.Helper()
	command := exec.CommandContext(t.Context(), "sh", "-ec", script)
	command.Dir = dir
	if output, err := command.CombinedOutput(); err != nil {
		t.Fatalf("%s: %v\n%s", script, err, output)
	}
}

func write(t *testing.T, path, text string) {
	t.Helper()
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
}

// manual returns the paths of the README and the pages under docs/.
func manual(t *testing.T) []string {
	pages, _ := filepath.Glob(testenv.Root(t, "docs", "*.md"))
	return append(pages, testenv.Root(t, "README.md"))
}

// Its reader has only this repository. The yardsticks' commands belong in CONTRIBUTING.md.
func TestTheManualNeedsNoThirdPartyFolder(t *testing.T) {
	outside := regexp.MustCompile(`\.\./shared\b[^-]|\bshared/(yardstick|data)|EXTRAP_SHARED|\b(score|cells|hopping|troubles|captures)\.py\b`)
	for _, page := range manual(t) {
		for number, line := range strings.SplitAfter(read(t, page), "\n") {
			if found := outside.FindString(line); found != "" {
				t.Errorf("%s:%d mentions %q", filepath.Base(page), number+1, found)
			}
		}
	}
}

func TestIntegrationGuideCompilesAndLoads(t *testing.T) {
	dir := t.TempDir()
	write(t, filepath.Join(dir, "guide.c"), strings.Join(blocks(t, "docs/integration.md", "c"), "\n"))
	shell(t, testenv.Root(t), testenv.Tool(t, "gcc")+" -std=c11 -Wall -Wextra -Werror -Iinclude -fsyntax-only "+dir+"/guide.c")
	for _, text := range blocks(t, "docs/integration.md", "toml") {
		write(t, filepath.Join(dir, "guide.toml"), text)
		if _, err := rt.LoadConfig(filepath.Join(dir, "guide.toml")); err != nil {
			t.Error(err)
		}
	}
}

func TestLinksLeadToFiles(t *testing.T) {
	pages, _ := filepath.Glob(testenv.Root(t, "docs", "*.md"))
	readme := read(t, testenv.Root(t, "README.md"))
	for _, page := range pages {
		if name := "docs/" + filepath.Base(page); !strings.Contains(readme, "]("+name+")") {
			t.Errorf("README.md does not link to %s", name)
		}
	}
	code := regexp.MustCompile("(?m)^```(?s:.*?)^```|`[^`\n]*`|^    .*") // where brackets are an index
	link := regexp.MustCompile(`\]\(([\w./-]+)(#[\w-]+)?\)`)
	for _, page := range append(manual(t), testenv.Root(t, "CONTRIBUTING.md")) {
		for _, match := range link.FindAllStringSubmatch(code.ReplaceAllString(read(t, page), ""), -1) {
			if _, err := os.Stat(filepath.Join(filepath.Dir(page), match[1])); err != nil {
				t.Errorf("%s links to %s, which is not there", filepath.Base(page), match[1])
			}
		}
	}
}
