/* Tight integer loops: a bitwise CRC, a FIR filter, a matrix product, a block cipher and Euclid's algorithm. */
#include "bench.h"

#define SAMPLES 4096
#define TAPS 32
#define ORDER 48

HOT(samples, int16_t samples[SAMPLES]);
HOT(taps, int16_t taps[TAPS]);
HOT(matrices, u32 matrices[3][ORDER][ORDER]);
HOT(key, u32 key[4]);

static NOINLINE u32 crc(const int16_t *data, int count) {
  u32 value = ~0u;
  ASSERT(count > 0);
  for (int i = 0; i < count; i++) {
    value ^= (u16)data[i];
    for (int bit = 0; bit < 16; bit++) value = value >> 1 ^ (0xEDB88320u & -(value & 1));
  }
  return ~value;
}

static NOINLINE u32 filter(void) {
  u32 sum = 0;
  for (int i = TAPS; i < SAMPLES; i++) {
    int level = 0;
    for (int tap = 0; tap < TAPS; tap++) level += samples[i - tap] * taps[tap];
    ASSERT(level < 1 << 30);
    level >>= 10;
    sum = mix(sum, level > 32767 ? 32767 : level < -32768 ? -32768 : level);
  }
  return sum;
}

static NOINLINE u32 multiply(void) {
  u32 sum = 0;
  for (int row = 0; row < ORDER; row++) {
    for (int column = 0; column < ORDER; column++) {
      u32 cell = 0;
      for (int k = 0; k < ORDER; k++) cell += matrices[0][row][k] * matrices[1][k][column];
      matrices[2][row][column] = cell;
    }
  }
  for (int i = 0; i < ORDER; i++) sum = mix(sum, matrices[2][i][i * 7 % ORDER]);
  return sum;
}

/* XTEA, each block fed with the last. */
static NOINLINE u32 encipher(u32 left, u32 right, int blocks) {
  while (blocks--) {
    u32 sum = 0;
    for (int i = 0; i < 32; i++) {
      left += ((right << 4 ^ right >> 5) + right) ^ (sum + key[sum & 3]);
      sum += 0x9E3779B9u;
      right += ((left << 4 ^ left >> 5) + left) ^ (sum + key[sum >> 11 & 3]);
    }
    ASSERT(left || right);
  }
  return left ^ right;
}

static u32 gcd(u32 a, u32 b) {
  ASSERT(a != 0);
  while (b) {
    u32 rest = a % b;
    a = b;
    b = rest;
  }
  return a;
}

u32 run_round(u32 seed) {
  for (int i = 0; i < SAMPLES; i++) samples[i] = next_random(&seed);
  for (int i = 0; i < TAPS; i++) taps[i] = (int)(next_random(&seed) % 1024) - 512;
  for (int i = 0; i < 4; i++) key[i] = next_random(&seed);
  for (int row = 0; row < ORDER; row++) {
    for (int column = 0; column < ORDER; column++) {
      matrices[0][row][column] = next_random(&seed);
      matrices[1][row][column] = next_random(&seed);
    }
  }
  u32 sum = mix(mix(crc(samples, SAMPLES), filter()), multiply());
  sum = encipher(sum, seed, 1000);
  for (int i = 0; i < 2000; i++) {
    u32 a = next_random(&seed);
    sum = mix(sum, gcd(a, next_random(&seed)));
  }
  return sum;
}
