# rom.bin is committed, so this is needed only after a change.
CROSS ?= mips-linux-gnu-

rom.bin: rom.S
	$(CROSS)as -march=r3900 -mabi=32 -EB -o rom.o $<
	$(CROSS)ld -EB -Ttext=0xbfc00000 -e _start -o rom.elf rom.o
	$(CROSS)objcopy -j .text -O binary rom.elf $@
	chmod -x $@
	rm rom.o rom.elf
