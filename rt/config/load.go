package config

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/pelletier/go-toml/v2"
	"github.com/pelletier/go-toml/v2/unstable"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
)

// MaxConfigBytes bounds a configuration file. The longest masks and port maps need a tenth of it.
const MaxConfigBytes = 1 << 20

// Load reads and validates a TOML file. Keys that it leaves out keep their defaults, and its
// relative paths are taken from its own folder. An empty path gives Default.
func Load(path string) (Config, error) {
	if path == "" {
		return Default(), nil
	}
	data, err := readConfigFile(path)
	if err != nil {
		return Config{}, fmt.Errorf("configuration: %w", err)
	}
	config, err := Parse(data)
	if err != nil {
		return Config{}, fmt.Errorf("%s: %w", path, err)
	}
	folder, err := filepath.Abs(filepath.Dir(path))
	if err != nil {
		return Config{}, fmt.Errorf("%s: %w", path, err)
	}
	for _, file := range []*string{
		&config.Model.Path, &config.Model.RuntimeLibrary, &config.Sidecar.ControlSocket,
		&config.Calibration.Receive, &config.Calibration.Transmit,
	} {
		if *file != "" && !filepath.IsAbs(*file) {
			*file = filepath.Join(folder, *file)
		}
	}
	return config, nil
}

func readConfigFile(path string) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()
	return io.ReadAll(io.LimitReader(file, MaxConfigBytes+1))
}

// Parse is Load for text in memory. It leaves paths as they are written.
func Parse(data []byte) (Config, error) {
	text, err := decodeConfigText(data)
	if err != nil {
		return Config{}, err
	}
	var document map[string]any
	if err := toml.Unmarshal(text, &document); err != nil {
		return Config{}, syntaxError(text, err)
	}
	config, lines := Default(), findKeyLines(text)
	given, err := config.apply(document, lines)
	if err != nil {
		return Config{}, err
	}
	if !given["array.reference_hz"] {
		config.Array.ReferenceHz = config.Uplink.StartHz
	}
	if !given["runtime.workers"] {
		config.Runtime.Workers = max(1, len(config.Runtime.CPUs))
	}
	config.Output.follow(config.Input, given)
	if err := config.Validate(); err != nil {
		key, _, _ := strings.Cut(err.Error(), " ") // Validate's errors start with the key
		return Config{}, lines.locate(key, err)
	}
	return config, nil
}

// follow gives the host its answer in the convention of its own frames, but for the keys that were given.
func (o *OutputConfig) follow(input BufferConfig, given map[string]bool) {
	if !given["output.fft_order"] {
		o.FFTOrder = input.FFTOrder
	}
	if !given["output.reverse_tones"] {
		o.ReverseTones = input.ReverseTones
	}
	if !given["output.conjugate"] {
		o.Conjugate = input.Conjugate
	}
}

// apply stores the document's values, and returns which keys it held.
func (c *Config) apply(document map[string]any, lines keyLines) (given map[string]bool, err error) {
	keys := c.keys()
	given = map[string]bool{}
	for _, table := range lines.inOrder("", document) {
		values, isTable := document[table].(map[string]any)
		known := nearestTable(keys, table)
		switch {
		case known == table && !isTable:
			return nil, lines.locate(table, fmt.Errorf("%s is %s, expected a table [%s]", table, describeValue(document[table]), table))
		case !isTable:
			return nil, lines.locate(table, fmt.Errorf("key %.64q is outside any table; the nearest known key is %s", table, nearestKey(keys, "", table)))
		case known != table:
			return nil, lines.locate(table, fmt.Errorf("unknown table %.64q; the nearest known table is [%s]", table, known))
		}
		for _, name := range lines.inOrder(table+".", values) {
			written, key := table+"."+name, nearestKey(keys, table, name)
			if key.String() != written {
				return nil, lines.locate(written, fmt.Errorf("unknown key %.64q; the nearest known key is %s", written, key))
			}
			if err := key.set(values[name]); err != nil {
				return nil, lines.locate(written, err)
			}
			given[written] = true
		}
	}
	return given, nil
}

// decodeConfigText turns what editors save into UTF-8 with Unix line ends.
func decodeConfigText(data []byte) ([]byte, error) {
	if len(data) > MaxConfigBytes {
		return nil, fmt.Errorf("the file has more than %d bytes, expected a TOML configuration", MaxConfigBytes)
	}
	text, err := guessEncoding(data).NewDecoder().Bytes(data)
	if err != nil || bytes.IndexByte(text, 0) >= 0 {
		return nil, errors.New("the file is not text, expected a TOML configuration")
	}
	return []byte(strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(string(text))), nil
}

func guessEncoding(data []byte) encoding.Encoding {
	// A configuration starts with an ASCII character, so a zero byte beside it shows UTF-16 with no mark.
	switch {
	case len(data) >= 2 && (data[0] == 0xff && data[1] == 0xfe || data[1] == 0):
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	case len(data) >= 2 && (data[0] == 0xfe && data[1] == 0xff || data[0] == 0):
		return unicode.UTF16(unicode.BigEndian, unicode.UseBOM)
	case utf8.Valid(data):
		return unicode.UTF8BOM
	}
	return charmap.Windows1252
}

func syntaxError(text []byte, err error) error {
	decodeErr, ok := errors.AsType[*toml.DecodeError](err)
	if !ok {
		return err
	}
	line, _ := decodeErr.Position()
	lines := strings.Split(string(text), "\n")
	content := strings.TrimSpace(lines[min(line, len(lines))-1])
	if advice := explainLine(lines[min(line, len(lines))-1]); advice != "" {
		return fmt.Errorf("line %d: %s", line, advice)
	}
	cause := strings.Join(strings.Fields(strings.TrimPrefix(err.Error(), "toml: ")), " ")
	return fmt.Errorf("line %d: %.60q is not valid TOML: %.120s", line, content, cause)
}

// keyLines maps a table's or key's dotted name to the line where it first stands.
type keyLines map[string]int

func findKeyLines(text []byte) keyLines {
	var parser unstable.Parser
	parser.Reset(text)
	lines, table := keyLines{}, ""
	line, counted := 1, 0
	for parser.NextExpression() {
		expression, name := parser.Expression(), table
		if expression.Kind != unstable.KeyValue {
			name = ""
		}
		// Names have two parts; more only make an error further on.
		for parts := expression.Key(); parts.Next() && strings.Count(name, ".") < 2; {
			offset := max(counted, int(parts.Node().Raw.Offset))
			line, counted = line+bytes.Count(text[counted:offset], []byte("\n")), offset
			name += fmt.Sprintf("%.64s", parts.Node().Data)
			lines[name] = cmp.Or(lines[name], line)
			name += "."
		}
		if expression.Kind != unstable.KeyValue {
			table = name
		}
	}
	return lines
}

// locate puts the key's line before an error. Keys of an inline table get the table's line.
func (l keyLines) locate(key string, err error) error {
	table, _, _ := strings.Cut(key, ".")
	if line := cmp.Or(l[key], l[table]); line != 0 {
		return fmt.Errorf("line %d: %w", line, err)
	}
	return err
}

// inOrder returns a table's names as the file orders them, so that the first fault is the one reported.
func (l keyLines) inOrder(prefix string, table map[string]any) []string {
	return slices.SortedFunc(maps.Keys(table), func(a, b string) int {
		return cmp.Or(cmp.Compare(l[prefix+a], l[prefix+b]), cmp.Compare(a, b))
	})
}
