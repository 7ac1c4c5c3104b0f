/* Everything in RAM. A program that leaves a vector's section empty has no handler there. */
ENTRY(_start)

SECTIONS
{
    .general_vector 0x80000080 : { *(.general_vector) }
    .text 0x80020000 : { *(.text.start) *(.text .text.*) *(.rodata .rodata.*) }
    .data 0x80040000 : { __data_start = .; *(.data .data.*) . = ALIGN(4); __data_end = .; }
    .bss : { *(.bss .bss.* COMMON) }
    __data_load = LOADADDR(.data);
    .sdbbp_vector 0xbfc00200 : { *(.sdbbp_vector) }

    /DISCARD/ : { *(.reginfo .MIPS.abiflags .pdr .comment .note.*) }
}
