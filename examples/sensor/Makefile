# thermostat.elf is committed, so this is needed only after a change. It shares the demo's start-up code.
CROSS ?= mips-linux-gnu-

thermostat.elf: thermostat.c ../demo/start.S ../demo/link.ld Makefile
	$(CROSS)gcc -march=r3900 -mabi=32 -EB -msoft-float -mno-abicalls -fno-pic -G0 -ffreestanding -O0 -g -Wall \
		-fdebug-prefix-map="$$PWD"=examples/sensor -nostdlib -static -no-pie -Wl,--build-id=none,--nmagic \
		-T ../demo/link.ld -o $@ ../demo/start.S thermostat.c
	chmod -x $@
