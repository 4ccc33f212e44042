// Package dsp predicts a downlink band from an uplink frame: it fits plane waves in noise that is coloured over
// ports and over delay, predicts the rest of the user's channel by a Wiener filter, and says how far to trust the sum.
//
// A frame is a []complex64 in [UE port][port][tone] order, tone fastest, with
// port = (polarization·columns + column)·rows + row. Output is in the input's units.
//
// A Plan owns all scratch memory: once it is made, nothing here allocates, blocks or starts a goroutine.
// One frame's way is Plan.Extract, then either Plan.Synthesize (model-based) or a Codec's Encode,
// a network, and the Codec's Decode.
package dsp
