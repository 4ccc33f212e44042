//go:build !noasm

#include "textflag.h"

// DI is dst, SI is src, CX is count, and AX is the index of the vector's first number.
#define START \
	MOVQ dst+0(FP), DI;    \
	MOVQ src+8(FP), SI;    \
	MOVQ count+16(FP), CX; \
	XORQ AX, AX

#define REPEAT_THEN_RETURN \
	ADDQ $8, AX; \
	CMPQ AX, CX; \
	JLT  loop;   \
	VZEROUPPER;  \
	RET

TEXT ·widenInt8(SB), NOSPLIT, $0-24
	START
loop:
	VPMOVSXBD (SI)(AX*1), Y0
	VCVTDQ2PS Y0, Y0
	VMOVUPS   Y0, (DI)(AX*4)
	REPEAT_THEN_RETURN

TEXT ·widenInt16(SB), NOSPLIT, $0-24
	START
loop:
	VPMOVSXWD (SI)(AX*2), Y0
	VCVTDQ2PS Y0, Y0
	VMOVUPS   Y0, (DI)(AX*4)
	REPEAT_THEN_RETURN

TEXT ·widenFloat16(SB), NOSPLIT, $0-24
	START
loop:
	VCVTPH2PS (SI)(AX*2), Y0
	VMOVUPS   Y0, (DI)(AX*4)
	REPEAT_THEN_RETURN

TEXT ·widenBFloat16(SB), NOSPLIT, $0-24
	START
loop:
	VPMOVZXWD (SI)(AX*2), Y0
	VPSLLD    $16, Y0, Y0
	VMOVUPS   Y0, (DI)(AX*4)
	REPEAT_THEN_RETURN

TEXT ·narrowInt8(SB), NOSPLIT, $0-28
	START
	VBROADCASTSS gain+24(FP), Y7
loop:
	VMULPS       (SI)(AX*4), Y7, Y0
	VCVTPS2DQ    Y0, Y0
	VEXTRACTI128 $1, Y0, X1
	VPACKSSDW    X1, X0, X0
	VPACKSSWB    X0, X0, X0
	VMOVQ        X0, (DI)(AX*1)
	REPEAT_THEN_RETURN

TEXT ·narrowInt16(SB), NOSPLIT, $0-28
	START
	VBROADCASTSS gain+24(FP), Y7
loop:
	VMULPS       (SI)(AX*4), Y7, Y0
	VCVTPS2DQ    Y0, Y0
	VEXTRACTI128 $1, Y0, X1
	VPACKSSDW    X1, X0, X0
	VMOVDQU      X0, (DI)(AX*2)
	REPEAT_THEN_RETURN

TEXT ·narrowFloat16(SB), NOSPLIT, $0-28
	START
	VBROADCASTSS gain+24(FP), Y7
loop:
	VMULPS    (SI)(AX*4), Y7, Y0
	VCVTPS2PH $0, Y0, (DI)(AX*2)
	REPEAT_THEN_RETURN

TEXT ·narrowBFloat16(SB), NOSPLIT, $0-28
	START
	VBROADCASTSS gain+24(FP), Y7
	VPCMPEQD     Y6, Y6, Y6
	VPSRLD       $31, Y6, Y5 // 1
	VPSRLD       $17, Y6, Y6 // 0x7fff
loop:
	VMULPS       (SI)(AX*4), Y7, Y0
	VPSRLD       $16, Y0, Y1
	VPAND        Y5, Y1, Y1
	VPADDD       Y6, Y0, Y0
	VPADDD       Y1, Y0, Y0
	VPSRLD       $16, Y0, Y0
	VEXTRACTI128 $1, Y0, X1
	VPACKUSDW    X1, X0, X0
	VMOVDQU      X0, (DI)(AX*2)
	REPEAT_THEN_RETURN

TEXT ·largestMagnitudeBits(SB), NOSPLIT, $0-20
	MOVQ     src+0(FP), SI
	MOVQ     count+8(FP), CX
	XORQ     AX, AX
	VPXOR    Y0, Y0, Y0
	VPCMPEQD Y7, Y7, Y7
	VPSRLD   $1, Y7, Y7 // all but the sign
loop:
	VPAND   (SI)(AX*4), Y7, Y1
	VPMAXUD Y1, Y0, Y0
	ADDQ    $8, AX
	CMPQ    AX, CX
	JLT     loop
	VEXTRACTI128 $1, Y0, X1
	VPMAXUD      X1, X0, X0
	VPSHUFD      $0x4e, X0, X1
	VPMAXUD      X1, X0, X0
	VPSHUFD      $0xb1, X0, X1
	VPMAXUD      X1, X0, X0
	VMOVD        X0, AX
	MOVL         AX, ret+16(FP)
	VZEROUPPER
	RET
