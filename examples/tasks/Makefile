# tasks.elf is committed, so this is needed only after a change. On Debian: apt install make gcc-mips-linux-gnu
CROSS ?= mips-linux-gnu-

# -G0 keeps data out of the small-data sections, so that nothing need set $gp.
CFLAGS = -march=r3900 -mabi=32 -EB -msoft-float -mno-abicalls -fno-pic -G0 -ffreestanding -O0 -g -Wall -Wextra
LDFLAGS = -nostdlib -static -no-pie -T link.ld -Wl,--build-id=none,--nmagic

# Name the sources from the repository's root, so that GDB started there finds them on any machine.
DEBUG_PATHS = -fdebug-prefix-map="$$PWD"=examples/tasks

# link.ld knows the user-mode code by its file name, user.o.
tasks.elf: start.S kernel.c user.c hardware.h system.h link.ld Makefile
	$(CROSS)gcc $(CFLAGS) $(DEBUG_PATHS) -c start.S kernel.c user.c
	$(CROSS)gcc $(CFLAGS) $(LDFLAGS) -o $@ start.o kernel.o user.o
	rm start.o kernel.o user.o
	chmod -x $@
