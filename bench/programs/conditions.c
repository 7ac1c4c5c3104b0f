/* A small function that is called millions of times, for a conditional breakpoint. */
#include "bench.h"

struct item {
  u32 key;
  u16 kind;
} items[64];
struct item spare_item;
u32 calls;

NOINLINE u32 visit(struct item *item, u32 value) {
  calls++;
  return item->key += value + item->kind;
}

u32 run_round(u32 seed) {
  u32 sum = seed;
  for (u32 n = 0; n < COUNT(items); n++) items[n] = (struct item){next_random(&seed), n};
  for (u32 n = 0; n < 100000; n++) sum = mix(sum, visit(&items[n % COUNT(items)], n));
  return sum;
}
