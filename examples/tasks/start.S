/* The two ways into the kernel: reset, and an exception. Status.BEV stays 1, so both vectors are in ROM. */

#define c0_epc $14

/* The layout of struct context. $k0 and $k1 belong to this file, and are not saved. */
#define SAVED 1,2,3,4,5,6,7,8,9,10,11,12,13,14,15,16,17,18,19,20,21,22,23,24,25,28,29,30,31
#define HI (4 * 32)
#define LO (4 * 33)
#define PC (4 * 34)

        .text
        .globl  _start
        .ent    _start
_start:
        la      $sp, kernel_stack_top - 16      /* o32 callers leave room for four arguments */
        jal     set_up_memory
        jal     main
        b       resume
        .end    _start

        .org    0x180
        .set    noat
        .ent    exception
exception:
        lw      $k0, current
        .irp    n, SAVED
        sw      $\n, 4 * \n($k0)
        .endr
        mfhi    $t0
        mflo    $t1
        mfc0    $t2, c0_epc
        sw      $t0, HI($k0)
        sw      $t1, LO($k0)
        sw      $t2, PC($k0)
        la      $sp, kernel_stack_top - 16
        jal     handle_exception
        .end    exception

/* Goes on with the current task, which may now be another one. */
        .ent    resume
resume:
        lw      $k0, current
        lw      $t0, HI($k0)
        lw      $t1, LO($k0)
        lw      $k1, PC($k0)
        mthi    $t0
        mtlo    $t1
        .irp    n, SAVED
        lw      $\n, 4 * \n($k0)
        .endr
        .set    noreorder
        jr      $k1
        rfe                                     /* to user mode, with interrupts on */
        .end    resume
