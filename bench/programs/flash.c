/* Erases a 64 KB sector of a 16-bit flash and programs all of it, polling the toggle bit. It runs from RAM. */
#include "bench.h"

#define WORDS 0x8000

#ifdef BENCH_HOST
static u16 flash[WORDS];

static void erase(void) {}
static void program(int index, u16 value) { flash[index] = value; }
#else
static volatile u16 *const flash = (volatile u16 *)0xBFC00000;

static void command(int address, u16 code) {
  flash[0x555] = 0xAA;
  flash[0x2AA] = 0x55;
  flash[address] = code;
}

static void wait_until_done(void) {
  while ((flash[0] ^ flash[0]) & 0x40);
}

static void erase(void) {
  command(0x555, 0x80);
  command(0, 0x30);
  wait_until_done();
}

static void program(int index, u16 value) {
  command(0x555, 0xA0);
  flash[index] = value;
  wait_until_done();
}
#endif

u32 run_round(u32 seed) {
  u32 sum = 0;
  erase();
  for (int n = 0; n < WORDS; n++) program(n, next_random(&seed));
  for (int n = 0; n < WORDS; n++) sum = mix(sum, flash[n]);
  return sum;
}
