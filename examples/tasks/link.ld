/* The memories of board.json. Everything is stored in ROM, and the kernel's code also runs there. */
MEMORY
{
    rom (rx) : ORIGIN = 0xbfc00000, LENGTH = 64K
    ram (rw) : ORIGIN = 0x80000000, LENGTH = 64K
    user_ram (rwx) : ORIGIN = 0x00400000, LENGTH = 64K
}

ENTRY(_start)
kernel_stack_top = ORIGIN(ram) + LENGTH(ram);

SECTIONS
{
    .text : { start.o(.text) kernel.o(.text .rodata*) . = ALIGN(16); } > rom

    .data : { data_start = .; kernel.o(.data*) . = ALIGN(16); data_end = .; } > ram AT > rom
    data_in_rom = LOADADDR(.data);

    /* User mode reaches only kuseg, so the tasks' code is copied there along with their data. */
    .user_text : { user_start = .; user.o(.text .rodata*) . = ALIGN(16); } > user_ram AT > rom
    .user_data : { user.o(.data* .bss) . = ALIGN(16); user_end = .; } > user_ram AT > rom
    user_in_rom = LOADADDR(.user_text);

    .stacks (NOLOAD) : { *(.bss.stacks) } > user_ram AT > user_ram
    .bss : { bss_start = .; *(.bss COMMON) . = ALIGN(4); bss_end = .; } > ram AT > ram

    /DISCARD/ : { *(.reginfo .MIPS.abiflags .pdr .comment .note.*) }
}
