/* Start-up: a stack, .data copied from where it is stored, main, and an exit with its result. */

        .section .text.start, "ax"
        .globl  _start, _exit
        .ent    _start
_start:
        la      $sp, 0x80100000 - 16
        la      $t0, __data_start
        la      $t1, __data_end
        la      $t2, __data_load
        beq     $t0, $t2, 2f
1:      beq     $t0, $t1, 2f
        lw      $t3, 0($t2)
        sw      $t3, 0($t0)
        addiu   $t0, $t0, 4
        addiu   $t2, $t2, 4
        b       1b
2:      jal     main
        move    $a0, $v0
_exit:  break   1023
        b       _exit
        .end    _start
