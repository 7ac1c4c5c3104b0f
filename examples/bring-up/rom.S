# The boot ROM of an imaginary board, for docs/bring-up.md.
        .globl  _start
_start: b       boot

        .org    0x180
hang:   b       hang                    # Any exception ends here.

        .org    0x400
boot:   li      $s0, 0xb0c00000         # The system controller
        li      $t0, 0x1234
        sw      $t0, 0($s0)             # Start the PLL,
1:      lw      $t0, 0x100($s0)         # and wait for it to lock.
        andi    $t0, 1
        beqz    $t0, 1b

        li      $s1, 0xb8000000         # The UART
        la      $s2, banner
2:      lbu     $a0, 0($s2)
        beqz    $a0, echo
        bal     put
        addiu   $s2, 1
        b       2b

echo:   lbu     $t0, 5($s1)
        andi    $t0, 1
        beqz    $t0, echo
        lbu     $a0, 0($s1)
        la      $s2, prompt
        beq     $a0, '\r', 2b           # Enter brings a new prompt.
        bal     put
        b       echo

put:    lbu     $t0, 5($s1)
        andi    $t0, 0x20
        beqz    $t0, put
        sb      $a0, 0($s1)
        jr      $ra

banner: .ascii  "Boot ROM 1.0"
prompt: .asciz  "\nrom> "
