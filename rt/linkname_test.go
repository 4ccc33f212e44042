package rt

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"extrap/internal/testenv"
)

func readGoFiles(t *testing.T, folders ...string) string {
	var source strings.Builder
	for _, folder := range folders {
		paths, _ := filepath.Glob(filepath.Join(folder, "*.go"))
		for _, path := range paths {
			text, err := os.ReadFile(path)
			if err != nil {
				t.Fatal(err)
			}
			source.Write(text)
		}
	}
	return source.String()
}

// The linker notices a function that has gone, but not one whose signature has changed.
func TestLinkedRuntimeFunctionsKeepTheirSignatures(t *testing.T) {
	root, err := exec.Command(testenv.Tool(t, "go"), "env", "GOROOT").Output()
	if err != nil {
		t.Fatal(err)
	}
	theirs := readGoFiles(t, filepath.Join(strings.TrimSpace(string(root)), "src", "runtime"))
	ours := readGoFiles(t, ".", "turn", testenv.Root(t, "shm"))
	links := regexp.MustCompile(`(?m)^//go:linkname \w+ runtime\.(\w+)\nfunc \w+(.*)$`).FindAllStringSubmatch(ours, -1)
	if all := strings.Count(ours, "\n//go:linkname "); len(links) == 0 || len(links) != all {
		t.Fatalf("%d of %d links were understood", len(links), all)
	}
	for _, link := range links {
		name, signature := link[1], link[2]
		if !strings.Contains(theirs, "\n//go:linkname "+name+"\n") || !strings.Contains(theirs, "\nfunc "+name+signature+" {") {
			t.Errorf("the runtime no longer offers func %s%s", name, signature)
		}
	}
}
