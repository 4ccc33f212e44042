package shm

import (
	"fmt"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"regexp"
	"strings"
	"testing"

	"extrap/internal/testenv"
)

var wordStart = regexp.MustCompile(`([a-z])([A-Z])`)

// cName turns a Go field's name into the C one.
func cName(name string) string {
	name = strings.NewReplacer("SNRdB", "SnrDb", "NMSEdB", "NmseDb", "UEP", "UeP", "CPUN", "CpuN").Replace(name)
	return strings.ToLower(wordStart.ReplaceAllString(name, "${1}_$2"))
}

// expectFields adds the offset and the size of each field. C writes the header's Shape in line.
func expectFields(expect map[string]uint64, cType string, goType reflect.Type, base uintptr) {
	for field := range goType.Fields() {
		if name := cName(field.Name); name == "shape" {
			expectFields(expect, cType, field.Type, field.Offset)
		} else if name != "_" {
			expect[fmt.Sprintf("offsetof(%s, %s)", cType, name)] = uint64(base + field.Offset)
			expect[fmt.Sprintf("sizeof(((%s *)0)->%s)", cType, name)] = uint64(field.Type.Size())
		}
	}
}

// cExpressions maps expressions in C to their values in Go; l stands for the layout that C derives.
func cExpressions(l *layout) map[string]uint64 {
	expect := map[string]uint64{
		"SEGMENT_MAGIC": magic, "SEGMENT_VERSION": Version, "STATE_OFFSET": stateOffset, "STATE_DRAINING": stateDraining,
		"KEEPER_BELL_OFFSET": keeperBellOffset, "WORKER_BELLS_OFFSET": workerBellsOffset, "DESCRIPTION_OFFSET": descriptionOffset,
		"GRANTED_OFFSET": grantedOffset, "CLOSED_OFFSET": closedOffset, "CLIENT_BELL_OFFSET": clientBellOffset,
		"REQUEST_RING_OFFSET": requestRingOffset, "ENTRIES_OFFSET": entriesOffset, "ANSWER_OFFSET": answerOffset,
		"PATHS_OFFSET": pathsOffset, "ALIVE_BYTE": aliveByte, "CHANNEL_LOCK_SHIFT": channelLockShift,
		"PAGE_BYTES": pageBytes, "HUGE_PAGE_BYTES": hugePageBytes,
		"EXTRAP_WANT_PATHS": uint64(WantPaths), "EXTRAP_EMPTY_JOB": uint64(EmptyJob), "EXTRAP_PLAIN_CF32": uint64(PlainCF32),
		"EXTRAP_CUT_SHORT": uint64(CutShort), "EXTRAP_FALLBACK": uint64(Fallback),
	}
	for status := range uint64(StatusCount) {
		expect["EXTRAP_STATUS_"+strings.ToUpper(Status(status).String())] = status
		expect[fmt.Sprintf("strcmp(extrap_status_name(%d), %q)", status, Status(status))] = 0
	}
	maps.Copy(expect, map[string]uint64{
		"SEGMENT_WIDE_VERSION": wideVersion, "FAULTS_OFFSET": faultsOffset, "EPOCH_OFFSET": epochOffset,
		"GRANT_SERIAL_OFFSET": grantSerialOffset, "IDLE_ROUNDS_OFFSET": idleRoundsOffset,
		"EXTRAP_OWN_COMB_OFFSET": uint64(OwnCombOffset), "EXTRAP_FORGET_USER": uint64(ForgetUser), "EXTRAP_WANT_CPU_TIME": uint64(WantCPUTime),
		"EXTRAP_APPLY_MENDS": uint64(ApplyMends), "EXTRAP_TRACKED": uint64(Tracked), "EXTRAP_NETWORK_FAILED": uint64(NetworkFailed),
		"FAULTS_OFFSET + sizeof(struct wire_faults)": descriptionOffset,
	})
	for cause := range Cause(len(causeTexts) + 1) {
		expect[fmt.Sprintf("strcmp(xp_cause_text(%d), %q)", cause, cause)] = 0
	}
	for format, name := range formatNames {
		expect["EXTRAP_FORMAT_"+strings.ToUpper(name)] = uint64(format)
	}
	for cType, value := range map[string]any{
		"struct wire_header": header{}, "struct wire_request": Request{}, "struct wire_answer": Answer{},
		"extrap_band_t": Buffer{}, "extrap_path_t": Path{}, "struct wire_faults": wireFaults{},
	} {
		expect["sizeof("+cType+")"] = uint64(reflect.TypeOf(value).Size())
		expectFields(expect, cType, reflect.TypeOf(value), 0)
	}
	for field, value := range reflect.ValueOf(*l).Fields() {
		if !field.Anonymous {
			expect["l."+cName(field.Name)] = uint64(value.Int())
		}
	}
	return expect
}

