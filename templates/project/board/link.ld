/* For tx39's default board. Everything is in RAM, through the cached segment, above the exception vectors. */
ENTRY(_start)

MEMORY { ram : ORIGIN = 0x80020000, LENGTH = 4M - 128K }

PHDRS { code PT_LOAD FLAGS(5); data PT_LOAD FLAGS(6); }

SECTIONS {
  .text : { *(.text.start) *(.text .text.*) } > ram :code
  .rodata : { *(.rodata .rodata.*) *(.eh_frame) } > ram
  .data : ALIGN(16) {
    *(.data .data.*)
    _gp = . + 0x7ff0;
    *(.lit8 .lit4 .sdata .sdata.*)
  } > ram :data
  .bss : ALIGN(16) {
    __bss_start = .;
    *(.sbss .sbss.* .scommon .bss .bss.* COMMON)
    . = ALIGN(16) + 16;
    __bss_end = .;
  } > ram

  __stack_top = ORIGIN(ram) + LENGTH(ram);
  __heap_end = __stack_top - 64K;

  /DISCARD/ : { *(.reginfo .MIPS.abiflags) }
}
