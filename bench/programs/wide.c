/*
 * Tens of thousands of instructions, unevenly hot: a command interpreter whose big switch calls functions by name and
 * through a table. generate.js writes them.
 */
#include "unit.h"

#include "generated.h"

/* Below `limit`, and each doubling of the range is about as likely as the last, as in Zipf's law. */
static inline u32 skewed(u32 bits, u32 limit) { return (bits >> 8) % ((limit >> (bits & 7)) + 1) % limit; }

u32 run_round(u32 seed) {
  u32 sum = 0;
  reset_units(&seed);
  for (int i = 0; i < 10000; i++) {
    u32 bits = next_random(&seed);
    Unit *unit = &units[bits >> 27];
    if (i % 4 == 0) sum = mix(sum, handlers[skewed(bits, COUNT(handlers))](unit, bits, sum));
    else sum = mix(sum, execute(skewed(bits, COMMANDS), unit, next_random(&seed), sum));
  }
  return mix(sum, events);
}
