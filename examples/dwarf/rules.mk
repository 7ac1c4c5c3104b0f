# Rules that give the prebuilt examples debugging information which every GDB from 4.18 on can read. They assume -O0.
# For GDB 7, -gdwarf-2 alone would do. The including file sets CC, CFLAGS and FOLDER.

# Name the sources from the repository's root, so that GDB started there finds them on any machine.
COMPILE = $(CC) $(CFLAGS) -gdwarf-2 -gstrict-dwarf -fno-merge-debug-strings -fdebug-prefix-map="$$PWD"=$(FOLDER)

# Nothing refers to these any more.
DROPPED_SECTIONS += .debug_loc .debug_str

%.o: %.c $(wildcard ../dwarf/*)
	$(COMPILE) -S -dA -o $*.gcc.s $<
	awk -f ../dwarf/simplify.awk $*.gcc.s $*.gcc.s > $*.s
	$(COMPILE) -c -o $@ $*.s
	rm $*.gcc.s $*.s

%.o: %.S $(wildcard ../dwarf/*)
	$(COMPILE) -E $< > $*.s
	$(COMPILE) -E -P -DSOURCE='"$<"' -DFOLDER='"$(FOLDER)"' ../dwarf/assembly-unit.S >> $*.s
	$(COMPILE) -c -o $@ $*.s
	rm $*.s
