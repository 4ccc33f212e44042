package requests

import (
	"bytes"
	"errors"
	"io"
	"math"
	"os"
	"reflect"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"extrap/internal/format/trace"
	"extrap/internal/testenv"
)

func decode(text string) (frames []trace.Frame, err error) {
	r, err := NewReader(strings.NewReader(text))
	for err == nil {
		var frame trace.Frame
		if err = r.Read(&frame); err == nil {
			frames = append(frames, frame)
		}
	}
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return frames, err
}

func encode(t testing.TB, frames []trace.Frame) string {
	t.Helper()
	var buffer bytes.Buffer
	w, err := NewWriter(&buffer)
	for i := range frames {
		err = errors.Join(err, w.Write(&frames[i]))
	}
	if err = errors.Join(err, w.Flush()); err != nil {
		t.Fatal(err)
	}
	return buffer.String()
}

func TestGoldenFile(t *testing.T) {
	want := []trace.Frame{
		{UserID: math.MaxUint32, TimeNs: math.MaxInt64, FirstTone: 68, Tones: 4, HasCombOffset: true, NoisePower: 1.5e-7, UEPorts: 2},
		{},
	}
	golden, _ := os.ReadFile("testdata/v1.csv")
	if got, err := decode(string(golden)); err != nil || !reflect.DeepEqual(got, want) || encode(t, want) != string(golden) {
		t.Errorf("read %+v, %v, and wrote %q", got, err, encode(t, want))
	}
}

func TestWhatSpreadsheetsAndScriptsSave(t *testing.T) {
	const clean = "user_id,time_ns,noise_power\n7,1010000000,0.25\n8,1020000000,\n"
	want := []trace.Frame{{UserID: 7, TimeNs: 1_010_000_000, NoisePower: 0.25}, {UserID: 8, TimeNs: 1_020_000_000}}
	utf16 := func(order unicode.Endianness, mark unicode.BOMPolicy) string {
		text, _ := unicode.UTF16(order, mark).NewEncoder().String(strings.ReplaceAll(clean, ",", "\t"))
		return text
	}
	for name, text := range map[string]string{
		"clean":            clean,
		"byte-order mark":  "\ufeff" + clean,
		"UTF-16":           utf16(unicode.LittleEndian, unicode.UseBOM),
		"bare UTF-16":      utf16(unicode.BigEndian, unicode.IgnoreBOM),
		"CRLF":             strings.ReplaceAll(clean, "\n", "\r\n"),
		"CR":               strings.ReplaceAll(clean, "\n", "\r"),
		"no last line end": strings.TrimSpace(clean),
		"title":            "Messung f\xfcr Zelle 3,,\n\n" + clean,
		"empty rows":       strings.ReplaceAll(clean, "\n", "\n,,\n\n# note\n"),
		"empty columns":    strings.ReplaceAll(clean, "\n", ",,\n"),
		"German":           "sep=;\nUser ID;Time (ns);Noise Power\n7;1.010.000.000;0,25\n8;1\u00a0020\u00a0000\u00a0000,00;\n",
		"quoted":           "\"user_id\", \"time_ns\", \"noise_power\"\n\"7\", \"1,010,000,000\", \".25\"\n 8 ,1.02E+09,\"\"\n",
		"NumPy":            "# user_id,time_ns,noise_power\n7.000e+00,1.010000000000000000e+09,2.5e-01\n8.000,1.02e9,0\n",
		"remarks":          "user_id,time_ns,Remarks,noise_power\n7,1010000000,\"far, 2nd floor\",0.25\n8,1020000000,,\n",
		"pandas":           ",noise_power,time_ns,user_id\n0,0.25,1010000000,7.0\n1,,1020000000,8.0\n",
	} {
		if got, err := decode(text); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s: got %+v, %v", name, got, err)
		}
	}
}

func TestErrorsNameTheLine(t *testing.T) {
	for text, fragment := range map[string]string{
		"":                           "line 1: expected a CSV header",
		"1,2\n3,4\n":                 "first_tone",
		"\nuser_id,first_tones\n1,2": `the column "first_tones" of line 2 is unknown`,
		"tones\n#N/A":                `line 2: tones is "#N/A"`,
		"tones,Tones\n":              "line 1: the column tones stands twice",
		"tones\n4\n\r\nfour":         `line 4: tones is "four", expected a number`,
		"tones\n4.5":                 "whole number",
		"tones\n0x10":                "expected a number",
		"first_tone\n-1":             `first_tone is "-1"`,
		"user_id\n4294967296":        "0 to 4294967295",
		"noise_power\n-20":           "not in dB",
		"noise_power\nNaN":           "expected a number",
		"noise_power\n1e999":         "finite",
		"user_id;tones\n1.234;4":     "decimals or thousands",
		"time_ns\n1.70312E+18":       "rounded by a spreadsheet",
		"user_id,tones\n1":           "line 2: the row has 1 cells, expected 2",
		"user_id,noise_power\n1,0,5": "3 cells",
		"tones\n" + strings.Repeat("1", maxLineBytes+1): "line 2",
	} {
		_, err := decode(text)
		testenv.WantError(t, err, fragment)
	}
}

func FuzzRead(f *testing.F) {
	f.Add("user_id,time_ns,first_tone,tones,comb_offset,noise_power\n1,2e9,3,4,1,0.5\n")
	f.Add("\ufefftitle\rTones;noise power\r1.000.000;\"0,5\"\r")
	f.Fuzz(func(t *testing.T, text string) {
		frames, err := decode(text)
		if err != nil {
			testenv.WantError(t, err, "line ")
			return
		}
		if again, err := decode(encode(t, frames)); err != nil || !reflect.DeepEqual(again, frames) {
			t.Fatalf("%+v comes back as %+v, %v", frames, again, err)
		}
	})
}
