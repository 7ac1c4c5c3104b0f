/* Data has pages of its own: QEMU slows down greatly when stores share a page with code. */
ENTRY(_start)

SECTIONS {
  . = 0x80100000;
  .text : { KEEP(*(.text.start)) *(.text .text.*) }
  . = ALIGN(4096);
  .rodata : { *(.rodata .rodata.*) }
  . = ALIGN(4096);
  .data : { *(.data .data.*) }
  .bss (NOLOAD) : ALIGN(16) {
    bss_start = .;
    KEEP(*(SORT_BY_NAME(.bss.hot.*)))
    *(.bss .bss.* COMMON)
    . = ALIGN(16) + 16;
    bss_end = .;
  }
  /* The stack starts just short of the end of a page, and the words above it are never touched. */
  .stack (NOLOAD) : ALIGN(4096) {
    . += 2M - 32;
    stack_top = .;
    . += 32;
  }
  /DISCARD/ : { *(.MIPS.abiflags .reginfo .pdr .comment .note.*) }
}
