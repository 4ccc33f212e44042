package ndarray

import (
	"regexp"
	"slices"
	"strings"
)

// recordPattern matches the descr of a record with two plain fields.
var recordPattern = regexp.MustCompile(`['"]descr['"]\s*:\s*\[` + strings.Repeat(`\s*\(\s*u?['"](\w+)['"]\s*,\s*['"]([<>|=]?)([if])(\d+)['"]\s*\)\s*,?`, 2) + `\s*\]`)

// partNames are what h5py, MATLAB and radio tools call the real and the imaginary part.
var partNames = [][2]string{{"real", "imag"}, {"re", "im"}, {"r", "i"}, {"i", "q"}}

// complexRecord returns the type of a .npy header's records if they are the two parts of a number, and else the zero Type.
func complexRecord(header string) Type {
	fields := recordPattern.FindStringSubmatch(header)
	if fields == nil || !slices.Equal(fields[2:5], fields[6:9]) {
		return Type{}
	}
	part, first, second := numberType(fields[2], fields[3], fields[4]), strings.ToLower(fields[1]), strings.ToLower(fields[5])
	imagFirst := slices.Contains(partNames, [2]string{second, first})
	if part.Kind == Other || !imagFirst && !slices.Contains(partNames, [2]string{first, second}) {
		return Type{}
	}
	return Type{Kind: Complex, Bytes: 2 * part.Bytes, BigEndian: part.BigEndian, IntParts: part.Kind == Int, ImagFirst: imagFirst}
}
