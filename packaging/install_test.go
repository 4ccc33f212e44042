//go:build install

package packaging

import (
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"extrap/internal/testenv"
)

// shell runs a script in a folder, with the arguments as $1 and so on.
func shell(t *testing.T, dir, script string, args ...string) string {
	t.Helper()
	command := exec.CommandContext(t.Context(), "sh", append([]string{"-euc", script, "sh"}, args...)...)
	command.Dir = dir
	for _, variable := range os.Environ() {
		if !strings.HasPrefix(variable, "MAKE") && !strings.HasPrefix(variable, "LD_") && !strings.HasPrefix(variable, "EXTRAP_") {
			command.Env = append(command.Env, variable)
		}
	}
	output, err := command.CombinedOutput()
	if err != nil {
		t.Fatalf("%s\n%v\n%s", script, err, output)
	}
	return string(output)
}

// cloneAndBuild commits the working tree to a repository of its own, so that changes not yet committed are
// tested too. From a clone of that, it leaves an installation and the packages in work, and no source.
func cloneAndBuild(t *testing.T, work string) {
	shell(t, testenv.Root(t), `
		mkdir "$1/origin"
		git ls-files -z --cached --others --exclude-standard | tar -c --null --ignore-failed-read -T - | tar -x -C "$1/origin"
		cd "$1/origin"
		git init -q && git add -A && git -c user.name=test -c user.email= -c commit.gpgsign=false commit -qm tree
		git clone -q "file://$1/origin" "$1/clone"
		cd "$1/clone"
		make install PREFIX="$1/prefix"
		make install DESTDIR="$1/staged" PREFIX=/opt/extrap
		test -x "$1/staged/opt/extrap/bin/extrap"
		make uninstall DESTDIR="$1/staged" PREFIX=/opt/extrap
		test -z "$(find "$1/staged" ! -type d)"
		make package
		test -z "$(git status --porcelain)"
		mv dist "$1/dist"
		cd "$1" && rm -rf origin clone`, work)
}

func TestInstallations(t *testing.T) {
	for _, tool := range []string{"git", "make", "cmake", "g++", "pkg-config", "dpkg-deb"} {
		testenv.Tool(t, tool)
	}
	work := t.TempDir()
	cloneAndBuild(t, work)
	shell(t, work, `mkdir tar && tar -xzf dist/extrap-*.tar.gz -C tar --strip-components=1 && dpkg-deb -x dist/extrap_*.deb deb`)
	for _, folder := range []string{"prefix", "tar", "deb/usr"} {
		prefix := filepath.Join(work, folder)
		t.Run(folder, func(t *testing.T) {
			checkMainJob(t, prefix)
			checkLinking(t, prefix)
			checkFiles(t, prefix)
		})
	}
	t.Run("wheel", func(t *testing.T) { checkWheel(t, work) })
	t.Run("control", func(t *testing.T) {
		wantAll(t, shell(t, work, `dpkg-deb -f dist/extrap_*.deb`), "Package: extrap\n", "libc6 (>= 2.")
	})
	t.Run("lintian", func(t *testing.T) {
		testenv.Tool(t, "lintian")
		shell(t, work, `lintian --allow-root --fail-on error,warning dist/extrap_*.deb`)
	})
	t.Run("unit", func(t *testing.T) {
		testenv.Tool(t, "systemd-analyze")
		const unit = "prefix/lib/systemd/system/extrap.service"
		if output := shell(t, work, `systemd-analyze verify --man=no "$1"`, unit); strings.Contains(output, "extrap") {
			t.Error(output)
		}
		shell(t, work, `systemd-analyze security --offline=true --threshold=25 "$1"`, unit)
	})
}

func wantAll(t *testing.T, text string, fragments ...string) {
	t.Helper()
	for _, fragment := range fragments {
		if !strings.Contains(text, fragment) {
			t.Errorf("%q is missing from:\n%.2000s", fragment, text)
		}
	}
}

