#include "textflag.h"

// func swapFloatControl(control uint64) (old uint64)
TEXT ·swapFloatControl(SB), NOSPLIT, $0-16
	MOVD FPCR, R0
	MOVD R0, old+8(FP)
	MOVD control+0(FP), R0
	MOVD R0, FPCR
	RET
