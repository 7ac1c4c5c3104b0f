/* A large body of branchy code: messages go to hundreds of different handlers, which branchy.js writes. */
#include "bench.h"

typedef struct {
  u32 flags, words[15];
  u16 halves[16];
  u8 bytes[32];
} Unit;

HOT(units, Unit units[32]);
HOT(table, u32 table[256]);
HOT(events, u32 events);

#include "generated.h"

u32 run_round(u32 seed) {
  u32 sum = 0;
  events = 0;
  memset(units, 0, sizeof units);
  for (u32 i = 0; i < COUNT(table); i++) table[i] = next_random(&seed);
  for (int i = 0; i < 10000; i++) {
    u32 message = next_random(&seed);
    /* As in real firmware, some messages are much more common than others, but all occur. */
    u32 kind = (message >> 8) % (message & 1 ? COUNT(handlers) : COUNT(handlers) / 8);
    sum = mix(sum, handlers[kind](&units[message >> 27], next_random(&seed), sum));
  }
  return mix(sum, events);
}
