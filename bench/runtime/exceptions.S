# An R3900 and QEMU's MIPS32 have different vectors and return differently, so there is a handler for each.
	.set	noreorder
	.set	noat
	.section .text.exceptions, "ax"

#define SAVED 1,2,3,4,5,6,7,8,9,10,11,12,13,14,15,16,17,18,19,20,21,22,23,24,25,28,30,31
#define FRAME_SIZE 160

# Pushes a Frame, calls on_exception, and pops the one that it returns. The address to resume at is left in k0.
	.macro	handle
	addiu	$sp, -FRAME_SIZE
	.irp	n, SAVED
	sw	$\n, 16 + 4 * \n($sp)
	.endr
	mfhi	$t0
	mflo	$t1
	mfc0	$t2, $14
	mfc0	$t3, $12
	sw	$t0, 144($sp)
	sw	$t1, 148($sp)
	sw	$t2, 152($sp)
	sw	$t3, 156($sp)
	jal	on_exception
	move	$a0, $sp
	move	$sp, $v0
	lw	$t0, 144($sp)
	lw	$t1, 148($sp)
	lw	$t3, 156($sp)
	lw	$k0, 152($sp)
	mthi	$t0
	mtlo	$t1
	mtc0	$t3, $12
	.irp	n, SAVED
	lw	$\n, 16 + 4 * \n($sp)
	.endr
	addiu	$sp, FRAME_SIZE
	.endm

r3900_handler:
	handle
	jr	$k0
	rfe

mips32_handler:
	handle
	mtc0	$k0, $14
	.word	0x42000018		# eret

# Writes a jump and its delay slot, past the caches.
	.macro	install handler, vector
	la	$t0, \handler
	sll	$t0, 4
	srl	$t0, 6
	lui	$t1, 0x0800
	or	$t0, $t1
	lui	$t1, 0xA000
	sw	$t0, \vector($t1)
	sw	$zero, \vector + 4($t1)
	.endm

	.globl	install_handler
install_handler:
	install	r3900_handler, 0x80
	install	mips32_handler, 0x180
	mtc0	$zero, $12
	jr	$ra
	nop
