/* The default board's 16 MB of RAM, through kseg0. The first 128 KB are left to the vectors and a monitor. */
MEMORY
{
    ram (rwx) : ORIGIN = 0x80020000, LENGTH = 16M - 128K
}

ENTRY(_start)
__stack_top = ORIGIN(ram) + LENGTH(ram);

SECTIONS
{
    .text : { *(.text.start) *(.text .text.*) } > ram
    .rodata : { *(.rodata .rodata.*) } > ram
    .MIPS.abiflags : { *(.MIPS.abiflags) } > ram
    .data : { *(.data .data.*) } > ram
    .bss : ALIGN(4)
    {
        __bss_start = .;
        *(.bss .bss.* COMMON)
        . = ALIGN(4);
        __bss_end = .;
    } > ram

    /DISCARD/ : { *(.reginfo .pdr .comment .note.*) }
}
