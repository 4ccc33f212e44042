package packaging

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"extrap/internal/testenv"
)

func read(t *testing.T, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

// The scripts run in a mount namespace whose /run says that systemd is up, with stand-ins for its tools.
func TestRemovalStopsTheServiceAndAnUpgradeDoesNot(t *testing.T) {
	tools := t.TempDir()
	for _, name := range []string{"deb-systemd-invoke", "systemctl"} {
		if err := os.WriteFile(filepath.Join(tools, name), []byte("#!/bin/sh\necho \"$@\"\n"), 0o700); err != nil {
			t.Fatal(err)
		}
	}
	underSystemd := func(script string) (string, error) {
		command := exec.Command(testenv.Tool(t, "unshare"), "--map-root-user", "--mount", "sh", "-ec",
			"mount -t tmpfs none /run; mkdir -p /run/systemd/system; "+script)
		command.Env = append(os.Environ(), "PATH="+tools+":"+os.Getenv("PATH"))
		output, err := command.CombinedOutput()
		return string(output), err
	}
	if output, err := underSystemd("true"); err != nil {
		t.Skipf("this machine allows no mount namespace: %s", output)
	}
	for script, want := range map[string]string{
		"sh deb/prerm remove":                  "stop extrap.service\n",
		"sh deb/prerm upgrade 9":               "",
		"DPKG_ROOT=/image sh deb/prerm remove": "",
		"sh deb/postrm remove":                 "--system daemon-reload\n",
	} {
		if got, err := underSystemd(script); got != want || err != nil {
			t.Errorf("%s gave %q, %v; expected %q", script, got, err, want)
		}
	}
}

// Each of these gives the service a writable folder that is deleted when it stops, or hides the user's files.
func TestTheUnitLosesNoRecording(t *testing.T) {
	transient := regexp.MustCompile(`(?m)^(PrivateTmp|DynamicUser|RuntimeDirectory|TemporaryFileSystem|RemoveIPC)=.*|^ProtectHome=(yes|true|tmpfs)`)
	if found := transient.FindAllString(read(t, "extrap.service.in"), -1); found != nil {
		t.Errorf("the unit has %q", found)
	}
}

// The library names the sources that it was built from in its assertions' messages.
func TestNoticesCoverWhatONNXRuntimeEmbeds(t *testing.T) {
	testenv.Make(t, "onnxruntime")
	notices := strings.NewReplacer("protocol buffers", "protobuf", "mbed tls", "mbedtls").
		Replace(strings.ToLower(read(t, testenv.Root(t, "bin", "NOTICES.onnxruntime"))))
	library, found := read(t, testenv.Root(t, "bin", "libonnxruntime.so.1")), 0
	for _, folder := range []string{"/buildtrees/", "/_deps/"} {
		for _, rest := range strings.Split(library, folder)[1:] {
			found++
			if name := rest[:strings.IndexAny(rest, "/-\x00")]; !strings.Contains(notices, "\n  "+name+" ") {
				t.Fatalf("infer/NOTICES.onnxruntime lacks %s", name)
			}
		}
	}
	if found == 0 {
		t.Error("the library names no sources")
	}
}
