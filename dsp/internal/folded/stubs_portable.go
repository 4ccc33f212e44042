//go:build !amd64 || noasm

package kernel

// accelerated is a constant here, so the compiler drops every call to the functions below.
const accelerated = false

func phasorsAVX2(*CVec, *Vec, int, float64, float64)                                 {}
func modulateAVX2(*CVec, *CVec, *ToneBasis, int, *[4]complex64)                      {}
func projectAVX2(*[4]complex64, *Beams, *[4]int, *CVec, *ToneBasis, int)             {}
func steerAVX2(*Vec, *Vec, *Pair, int, *CVec, *CVec)                                 {}
func beamformAVX2(*Beams, *CVec, *Vec, *Shape)                                       {}
func accumulateAVX2(*CVec, *CVec, *Term, int, *Shape) float32                        { return 0 }
func foldAVX2(*CVec, *Quad, float32, *Shape)                                         {}
func unfoldAVX2(*CVec, *Quad, float32, *Shape)                                       {}
func peakAVX2(*complex64, int) uint32                                                { return 0 }
func spreadAVX2(*CVec, *CVec, *Fan, int, int)                                        {}
func addPowerAVX2(*Vec, *CVec, *Fan, int, int)                                       {}
func drainLanesAVX2(*float32, *Vec, int)                                             {}
func gatherAVX2(*[Lanes]CVec, *CVec, *[Lanes]int, *[Lanes][]float32, int)            {}
func addSpectrumAVX2(*Vec, *CVec, *complex64, int)                                   {}
func laneMaxAVX2(*Vec, *Vec, int)                                                    {}
func dirichletAVX2(*float64, *float64, *float64, *HalfAngles, int, int, *[6]float64) {}
func hadamardAVX2(*float64, int, *float64, *float64, *float64, int, int, float64)    {}
func weighAVX2(*float64, int, *float64, int, int)                                    {}
func subtractProductAVX2(*float64, *float64, *float64, int, int, int, int, int)      {}
func mixAVX2(*float64, int, int, *[Tile][Tile]float64)                               {}
func fillHalfAnglesAVX2(*HalfAngles, int, float64)                                   {}
