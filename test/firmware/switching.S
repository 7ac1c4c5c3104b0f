# Two tasks and a handler that switches between them as RTEMS and eCos do: by a call, before its RFE.
# With INTERRUPT_STACK, the handler does its work on another stack. B's stack lies just below A's.
#include "asm.h"
#define BEGIN(name) .globl name; .type name, @function; name:
#define FINISH(name) .size name, . - name
        .set noreorder
        .pushsection .general_vector, "ax"
        j       handler
        nop
        .popsection

BEGIN(handler)
        addiu   $sp, -16
        mfc0    $k0, $14
        sw      $ra, 0($sp)
        sw      $k0, 4($sp)
#ifdef INTERRUPT_STACK
        move    $k0, $sp
        li      $sp, 0x80500000
        sw      $k0, 0($sp)
#endif
        jal     service
        nop
#ifdef INTERRUPT_STACK
        lw      $sp, 0($sp)
#endif
        jal     swap
        nop
        jal     resumed
        nop
        lw      $ra, 0($sp)
        lw      $k0, 4($sp)
        addiu   $sp, 16
        addiu   $k0, 4
        jr      $k0
        rfe
FINISH(handler)

BEGIN(service)
        jr      $ra
        nop
FINISH(service)

BEGIN(resumed)
        jr      $ra
        nop
FINISH(resumed)

BEGIN(swap)                     # s0 and s1 hold the other task's sp and pc
        move    $t0, $sp
        move    $t1, $ra
        move    $sp, $s0
        move    $ra, $s1
        move    $s0, $t0
        jr      $ra
        move    $s1, $t1
FINISH(swap)

BEGIN(main)
        mtc0    $0, $12
        addiu   $s0, $sp, -1024
        la      $s1, task_b
        syscall
        syscall
        move    $a0, $0
        break   1023
FINISH(main)

BEGIN(task_b)
        jal     burn
        nop
        syscall
        b       task_b
        nop
FINISH(task_b)

BEGIN(burn)                     # 2,005 instructions
        li      $t0, 1000
1:      bnez    $t0, 1b
        addiu   $t0, -1
        jr      $ra
        nop
FINISH(burn)
