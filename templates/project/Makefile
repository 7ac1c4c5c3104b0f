# make         builds firmware.elf
# make run     runs it
# make test    runs it as a test, and then the scripts in tests/
# make debug   opens it in GDB, stopped at main

TX39 ?= tx39
SOURCES := $(wildcard *.c) board/start.S board/syscalls.c
CFLAGS := -O0 -g -Wall
TARGET := -EB -march=r3900 -msoft-float -G0

found = $(firstword $(foreach name,$(1),$(if $(shell command -v $(name)),$(name))))
BARE_GCC := $(call found,mipstx39-elf-gcc mips-elf-gcc)

ifneq ($(BARE_GCC),)
# mipstx39-elf-gcc takes its default libraries for soft-float ones, which they need not be, so it is shown the real ones.
MULTILIB := $(shell $(BARE_GCC) $(TARGET) -print-multi-directory)
soft_float = $(dir $(wildcard $(shell $(BARE_GCC) -print-file-name=soft-float/$(MULTILIB)/$(1))))
COMPILE := $(BARE_GCC) $(TARGET) $(addprefix -L,$(call soft_float,libc.a) $(call soft_float,libgcc.a))
else ifneq ($(call found,mips-linux-gnu-gcc),)
# Debian's compiler is for Linux, so it is told to forget that, and gets libraries of its own.
LIBRARIES := $(or $(XDG_CACHE_HOME),$(HOME)/.cache)/tx39/libraries-$(shell mips-linux-gnu-gcc -dumpversion)
FREESTANDING := mips-linux-gnu-gcc $(TARGET) -mabi=32 -mno-abicalls -fno-pic -mno-llsc -mdivide-breaks \
	-fno-stack-protector -U__linux__ -Ulinux -U__unix__ -Uunix \
	-nostdinc -isystem $(shell mips-linux-gnu-gcc -print-file-name=include)
COMPILE := $(FREESTANDING) -isystem '$(LIBRARIES)/include' -L'$(LIBRARIES)/lib' -no-pie -Wl,--build-id=none,-z,noexecstack
else
$(error No MIPS compiler was found. On Debian: sudo apt-get install gcc-mips-linux-gnu)
endif

firmware.elf: $(SOURCES) $(wildcard *.h) board/link.ld Makefile
ifdef LIBRARIES
	@test -d '$(LIBRARIES)' || bash board/build-libraries.sh '$(LIBRARIES)' $(FREESTANDING)
endif
	$(COMPILE) $(CFLAGS) -static -nostdlib -T board/link.ld $(SOURCES) -Wl,--start-group -lm -lc -lgcc -Wl,--end-group -o $@

run: firmware.elf
	$(TX39) run firmware.elf

test: firmware.elf
	$(TX39) test --image firmware.elf firmware.elf tests

debug: firmware.elf
	$(TX39) debug firmware.elf --ex 'tbreak main' --ex continue

clean:
	rm -f firmware.elf

.PHONY: run test debug clean
