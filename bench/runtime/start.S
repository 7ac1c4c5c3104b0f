	.set	noreorder
	.section .text.start, "ax"

	.globl	_start
_start:
	la	$sp, stack_top - 16
	la	$t0, bss_start
	la	$t1, bss_end
1:	addiu	$t0, 4
	bne	$t0, $t1, 1b
	sw	$zero, -4($t0)
	jal	main
	nop
	move	$a0, $v0

	.globl	leave
leave:
	li	$t9, 1			# UHI's exit
	.word	0x7000007F		# MIPS32's "sdbbp 1" ends QEMU, and does nothing on an R3900
	break	1023

# Stands for code that is linked in but not run. It shares a page with the program, and takes breakpoints.
	.globl	unused_code
unused_code:
	.rept	100
	addiu	$v0, 1
	.endr
	jr	$ra
	nop
