// Package onnxtest builds small ONNX models for tests, so that they need neither Python nor stored files.
package onnxtest

import (
	"encoding/binary"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"google.golang.org/protobuf/encoding/protowire"

	"extrap/dsp"
	"extrap/infer"
)

// Net is a stack of matrix products with ReLU between them.
type Net struct {
	Widths     []int       // from the input's to the output's
	Weights    [][]float32 // by layer, [from][to]
	Properties map[string]string
	// Fragile makes a call fail inside ONNX Runtime if an input is 1 or more. Zeros pass, so a Runner can be made.
	Fragile bool
}

// Random returns a net whose layers each scale their input by about gain.
func Random(seed uint64, gain float64, widths ...int) Net {
	rng, net := rand.New(rand.NewPCG(seed, 0)), Net{Widths: widths}
	for layer, from := range widths[:len(widths)-1] {
		weights := make([]float32, from*widths[layer+1])
		for i := range weights {
			weights[i] = float32(rng.NormFloat64() * gain / math.Sqrt(float64(from)))
		}
		net.Weights = append(net.Weights, weights)
	}
	return net
}

// Compact returns a random net of the compact contract. With gain 0 it corrects nothing.
func Compact(g dsp.Geometry, seed uint64, gain float64) Net {
	net := Random(seed, gain, dsp.CompactInputWidth, 16, dsp.CompactOutputWidth)
	net.Properties = infer.Metadata{Contract: infer.Compact, Geometries: []dsp.Geometry{g}}.Properties()
	return net
}

// Full returns a random net of the full contract with the given hidden layers.
func Full(g dsp.Geometry, seed uint64, hidden ...int) Net {
	net := Random(seed, 1, slices.Concat([]int{2 * g.UplinkSamples()}, hidden, []int{2 * g.DownlinkSamples()})...)
	net.Properties = infer.Metadata{Contract: infer.Full, Geometries: []dsp.Geometry{g}}.Properties()
	return net
}

// Apply is the net as plain loops, on one row.
func (n Net) Apply(row []float32) []float32 {
	for layer, weights := range n.Weights {
		next := make([]float32, n.Widths[layer+1])
		for from, value := range row {
			if layer > 0 {
				value = max(value, 0)
			}
			for to := range next {
				next[to] += value * weights[from*len(next)+to]
			}
		}
		row = next
	}
	return row
}

// Save writes the net to a temporary file and returns its path.
func (n Net) Save(t testing.TB) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "net.onnx")
	if err := os.WriteFile(path, n.Bytes(), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// message is a protocol buffer. The field numbers below are those of onnx.proto.
type message []byte

func (m message) number(field protowire.Number, value int) message {
	return protowire.AppendVarint(protowire.AppendTag(m, field, protowire.VarintType), uint64(value))
}

func (m message) part(field protowire.Number, value []byte) message {
	return protowire.AppendBytes(protowire.AppendTag(m, field, protowire.BytesType), value)
}

func (m message) text(field protowire.Number, value string) message {
	return m.part(field, []byte(value))
}

const floatType, int64Type = 1, 7

// Bytes returns the ONNX file.
func (n Net) Bytes() []byte {
	graph, value := message{}.text(2, "net"), "input"
	if n.Fragile {
		graph, value = withTrap(graph), "passed"
	}
	for layer, weights := range n.Weights {
		name, product := fmt.Sprint("weights", layer), fmt.Sprint("product", layer)
		if layer > 0 {
			graph = graph.part(1, message{}.text(1, value).text(2, value+"relu").text(4, "Relu"))
			value += "relu"
		}
		if layer == len(n.Weights)-1 {
			product = "output"
		}
		raw, _ := binary.Append(nil, binary.LittleEndian, weights) // fails only on types of no fixed size
		graph = graph.part(5, message{}.number(1, n.Widths[layer]).number(1, n.Widths[layer+1]).number(2, floatType).text(8, name).part(9, raw))
		graph, value = graph.part(1, message{}.text(1, value).text(1, name).text(2, product).text(4, "MatMul")), product
	}
	graph = graph.part(11, rowsOf("input", n.Widths[0])).part(12, rowsOf("output", n.Widths[len(n.Weights)]))
	const irVersion, operatorSet = 8, 17
	model := message{}.number(1, irVersion).part(8, message{}.number(2, operatorSet)).part(7, graph)
	for key, text := range n.Properties {
		model = model.part(14, message{}.text(1, key).text(2, text))
	}
	return model
}

// withTrap multiplies the input by the entry of the table [1] at which it points, and calls that "passed".
func withTrap(graph message) message {
	const intAttribute = 2
	one := binary.LittleEndian.AppendUint32(nil, math.Float32bits(1))
	toIndex := message{}.text(1, "to").number(3, int64Type).number(20, intAttribute)
	return graph.part(5, message{}.number(1, 1).number(2, floatType).text(8, "table").part(9, one)).
		part(1, message{}.text(1, "input").text(2, "index").text(4, "Cast").part(5, toIndex)).
		part(1, message{}.text(1, "table").text(1, "index").text(2, "entry").text(4, "Gather")).
		part(1, message{}.text(1, "input").text(1, "entry").text(2, "passed").text(4, "Mul"))
}

func rowsOf(name string, width int) message {
	shape := message{}.part(1, message{}.text(2, "rows")).part(1, message{}.number(1, width))
	return message{}.text(1, name).part(2, message{}.part(1, message{}.number(1, floatType).part(2, shape)))
}
