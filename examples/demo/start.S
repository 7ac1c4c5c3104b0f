/* Start-up: a stack, a cleared .bss, main, and an exit with its result. */

        .section .text.start, "ax"
        .globl  _start
        .ent    _start
_start:
        la      $sp, __stack_top - 16   /* o32 callers leave room for four arguments */

        la      $t0, __bss_start
        la      $t1, __bss_end
1:      beq     $t0, $t1, 2f
        sw      $zero, 0($t0)
        addiu   $t0, $t0, 4
        b       1b

2:      jal     main
        move    $a0, $v0
3:      break   1023                    /* exit with the status in $a0, as newlib does */
        b       3b
        .end    _start
