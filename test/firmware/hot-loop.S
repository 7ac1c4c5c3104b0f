/* Counts for ever in $s0 and `counter`, until $a0 is not 0. Exits with $a0. */
#include "asm.h"

main:   la      $s1, counter
        move    $a0, $zero
loop:   addiu   $s0, $s0, 1
store:  sw      $s0, 0($s1)
fetch:  lw      $t0, 0($s1)
body:   nop
branch: beqz    $a0, loop
slot:   nop
        jr      $ra
        move    $v0, $a0

escape: j       _exit
        li      $a0, 77

        .data
counter: .word  0
