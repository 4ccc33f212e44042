package requests

import (
	"bufio"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"extrap/internal/format/trace"
)

const (
	delimiters = ",;\t|"
	// maxTitleLines is how many lines of titles and comments may stand above the header.
	maxTitleLines = 20
	maxLineBytes  = 1 << 16
)

// Reader streams the rows of a requests file. Its errors name the line.
type Reader struct {
	lines            *bufio.Scanner
	line, headerLine int
	delimiter        rune
	names            []string
	header           []*column // by name; nil for one that is not a request's
}

// NewReader reads up to the header. The text may be UTF-8 or UTF-16, with any line ends.
func NewReader(input io.Reader) (*Reader, error) {
	r := &Reader{lines: bufio.NewScanner(decoded(input))}
	r.lines.Buffer(nil, maxLineBytes)
	r.lines.Split(scanLines)
	for r.line < maxTitleLines && r.scan() {
		for _, r.delimiter = range delimiters {
			cells, err := r.cells(strings.TrimLeft(r.lines.Text(), "#%"))
			if err == nil && slices.ContainsFunc(cells, func(cell string) bool { return findColumn(cell) != nil }) {
				r.headerLine = r.line
				return r, r.setHeader(cells)
			}
		}
	}
	if err := r.lines.Err(); err != nil {
		return nil, fmt.Errorf("line %d: %w", r.line+1, err)
	}
	return nil, fmt.Errorf("line 1: expected a CSV header with any of the columns %s", strings.Join(columnNames(), ", "))
}

// decoded heeds a byte-order mark. Without one, UTF-16 shows by the zero half of its first character.
func decoded(input io.Reader) io.Reader {
	buffered, encoding := bufio.NewReader(input), unicode.UTF8
	switch start, _ := buffered.Peek(2); { // an error comes again with the first read
	case len(start) < 2:
	case start[0] == 0:
		encoding = unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	case start[1] == 0:
		encoding = unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	}
	return transform.NewReader(buffered, unicode.BOMOverride(encoding.NewDecoder()))
}

// scanLines is bufio.ScanLines that also ends a line at a lone CR, as Excel on a Mac does.
func scanLines(data []byte, atEOF bool) (int, []byte, error) {
	for i, b := range data {
		if b == '\n' {
			break
		}
		if b == '\r' && i+1 < len(data) && data[i+1] != '\n' {
			return i + 1, data[:i], nil
		}
	}
	return bufio.ScanLines(data, atEOF)
}

func (r *Reader) scan() bool {
	if !r.lines.Scan() {
		return false
	}
	r.line++
	return true
}

// cells splits one line. No number spans lines, so a stray quote spoils only its own.
func (r *Reader) cells(line string) ([]string, error) {
	parser := csv.NewReader(strings.NewReader(line))
	parser.Comma, parser.TrimLeadingSpace, parser.LazyQuotes = r.delimiter, r.delimiter != '\t', true
	cells, err := parser.Read()
	if errors.Is(err, io.EOF) {
		return nil, nil
	}
	for i := range cells {
		cells[i] = strings.Trim(strings.TrimSpace(cells[i]), "\"\u200b\ufeff\x1a")
	}
	return cells, err
}

var nameMarks = strings.NewReplacer("_", "", " ", "", "-", "", "\u00a0", "", "(", "", ")", "")

// findColumn takes "User ID" and "userId" for user_id.
func findColumn(name string) *column {
	for i, c := range columns {
		if strings.EqualFold(nameMarks.Replace(name), nameMarks.Replace(c.name)) {
			return &columns[i]
		}
	}
	return nil
}

func (r *Reader) setHeader(cells []string) error {
	for cells[len(cells)-1] == "" {
		cells = cells[:len(cells)-1]
	}
	r.names, r.header = cells, nil
	for _, name := range cells {
		c := findColumn(name)
		if c != nil && slices.Contains(r.header, c) {
			return fmt.Errorf("line %d: the column %s stands twice", r.line, c.name)
		}
		r.header = append(r.header, c)
	}
	return nil
}

// isIndex reports whether a column only numbers the rows, as in a report and in what pandas writes.
func (r *Reader) isIndex(i int) bool {
	return strings.EqualFold(r.names[i], "frame") || r.names[i] == "" && i == 0
}

func isFilled(cell string) bool { return cell != "" }

// Line returns the number of the line that was read last, from 1.
func (r *Reader) Line() int { return r.line }

// Read sets those fields of dst that the next row fills, and leaves the others. It passes over
// empty rows and comments, and returns io.EOF after the last row.
func (r *Reader) Read(dst *trace.Frame) error {
	for r.scan() {
		cells, err := r.cells(r.lines.Text())
		if err == nil && (!slices.ContainsFunc(cells, isFilled) || strings.HasPrefix(cells[0]+" ", "# ")) { // but not #N/A
			continue
		}
		if err == nil {
			err = r.parseRow(dst, cells)
		}
		if err != nil {
			return fmt.Errorf("line %d: %w", r.line, err)
		}
		return nil
	}
	if err := r.lines.Err(); err != nil {
		return fmt.Errorf("line %d: %w", r.line+1, err)
	}
	return io.EOF
}

func (r *Reader) parseRow(dst *trace.Frame, cells []string) error {
	if len(cells) < len(r.header) || slices.ContainsFunc(cells[len(r.header):], isFilled) {
		return fmt.Errorf("the row has %d cells, expected %d as in the header", len(cells), len(r.header))
	}
	for i, c := range r.header {
		number, err := plainNumber(cells[i], r.delimiter)
		// Remarks do no harm. Numbers may be those of a misspelt column, whose field would keep its default in silence.
		if c == nil && err == nil && !r.isIndex(i) {
			return fmt.Errorf("the column %.40q of line %d is unknown, expected any of %s", r.names[i], r.headerLine, strings.Join(columnNames(), ", "))
		}
		if c == nil || cells[i] == "" {
			continue
		}
		if err == nil {
			err = c.parse(dst, number)
		}
		if err != nil {
			return fmt.Errorf("%s is %.40q, %w", c.name, cells[i], err)
		}
	}
	return nil
}
