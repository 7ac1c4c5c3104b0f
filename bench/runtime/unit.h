/* The data that the functions of programs/generate.js work on. */
#include "bench.h"

typedef struct {
  u32 flags, words[15];
  u16 halves[16];
  u8 bytes[32];
} Unit;

HOT(units, Unit units[32]);
HOT(table, u32 table[256]);
HOT(events, u32 events);

static inline void reset_units(u32 *seed) {
  events = 0;
  memset(units, 0, sizeof units);
  for (u32 i = 0; i < COUNT(table); i++) table[i] = next_random(seed);
}
