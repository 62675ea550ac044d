"""Thumb assembly: the three busiest of `kernels.levels` again, and the start of a frame's DMA.

The viper kernels say what each does, and are the reference. No code here reads a word from itself.
"""

# The assembler gives a function its instructions as globals.
# ruff: noqa: F821, ANN001, ANN201
# mypy: ignore-errors

import micropython
from micropython import const

# Instructions that MicroPython's assembler lacks.
_CMP_R1_R12 = const(0x4561)
_CMP_R7_LR = const(0x4577)
_ADD_R2_LR = const(0x4472)
_REV16_R7 = const(0xBA7F)
_LDRH_R7_R2_R7 = const(0x5BD7)  # r7 = the half-word at r2 + r7
_LDRH_R5_R3_R5 = const(0x5B5D)


@micropython.asm_thumb
def weigh_twelve(r0, r1, r2, r3):
    ldr(r4, [r3, 0])
    add(r0, r0, r4)
    ldr(r4, [r3, 4])
    add(r4, r4, r4)
    add(r4, r4, r1)
    mov(r12, r4)  # the end of the levels
    ldr(r4, [r3, 12])
    mov(lr, r4)  # the gains' step
    ldr(r4, [r3, 8])
    lsr(r4, r4, 4)  # the bias
    mov(r3, 0)  # the total

    label(four_zones)
    ldrb(r5, [r0, 0])
    ldrb(r6, [r0, 1])
    lsl(r5, r5, 8)
    orr(r5, r6)
    lsr(r5, r5, 4)
    ldrb(r7, [r0, 2])
    lsl(r6, r6, 28)
    lsr(r6, r6, 20)
    orr(r6, r7)
    ldrh(r7, [r2, 0])
    mul(r5, r7)
    add(r5, r5, r4)
    lsr(r5, r5, 11)
    strh(r5, [r1, 0])
    ldrh(r7, [r2, 2])
    mul(r6, r7)
    add(r6, r6, r4)
    lsr(r6, r6, 11)
    strh(r6, [r1, 2])
    add(r3, r3, r5)
    add(r3, r3, r6)

    ldrb(r5, [r0, 3])
    ldrb(r6, [r0, 4])
    lsl(r5, r5, 8)
    orr(r5, r6)
    lsr(r5, r5, 4)
    ldrb(r7, [r0, 5])
    lsl(r6, r6, 28)
    lsr(r6, r6, 20)
    orr(r6, r7)
    ldrh(r7, [r2, 4])
    mul(r5, r7)
    add(r5, r5, r4)
    lsr(r5, r5, 11)
    strh(r5, [r1, 4])
    ldrh(r7, [r2, 6])
    mul(r6, r7)
    add(r6, r6, r4)
    lsr(r6, r6, 11)
    strh(r6, [r1, 6])
    add(r3, r3, r5)
    add(r3, r3, r6)

    add(r0, 6)
    add(r1, 8)
    data(2, _ADD_R2_LR)
    data(2, _CMP_R1_R12)
    bne(four_zones)
    mov(r0, r3)


@micropython.asm_thumb
def weigh_pixels(r0, r1, r2, r3):
    ldrh(r4, [r3, 0])
    add(r4, r4, r4)
    add(r4, r4, r1)
    mov(r12, r4)  # the end of the levels
    add(r3, 2)  # the curve
    mov(r4, 1)
    lsl(r4, r4, 15)
    sub(r4, 1)  # the bias
    mov(r6, 0)  # the total

    label(four_zones)
    ldrb(r5, [r0, 0])
    add(r5, r5, r5)
    data(2, _LDRH_R5_R3_R5)
    ldrh(r7, [r2, 0])
    mul(r5, r7)
    add(r5, r5, r4)
    lsr(r5, r5, 15)
    strh(r5, [r1, 0])
    add(r6, r6, r5)

    ldrb(r5, [r0, 1])
    add(r5, r5, r5)
    data(2, _LDRH_R5_R3_R5)
    ldrh(r7, [r2, 2])
    mul(r5, r7)
    add(r5, r5, r4)
    lsr(r5, r5, 15)
    strh(r5, [r1, 2])
    add(r6, r6, r5)

    ldrb(r5, [r0, 2])
    add(r5, r5, r5)
    data(2, _LDRH_R5_R3_R5)
    ldrh(r7, [r2, 4])
    mul(r5, r7)
    add(r5, r5, r4)
    lsr(r5, r5, 15)
    strh(r5, [r1, 4])
    add(r6, r6, r5)

    ldrb(r5, [r0, 3])
    add(r5, r5, r5)
    data(2, _LDRH_R5_R3_R5)
    ldrh(r7, [r2, 6])
    mul(r5, r7)
    add(r5, r5, r4)
    lsr(r5, r5, 15)
    strh(r5, [r1, 6])
    add(r6, r6, r5)

    add(r0, 4)
    add(r1, 8)
    add(r2, 8)
    data(2, _CMP_R1_R12)
    bne(four_zones)
    mov(r0, r6)


