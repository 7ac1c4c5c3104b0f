# demo.elf is committed, so this is needed only after a change. On Debian: apt install make gcc-mips-linux-gnu
CROSS ?= mips-linux-gnu-
CC = $(CROSS)gcc
FOLDER = examples/demo

# -G0 keeps data out of the small-data sections, so that start.S need not set $gp.
CFLAGS = -march=r3900 -mabi=32 -EB -msoft-float -mno-abicalls -fno-pic -G0 -ffreestanding -O0 -gdwarf-2 -Wall -Wextra
ASFLAGS = $(CFLAGS)
LDFLAGS = -nostdlib -static -no-pie -T link.ld -Wl,--build-id=none,--nmagic

# GDB 13 and later misread this section's kseg addresses, and do well without it.
DROPPED_SECTIONS = .debug_aranges

OBJECTS = start.o demo.o

demo.elf: $(OBJECTS) link.ld
	$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $(OBJECTS)
	$(CROSS)objcopy $(DROPPED_SECTIONS:%=-R %) $@
	chmod -x $@

.INTERMEDIATE: $(OBJECTS)
$(OBJECTS): Makefile $(wildcard *.h)

# Only GDB 4.18 needs these rules, so a copy of this example builds without them.
-include ../dwarf/rules.mk