func checkMainJob(t *testing.T, prefix string) {
	// With the model the answer differs, which shows that the installed ONNX Runtime ran.
	shell(t, t.TempDir(), `
		ln -s "$1/bin/extrap" extrap
		./extrap simulate --frames 10 --uplink ul.npy
		./extrap run ul.npy -o net.npy --config "$1/share/extrap/configs/reference.toml"
		./extrap run ul.npy -o plain.npy --no-model
		if cmp -s net.npy plain.npy; then exit 1; fi
		./extrap config --config "$1/share/extrap/configs/service.toml" | grep -q "^group = .extrap."`, prefix)
}

func checkLinking(t *testing.T, prefix string) {
	output := shell(t, t.TempDir(), `
		examples=$1/share/extrap/examples
		export PKG_CONFIG_PATH="$1/lib/pkgconfig"
		cc -o simple "$examples/simple.c" $(pkg-config --cflags --libs extrap) -lm
		c++ -std=c++17 -o realtime "$examples/realtime.cpp" $(pkg-config --cflags --libs extrap-client)
		cmake -S "$examples" -B build -DCMAKE_PREFIX_PATH="$1" > /dev/null && cmake --build build > /dev/null
		./simple && build/simple

		printf '[sidecar]\nname = "%s"\n' "$2" > sidecar.toml
		"$1/bin/extrap" serve --config sidecar.toml > serve.log 2>&1 &
		trap 'kill $!; wait' EXIT
		for try in $(seq 200); do ./realtime "$2" 2> /dev/null && break; sleep 0.1; done
		build/realtime "$2"`, prefix, fmt.Sprintf("extrap-install-test-%d", os.Getpid()))
	if strings.Count(output, "paths: 1, NMSE: -") != 2 || strings.Count(output, "accepted: ") != 2 {
		t.Error(output)
	}
}

func checkWheel(t *testing.T, work string) {
	// With the model the answer differs, which shows that the wheel's ONNX Runtime ran.
	const notebook = `
import extrap, numpy as np
uplink, truth = np.load("ul.npy"), np.load("dl.npy")
net, plain = extrap.Engine().predict(uplink).downlink, extrap.Engine("plain.toml").predict(uplink).downlink
nmse = np.sum(abs(net - truth) ** 2, (1, 2)) / np.sum(abs(truth) ** 2, (1, 2))
assert np.median(nmse) < 0.1 and not np.array_equal(net, plain), nmse
print(open("/proc/self/maps").read())`
	dir := t.TempDir()
	maps := shell(t, dir, `
		"$2" -m pip install --quiet --no-index --no-deps --target site "$1"/dist/extrap-*.whl
		grep -rlq 'Mozilla Public License' site --exclude='*.so*'
		"$1/prefix/bin/extrap" simulate --frames 10 --uplink ul.npy --downlink dl.npy
		echo 'model.enabled = false' > plain.toml
		PYTHONPATH=site "$2" -c "$3"`, work, testenv.Python(t, "numpy", "pip"), notebook)
	for _, library := range []string{"libextrap.so", "libonnxruntime.so"} {
		if !regexp.MustCompile(`/site/extrap/\S*` + regexp.QuoteMeta(library)).MatchString(maps) {
			t.Errorf("%s was not loaded from the wheel", library)
		}
	}
}

func checkFiles(t *testing.T, prefix string) {
	wantAll(t, shell(t, prefix, `cat share/doc/extrap/THIRD_PARTY_LICENSES`),
		"The Go Authors", "github.com/yalue/onnxruntime_go", "gonum.org/v1/gonum", "ONNX Runtime", "Microsoft Corporation",
		"Eigen", "Protocol Buffers", "Abseil", "Mozilla Public License Version 2.0")
	err := filepath.Walk(prefix, func(path string, info fs.FileInfo, err error) error {
		if err == nil && path != prefix && info.Mode()&fs.ModeSymlink == 0 && info.Mode().Perm()&0o026 != 0o004 {
			t.Errorf("%s has mode %v: all must read it, and only its owner write it", path, info.Mode())
		}
		return err
	})
	if err != nil {
		t.Error(err)
	}
}
