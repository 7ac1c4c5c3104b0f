/* A loop whose delay slots all matter. Any branch that is lost or taken twice changes $s2. */
#include "asm.h"

main:   move    $s7, $ra
        la      $s1, cell
        lw      $s0, rounds
        li      $s2, 1
loop:   jal     mix
call_slot:
        addiu   $s2, $s2, 3
        andi    $t0, $s0, 1
likely: bnel    $t0, $zero, 1f
        xori    $s2, $s2, 0x55
        addiu   $s2, $s2, 7
1:      addiu   $s0, $s0, -1
branch: bnez    $s0, loop
store_slot:
        sw      $s2, 0($s1)
done:   jr      $s7
        move    $v0, $zero

mix:    sll     $t1, $s2, 5
        jr      $ra
        addu    $s2, $s2, $t1

        .data
cell:   .word   0
rounds: .word   6
