/*
 * A general exception handler. It counts in `handled` and records Cause and EPC. It masks an interrupt and returns
 * to where it struck, and skips the instruction behind any other exception. Call `install` first.
 */
#include "asm.h"

        .globl  install, vector, handled, last_cause, last_epc
install:
        li      $t0, 0xff01             /* BEV off, every interrupt on */
        jr      $ra
        mtc0    $t0, c0_status

        .section .general_vector, "ax"
vector: lw      $k0, handled
        addiu   $k0, $k0, 1
        .set    noat
        lui     $k1, %hi(handled)
        sw      $k0, %lo(handled)($k1)
        mfc0    $k0, c0_epc
        sw      $k0, %lo(last_epc)($k1)
        mfc0    $k0, c0_cause
        sw      $k0, %lo(last_cause)($k1)
        andi    $k1, $k0, 0x7c
        mfc0    $k0, c0_epc
        beqz    $k1, 1f
        nop
        addiu   $k0, $k0, 4
        jr      $k0
        rfe
1:      li      $k1, 0x0004
        mtc0    $k1, c0_status
        jr      $k0
        rfe

        .data
        .balign 16
handled:    .word 0
last_cause: .word 0
last_epc:   .word 0
