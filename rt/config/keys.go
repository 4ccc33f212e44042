package config

import (
	"cmp"
	"fmt"
	"math"
	"reflect"
	"strconv"
	"strings"
)

// configKey is one key of the file, bound to its field in a Config.
type configKey struct {
	table, tableComment string
	name, comment       string
	added               bool // since the first release
	field               reflect.Value
}

func (k configKey) String() string { return k.table + "." + k.name }

// keys lists every key in the order of Config's fields. Reading and printing both walk this list.
func (c *Config) keys() []configKey {
	var keys []configKey
	for table, value := range reflect.ValueOf(c).Elem().Fields() {
		for _, field := range reflect.VisibleFields(table.Type) {
			if field.Anonymous {
				continue
			}
			_, added := field.Tag.Lookup("added")
			keys = append(keys, configKey{
				table: table.Tag.Get("toml"), tableComment: table.Tag.Get("comment"),
				name: field.Tag.Get("toml"), comment: field.Tag.Get("comment"),
				field: value.FieldByIndex(field.Index), added: added,
			})
		}
	}
	return keys
}

// set stores a decoded TOML value. A number may be written as an integer or a float, if nothing is lost.
func (k configKey) set(value any) error {
	var ok bool
	var expected string
	switch field := k.field.Addr().Interface().(type) {
	case *string:
		*field, ok = value.(string)
		expected = "a string in quotes"
	case *bool:
		*field, ok = value.(bool)
		expected = "true or false"
	case *int:
		*field, ok = asInt(value)
		expected = "a whole number"
	case *float64:
		*field, ok = asFloat(value)
		expected = "a number"
	case *[]int:
		*field, ok = asInts(value)
		expected = "a list of whole numbers such as [0, 3]"
	}
	if text, isText := value.(string); !ok && isText {
		expected = cmp.Or(withoutUnit(k.name, text), expected)
	}
	if !ok {
		return fmt.Errorf("%s is %s, expected %s", k, describeValue(value), expected)
	}
	return nil
}

func asFloat(value any) (float64, bool) {
	if integer, ok := value.(int64); ok {
		return float64(integer), true
	}
	number, ok := value.(float64)
	return number, ok
}

func asInt(value any) (int, bool) {
	number, ok := asFloat(value)
	return int(number), ok && number == math.Trunc(number) && math.Abs(number) < 1<<53
}

func asInts(value any) ([]int, bool) {
	items, ok := value.([]any)
	var list []int
	for _, item := range items {
		integer, whole := asInt(item)
		if !whole {
			return nil, false
		}
		list = append(list, integer)
	}
	return list, ok
}

// describeValue shows a decoded value on one short line.
func describeValue(value any) string {
	const maxShown = 8
	switch value := value.(type) {
	case string:
		return fmt.Sprintf("%.60q", value)
	case map[string]any:
		return "a table"
	case []any:
		var shown []string
		for _, item := range value[:min(len(value), maxShown)] {
			shown = append(shown, describeValue(item))
		}
		if len(value) > maxShown {
			shown = append(shown, "...")
		}
		return "[" + strings.Join(shown, ", ") + "]"
	}
	return fmt.Sprint(value)
}

// TOML returns every key with its value and a comment. Parse reads it back to an equal Config.
func (c Config) TOML() string { return formatKeys(c.keys()) }

// Description is TOML without the newer keys, where leaving them out means the same. A client of the first release
// refuses keys that it does not know, and so can read this for as long as none of them is in use.
func (c Config) Description() string {
	implied := Default()
	implied.Output.follow(c.Input, nil)
	var needed []configKey
	impliedKeys := implied.keys()
	for i, key := range c.keys() {
		if !key.added || !key.field.Equal(impliedKeys[i].field) {
			needed = append(needed, key)
		}
	}
	return formatKeys(needed)
}

func formatKeys(keys []configKey) string {
	const commentColumn = 28
	var text strings.Builder
	table := ""
	for _, key := range keys {
		if key.table != table {
			table = key.table
			fmt.Fprintf(&text, "\n# %s\n[%s]\n", key.tableComment, table)
		}
		fmt.Fprintf(&text, "%-*s # %s\n", commentColumn, key.name+" = "+formatValue(key.field.Interface()), key.comment)
	}
	return strings.TrimPrefix(text.String(), "\n")
}

func formatValue(value any) string {
	switch value := value.(type) {
	case string:
		return quoteTOML(value)
	case float64:
		return strings.NewReplacer("e+0", "e", "e+", "e").Replace(strconv.FormatFloat(value, 'g', -1, 64))
	case []int:
		return strings.ReplaceAll(fmt.Sprint(value), " ", ", ")
	}
	return fmt.Sprint(value)
}

// quoteTOML differs from strconv.Quote in using only the escapes that TOML has.
func quoteTOML(value string) string {
	var quoted strings.Builder
	for _, r := range value {
		switch {
		case r == '"' || r == '\\':
			quoted.WriteString(`\` + string(r))
		case r < ' ' || r == 0x7f:
			fmt.Fprintf(&quoted, `\u%04x`, r)
		default:
			quoted.WriteRune(r)
		}
	}
	return `"` + quoted.String() + `"`
}

// nearestKey returns the known key that table.name most likely stands for. A right name under
// the wrong table wins over a similar name under the right one.
func nearestKey(keys []configKey, table, name string) configKey {
	best, bestCost := keys[0], math.MaxInt
	for _, key := range keys {
		cost := 4 * nameDistance(name, key.name)
		if key.table != table {
			cost += 3
		}
		if cost < bestCost {
			best, bestCost = key, cost
		}
	}
	return best
}

func nearestTable(keys []configKey, table string) string {
	best := keys[0].table
	for _, key := range keys {
		if nameDistance(table, key.table) < nameDistance(table, best) {
			best = key.table
		}
	}
	return best
}

// nameDistance is the edit distance, except that a name which only lacks its ending ("start" for
// "start_hz") counts as one slip.
func nameDistance(written, known string) int {
	const maxCompared = 64
	written = strings.ToLower(written[:min(len(written), maxCompared)])
	if len(written) >= 3 && written != known && strings.HasPrefix(known, written) {
		return 1
	}
	row := make([]int, len(known)+1)
	for j := range row {
		row[j] = j
	}
	for i := range len(written) {
		diagonal := row[0]
		row[0] = i + 1
		for j := range len(known) {
			if written[i] != known[j] {
				diagonal++
			}
			diagonal, row[j+1] = row[j+1], min(diagonal, row[j]+1, row[j+1]+1)
		}
	}
	return row[len(known)]
}
