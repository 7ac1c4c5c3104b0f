# demo.elf is committed, so this is needed only after a change. On Debian: apt install make gcc-mips-linux-gnu
CROSS ?= mips-linux-gnu-

# -G0 keeps data out of the small-data sections, so that start.S need not set $gp.
CFLAGS = -march=r3900 -mabi=32 -EB -msoft-float -mno-abicalls -fno-pic -G0 -ffreestanding -O0 -g -Wall -Wextra
LDFLAGS = -nostdlib -static -no-pie -T link.ld -Wl,--build-id=none,--nmagic

# Name the sources from the repository's root, so that GDB started there finds them on any machine.
DEBUG_PATHS = -fdebug-prefix-map="$$PWD"=examples/demo

demo.elf: start.S demo.c link.ld Makefile
	$(CROSS)gcc $(CFLAGS) $(DEBUG_PATHS) $(LDFLAGS) -o $@ start.S demo.c
	chmod -x $@
