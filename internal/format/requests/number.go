package requests

import (
	"errors"
	"fmt"
	"math/big"
	"regexp"
	"strconv"
	"strings"
)

var (
	plainPattern = regexp.MustCompile(`^[+-]?(?:\d+\.?(\d*)|\.(\d+))(?:[eE]([+-]?\d{1,3}))?$`)
	// Thousands are set off by one mark throughout, and decimals by another.
	groupedPatterns = map[string]*regexp.Regexp{
		",": regexp.MustCompile(`^[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d+)?$`),
		".": regexp.MustCompile(`^[+-]?[1-9]\d{0,2}(\.\d{3})+(,\d+)?$`),
		" ": regexp.MustCompile(`^[+-]?[1-9]\d{0,2}( \d{3})+([.,]\d+)?$`),
	}
	ambiguousPattern = regexp.MustCompile(`^[+-]?[1-9]\d{0,2}[.,]\d{3}$`)
	typography       = strings.NewReplacer("\u00a0", " ", "\u202f", " ", "\u2009", " ", "'", " ", "’", " ", "_", " ", "−", "-")
)

// plainNumber undoes what a spreadsheet's locale does to a number. Between commas, a point is a decimal point.
func plainNumber(cell string, delimiter rune) (string, error) {
	cell = strings.TrimSpace(typography.Replace(cell))
	if plainPattern.MatchString(cell) && delimiter == ',' {
		return cell, nil
	}
	if ambiguousPattern.MatchString(cell) {
		return "", errors.New("which could hold decimals or thousands: write it with no separator, or with an exponent")
	}
	for mark, pattern := range groupedPatterns {
		if pattern.MatchString(cell) {
			cell = strings.ReplaceAll(cell, mark, "")
			break
		}
	}
	if cell = strings.Replace(cell, ",", ".", 1); !plainPattern.MatchString(cell) {
		return "", errors.New("expected a number")
	}
	return cell, nil
}

// A spreadsheet shows and saves numbers from 1e11 up with six digits. That turns the times of different
// soundings into one, so such a number must keep its digits down to 1e5: in nanoseconds, less than a slot.
const (
	roundedFrom      = 1e11
	coarsestExponent = 5
)

// parseWhole reads a plain number exactly. NumPy and pandas write whole numbers as 6.8e+01 and 68.0.
func parseWhole(number string, most int64) (int64, error) {
	exact, ok := new(big.Rat).SetString(number)
	if !ok || !exact.IsInt() || exact.Sign() < 0 || !exact.Num().IsInt64() || exact.Num().Int64() > most {
		return 0, fmt.Errorf("expected a whole number from 0 to %d", most)
	}
	value, parts := exact.Num().Int64(), plainPattern.FindStringSubmatch(number)
	exponent, _ := strconv.Atoi(parts[3]) // none is 0
	if value >= roundedFrom && exponent-len(parts[1]+parts[2]) > coarsestExponent {
		return 0, errors.New("which looks rounded by a spreadsheet: write all of its digits")
	}
	return value, nil
}
