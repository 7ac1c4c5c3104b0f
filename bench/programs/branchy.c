/* A large body of branchy code: messages go to hundreds of different handlers, which generate.js writes. */
#include "unit.h"

#include "generated.h"

u32 run_round(u32 seed) {
  u32 sum = 0;
  reset_units(&seed);
  for (int i = 0; i < 10000; i++) {
    u32 message = next_random(&seed);
    /* As in real firmware, some messages are much more common than others, but all occur. */
    u32 kind = (message >> 8) % (message & 1 ? COUNT(handlers) : COUNT(handlers) / 8);
    sum = mix(sum, handlers[kind](&units[message >> 27], next_random(&seed), sum));
  }
  return mix(sum, events);
}
