#include "textflag.h"

// func swapFloatControl(control uint64) (old uint64)
TEXT ·swapFloatControl(SB), NOSPLIT, $16-16
	MOVQ    $0, (SP)
	STMXCSR (SP)
	FSTCW   4(SP)
	MOVQ    (SP), AX
	MOVQ    AX, old+8(FP)
	MOVQ    control+0(FP), AX
	MOVQ    AX, 8(SP)
	FCLEX                // unmasking an x87 exception that has happened would raise it
	LDMXCSR 8(SP)
	FLDCW   12(SP)
	RET
