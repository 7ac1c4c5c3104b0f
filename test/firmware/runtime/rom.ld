/* Code at the reset vector, and .data stored in ROM but used in RAM. */
ENTRY(_start)

SECTIONS
{
    .text 0xbfc00000 : { *(.text.start) . = 0x400; *(.text .text.*) *(.rodata .rodata.*) }
    .data 0x80040000 : AT(0xbfc10000) { __data_start = .; *(.data .data.*) . = ALIGN(4); __data_end = .; }
    .bss 0x80050000 : AT(0x80050000) { *(.bss .bss.* COMMON) }
    __data_load = LOADADDR(.data);

    /DISCARD/ : { *(.reginfo .MIPS.abiflags .pdr .comment .note.*) }
}