func TestCAndGoAgreeOnTheLayout(t *testing.T) {
	options := testOptions("")
	options.Slots, options.Workers, options.Shape.MaxPaths = 64, 5, 33
	options.Shape.Uplink.Bytes, options.Shape.Downlink.Tones = 70001, 13
	compareWithC(t, options)
	options.Shape.UEPorts, options.Shape.UplinkUEPortBytes, options.Shape.DownlinkUEPortBytes, options.Shape.Groups = 3, 80000, 128, 33
	compareWithC(t, options)
}

func compareWithC(t *testing.T, options Options) {
	l, err := newLayout(options.header())
	must(t, err)

	var source strings.Builder
	fmt.Fprintf(&source, "#include <stdio.h>\n#include <string.h>\n#include \"layout.h\"\nint main(void) {\nstruct layout l;\n"+
		"if (fread(&l.header, sizeof l.header, 1, stdin) != 1 || xp_layout_derive(&l)) return 1;\n")
	for expression, value := range cExpressions(&l) {
		fmt.Fprintf(&source, "if ((%s) != %dULL) puts(%q);\n", expression, value, expression)
	}
	source.WriteString("}\n")
	program, client := filepath.Join(t.TempDir(), "layout"), testenv.Root(t, "ffi", "client")
	must(t, os.WriteFile(program+".c", []byte(source.String()), 0o600))
	output, err := exec.Command(testenv.Tool(t, "gcc"), "-D_GNU_SOURCE", "-I"+client, "-I"+testenv.Root(t, "include"),
		"-o", program, program+".c", client+"/layout.c", client+"/error.c").CombinedOutput()
	if err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
	check := exec.Command(program)
	check.Stdin = strings.NewReader(string(bytesOf(&l.header)))
	if output, err = check.CombinedOutput(); err != nil || len(output) > 0 {
		t.Errorf("C and Go differ (%v) on:\n%s", err, output)
	}
}

// Clients in the field were built for these bytes: a change needs a new Version.
func TestVersionOneStaysAsReleased(t *testing.T) {
	golden, err := os.ReadFile("testdata/v1.header")
	must(t, err)
	options := testOptions("")
	h := options.header()
	if h.PID = 4242; !strings.HasPrefix(string(bytesOf(&h)), string(golden)) {
		t.Errorf("the header is now\n%x", bytesOf(&h))
	}
	l, err := newLayout(h)
	must(t, err)
	want := layout{header: h, firstChannel: 65536, channelBytes: 65536, segmentBytes: 262144,
		ringBytes: 256, firstSlot: 1024, slotBytes: 1152, uplinkOffset: 640, downlinkOffset: 896, groupsOffset: 256}
	if l != want {
		t.Errorf("the layout is now %+v", l)
	}
}

func FuzzHeader(f *testing.F) {
	options := testOptions("")
	seed := options.header()
	f.Add(bytesOf(&seed))
	f.Fuzz(func(t *testing.T, data []byte) {
		var h header
		copy(bytesOf(&h), data)
		l, err := newLayout(h)
		if err != nil || l.segmentBytes > 1<<24 {
			return
		}
		// Slicing panics if any part lies outside its channel or the segment.
		channel := l.channel(make([]byte, l.segmentBytes), int(h.Channels)-1)
		slot := channel.slot(h.Slots - 1)
		for _, flags := range []RequestFlags{0, PlainCF32} {
			r := &Request{Flags: flags, UEPorts: 1 << 31}
			if l.uplinkOffset+len(slot.uplink(r)) > l.downlinkOffset || len(slot.downlink(r)) == 0 || len(slot.groups()) != int(h.Shape.Groups) || len(slot.paths()) != int(h.Shape.MaxPaths) {
				t.Errorf("the parts of a slot overlap: %+v", l)
			}
		}
	})
}
