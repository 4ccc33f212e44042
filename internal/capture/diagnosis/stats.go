package diagnosis

import (
	"fmt"
	"math"
	"math/cmplx"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"
)

func abs2(z complex128) float64 { return real(z)*real(z) + imag(z)*imag(z) }

func energy(values []complex128) (sum float64) {
	for _, z := range values {
		sum += abs2(z)
	}
	return sum
}

// unit returns z's direction, or 0 for 0.
func unit(z complex128) complex128 {
	if z == 0 {
		return 0
	}
	return z / complex(cmplx.Abs(z), 0)
}

func isFinite(z complex64) bool { return abs2(complex128(z)) <= math.MaxFloat64 }

// quantile returns the value that a share of the values lie below, or 0 for no values.
func quantile(values []float64, share float64) float64 {
	if len(values) == 0 {
		return 0
	}
	return slices.Sorted(slices.Values(values))[int(share*float64(len(values)-1)+0.5)]
}

func median(values []float64) float64 { return quantile(values, 0.5) }

// agree reports whether a share of the votes' weight is positive, with a lead of so many standard deviations of tossed coins.
func agree(votes []float64, share, deviations float64) bool {
	lead := floats.Sum(votes)
	return lead >= (2*share-1)*floats.Norm(votes, 1) && lead > deviations*floats.Norm(votes, 2)
}

func degrees(radians float64) float64 { return radians * 180 / math.Pi }

func gcd(a, b int) int {
	for b != 0 {
		a, b = b, a%b
	}
	return a
}

// wrap returns i modulo n, from 0 to n-1.
func wrap(i, n int) int { return (i%n + n) % n }

// Ranges prints rising numbers as "0-2, 68", and cuts a long list short.
func Ranges(numbers []int) string {
	const most = 12
	var parts []string
	for first := 0; first < len(numbers); {
		last := first
		for last+1 < len(numbers) && numbers[last+1] == numbers[last]+1 {
			last++
		}
		if len(parts) == most {
			return fmt.Sprintf("%s and %d more", strings.Join(parts, ", "), len(numbers)-first)
		}
		part := fmt.Sprint(numbers[first])
		if last > first {
			part += fmt.Sprint("-", numbers[last])
		}
		parts, first = append(parts, part), last+1
	}
	return strings.Join(parts, ", ")
}

// named prints "port 5" or "ports 5-7".
func named(noun string, numbers []int) string {
	if len(numbers) > 1 {
		noun += "s"
	}
	return noun + " " + Ranges(numbers)
}

// TOMLList prints numbers as a configuration holds them.
func TOMLList(numbers []int) string { return strings.ReplaceAll(fmt.Sprint(numbers), " ", ", ") }

// setting prints a key with the numbers added to those that it holds, ready to paste.
func setting(key string, held, added []int) string {
	return key + " = " + TOMLList(slices.Sorted(slices.Values(slices.Concat(held, added))))
}
