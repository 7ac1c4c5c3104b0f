/* Patches a routine in RAM, calls it CALLS_PER_PATCH times, and does so again and again. */
#include "bench.h"

#define CALLS 100000

#ifdef BENCH_HOST
static u32 constant;

static void patch(u16 value) { constant = value; }
static u32 call(u32 x) { return ((x ^ constant) << 3) + (x >> 5); }
#else
static volatile u32 routine[1024] __attribute__((aligned(4096))) = {
    0x38820000, /* xori v0, a0, CONSTANT */
    0x000210C0, /* sll  v0, v0, 3 */
    0x00042142, /* srl  a0, a0, 5 */
    0x03E00008, /* jr   ra */
    0x00441021, /* addu v0, v0, a0 */
};

/* No cache is flushed: memory is coherent in QEMU and under fast timing. */
static void patch(u16 value) { routine[0] = 0x38820000 | value; }
static u32 call(u32 x) { return ((u32 (*)(u32))routine)(x); }
#endif

u32 run_round(u32 seed) {
  u32 sum = 0;
  for (int i = 0; i < CALLS / CALLS_PER_PATCH; i++) {
    patch(next_random(&seed));
    for (int j = 0; j < CALLS_PER_PATCH; j++) sum = mix(sum, call(sum + j));
  }
  return sum;
}
