package project

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"extrap/internal/testenv"
)

var (
	blockPattern    = regexp.MustCompile("(?ms)^```(sh|toml)\n(.*?)^```")
	fileNamePattern = regexp.MustCompile(`^# ([\w.-]+\.toml)\n`)
	makePattern     = regexp.MustCompile(`^(?:sudo )?make ([\w-]+)`)
	servePattern    = regexp.MustCompile(`extrap serve\b[^#]*&\s*(#.*)?\n$`)
	addressPattern  = regexp.MustCompile(` (-c|--config|--name)[ =]\S+`)
	// A page's sidecar is called walkthrough. It gets a name of its own, so that tests can run side by side.
	sidecarNamePattern = regexp.MustCompile(`(name = .|--name )walkthrough\b`)
)

const (
	scriptStart = `PATH=$PWD/bin:$PATH; sidecars=; trap 'kill $sidecars 2> /dev/null || true; wait' EXIT` + "\n"
	awaitStatus = `sidecars="$sidecars $!"; for try in $(seq 600); do extrap status %s > /dev/null 2>&1 && break; kill -0 $!; sleep 0.1; done` + "\n"
)

// scriptOf joins a page's sh blocks, and writes each toml block that starts with "# NAME.toml" to that file.
// Of make commands, which include the one that runs this test, only the targets are checked: CI runs them.
func scriptOf(t *testing.T, page string) string {
	script := scriptStart
	page = sidecarNamePattern.ReplaceAllString(page, fmt.Sprint("${1}walkthrough-", os.Getpid()))
	for _, block := range blockPattern.FindAllStringSubmatch(page, -1) {
		if block[1] == "toml" {
			if name := fileNamePattern.FindStringSubmatch(block[2]); name != nil {
				script += fmt.Sprintf("cat > %s <<'END_OF_BLOCK'\n%sEND_OF_BLOCK\n", name[1], block[2])
			}
			continue
		}
		for line := range strings.Lines(block[2]) {
			switch target := makePattern.FindStringSubmatch(line); {
			case target != nil:
				wantTarget(t, target[1])
			case servePattern.MatchString(line):
				script += line + fmt.Sprintf(awaitStatus, strings.Join(addressPattern.FindAllString(line, -1), ""))
			case strings.HasPrefix(line, "sudo "):
			case strings.Contains(line, " && ") && !strings.HasSuffix(line, "\\\n"):
				script += line + "[ $? = 0 ]\n" // sh -e overlooks a failure before &&
			default:
				script += line
			}
		}
	}
	if !strings.Contains(strings.TrimPrefix(script, scriptStart), "extrap ") {
		t.Fatal("no ```sh block runs extrap")
	}
	return script
}

func wantTarget(t *testing.T, target string) {
	t.Helper()
	makefiles, _ := filepath.Glob(testenv.Root(t, "mk", "*.mk"))
	for _, path := range append(makefiles, testenv.Root(t, "Makefile")) {
		if strings.Contains(read(t, path), "\n"+target+":") {
			return
		}
	}
	t.Errorf("there is no make target %s", target)
}

// likeACheckout returns an empty folder with links to what a built checkout offers its user.
func likeACheckout(t *testing.T) string {
	testenv.Make(t, "libraries", "onnxruntime")
	testenv.Binary(t)
	dir := t.TempDir()
	for _, name := range []string{"bin", "include", "configs", "examples", "python"} {
		if err := os.Symlink(testenv.Root(t, name), filepath.Join(dir, name)); err != nil {
			t.Fatal(err)
		}
	}
	return dir
}

func TestReadmeCommandsRun(t *testing.T) {
	dir := likeACheckout(t)
	write(t, filepath.Join(dir, "host.c"), blocks(t, "README.md", "c")[0])
	shell(t, dir, "gcc -std=c11 -Wall -Wextra -Werror -Iinclude -fsyntax-only host.c")
	readme := read(t, testenv.Root(t, "README.md"))
	shell(t, dir, scriptOf(t, readme))
	if strings.Contains(readme, "```python\n") {
		write(t, filepath.Join(dir, "notebook.py"), strings.Join(blocks(t, "README.md", "python"), ""))
		shell(t, dir, "PYTHONPATH=python LD_LIBRARY_PATH=bin "+testenv.Python(t, "numpy")+" -B notebook.py")
	}
}

func TestWalkthroughCommandsRun(t *testing.T) {
	shell(t, likeACheckout(t), scriptOf(t, read(t, testenv.Root(t, "docs", "walkthrough.md"))))
}

func TestEveryMakeTargetInTheDocumentsExists(t *testing.T) {
	for _, page := range append(manual(t), testenv.Root(t, "CONTRIBUTING.md")) {
		for _, match := range regexp.MustCompile("`make ([a-z][\\w-]*)").FindAllStringSubmatch(read(t, page), -1) {
			wantTarget(t, match[1])
		}
	}
}