@micropython.asm_thumb
def encode(r0, r1, r2, r3):
    # Only for codes whose high byte comes first.
    ldr(r4, [r3, 32])
    add(r4, r4, r4)
    add(r0, r0, r4)
    ldr(r4, [r3, 36])
    add(r4, r4, r4)
    add(r4, r4, r1)
    mov(r12, r4)  # the end of the sources
    ldr(r4, [r3, 24])
    mov(lr, r4)  # dark
    ldr(r4, [r3, 0])
    ldr(r7, [r3, 4])
    mul(r7, r4)
    lsr(r7, r7, 16)
    ldr(r5, [r3, 8])
    mul(r5, r7)
    lsr(r5, r5, 15)
    add(r5, 1)
    lsr(r5, r5, 1)
    add(r7, r7, r5)
    bne(has_gain)
    cmp(r4, 0)
    beq(has_gain)
    mov(r7, 1)
    label(has_gain)
    ldr(r6, [r3, 12])  # the shift
    mov(r5, 1)
    lsl(r5, r6)
    lsr(r5, r5, 1)
    ldr(r4, [r3, 16])
    sub(r5, r5, r4)  # the bias
    ldr(r4, [r3, 20])  # the floor
    mov(r3, r7)  # the gain

    label(four_zones)
    ldrh(r7, [r1, 0])
    add(r7, r7, r7)
    data(2, _LDRH_R7_R2_R7)
    mul(r7, r3)
    cmp(r7, r4)
    bhi(first)
    data(2, _CMP_R7_LR)
    mov(r7, r4)
    bhi(first)
    neg(r7, r5)
    label(first)
    add(r7, r7, r5)
    lsr(r7, r6)
    data(2, _REV16_R7)
    strh(r7, [r0, 0])

    ldrh(r7, [r1, 2])
    add(r7, r7, r7)
    data(2, _LDRH_R7_R2_R7)
    mul(r7, r3)
    cmp(r7, r4)
    bhi(second)
    data(2, _CMP_R7_LR)
    mov(r7, r4)
    bhi(second)
    neg(r7, r5)
    label(second)
    add(r7, r7, r5)
    lsr(r7, r6)
    data(2, _REV16_R7)
    strh(r7, [r0, 2])

    ldrh(r7, [r1, 4])
    add(r7, r7, r7)
    data(2, _LDRH_R7_R2_R7)
    mul(r7, r3)
    cmp(r7, r4)
    bhi(third)
    data(2, _CMP_R7_LR)
    mov(r7, r4)
    bhi(third)
    neg(r7, r5)
    label(third)
    add(r7, r7, r5)
    lsr(r7, r6)
    data(2, _REV16_R7)
    strh(r7, [r0, 4])

    ldrh(r7, [r1, 6])
    add(r7, r7, r7)
    data(2, _LDRH_R7_R2_R7)
    mul(r7, r3)
    cmp(r7, r4)
    bhi(fourth)
    data(2, _CMP_R7_LR)
    mov(r7, r4)
    bhi(fourth)
    neg(r7, r5)
    label(fourth)
    add(r7, r7, r5)
    lsr(r7, r6)
    data(2, _REV16_R7)
    strh(r7, [r0, 6])

    add(r0, 8)
    add(r1, 8)
    data(2, _CMP_R1_R12)
    bne(four_zones)


@micropython.asm_thumb
def launch_dma(r0, r1, r2):
    # Send r2 bytes from r1 by the addresses in r0, as rp2_dma lists them. 0 if it is busy.
    ldr(r3, [r0, 4])
    ldr(r4, [r3, 12])
    lsr(r4, r4, 25)  # the drain's BUSY bit
    bcc(is_free)
    mov(r0, 0)
    b(done)
    label(is_free)
    str(r2, [r3, 8])  # the drain's count
    ldr(r3, [r0, 0])
    str(r1, [r3, 0])  # the feed's source
    str(r2, [r3, 8])
    ldr(r3, [r0, 8])
    ldr(r4, [r0, 16])
    str(r4, [r3, 4])  # where the release is to write
    ldr(r3, [r0, 12])
    mov(r4, 2)
    lsl(r4, r4, 8)
    str(r4, [r3, 0])  # chip select low
    ldr(r3, [r0, 20])
    ldr(r4, [r0, 24])
    str(r4, [r3, 0])  # go
    mov(r0, 1)
    label(done)
