// Package rt is the real-time engine: the workers that take frames from a segment's
// rings, predict their downlink within a deadline, and answer them.
//
// A frame goes slot → sample format → calibration → dsp.Plan.Extract → network → synthesis → calibration →
// sample format → slot. Nothing on that way allocates, logs or waits on a lock. The file commands, the sidecar
// and libextrap.so all run this one engine.
package rt
