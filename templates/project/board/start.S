/* Sets up the stack, clears .bss, and calls main. Its result is the exit code. */
	.section .text.start, "ax"
	.globl	_start
	.ent	_start
_start:
	la	$sp, __stack_top - 16	/* A callee may store its four arguments here. */
	la	$gp, _gp
	la	$8, __bss_start
	la	$9, __bss_end
1:	sw	$0, 0($8)
	addiu	$8, $8, 4
	bne	$8, $9, 1b
	move	$4, $0
	move	$5, $0
	jal	main
	move	$4, $2
	jal	exit
	.end	_start
