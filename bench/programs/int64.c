/* 64-bit arithmetic on a 32-bit core: a hash, long multiplication, modular powers and fixed-point square roots. */
#include "bench.h"

#define LIMBS 64

HOT(lanes, u64 lanes[4]);
HOT(factors, u32 factors[2][LIMBS]);
HOT(product, u32 product[2 * LIMBS]);

static u64 rotate(u64 x, int count) { return x << count | x >> (-count & 63); }

static u64 split_mix(u64 *state) {
  u64 z = *state += 0x9E3779B97F4A7C15ull;
  z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9ull;
  z = (z ^ z >> 27) * 0x94D049BB133111EBull;
  return z ^ z >> 31;
}

static NOINLINE void absorb(u64 value) {
  u64 a = lanes[0], b = lanes[1], c = lanes[2], d = lanes[3] ^ value;
  for (int i = 0; i < 2; i++) {
    a += b, b = rotate(b, 13) ^ a, a = rotate(a, 32);
    c += d, d = rotate(d, 16) ^ c;
    a += d, d = rotate(d, 21) ^ a;
    c += b, b = rotate(b, value & 63) ^ c, c = rotate(c, 32);
  }
  ASSERT(a != b);
  lanes[0] = a ^ value, lanes[1] = b, lanes[2] = c, lanes[3] = d;
}

static NOINLINE void long_multiply(void) {
  memset(product, 0, sizeof product);
  for (int i = 0; i < LIMBS; i++) {
    u64 carry = 0;
    for (int j = 0; j < LIMBS; j++) {
      carry += (u64)factors[0][i] * factors[1][j] + product[i + j];
      product[i + j] = carry;
      carry >>= 32;
    }
    ASSERT(product[i + LIMBS] == 0);
    product[i + LIMBS] = carry;
  }
}

static NOINLINE u32 power(u64 base, u32 exponent, u32 modulus) {
  u64 result = 1;
  for (base %= modulus; exponent; exponent >>= 1) {
    if (exponent & 1) result = result * base % modulus;
    base = base * base % modulus;
    ASSERT(base < modulus);
  }
  return result;
}

static NOINLINE u64 square_root(u64 value) {
  u64 root = 0;
  for (u64 bit = 1ull << 62; bit; bit >>= 2) {
    if (value >= root + bit) value -= root + bit, root = (root >> 1) + bit;
    else root >>= 1;
  }
  ASSERT(value <= 2 * root);
  return root;
}

u32 run_round(u32 seed) {
  u64 state = seed;
  for (int i = 0; i < 4; i++) lanes[i] = split_mix(&state);
  for (int i = 0; i < 6000; i++) absorb(split_mix(&state));
  for (int pass = 0; pass < 16; pass++) {
    for (int i = 0; i < LIMBS; i++) {
      u64 bits = split_mix(&state);
      factors[0][i] = bits;
      factors[1][i] = bits >> 32;
    }
    long_multiply();
    for (int i = 0; i < LIMBS; i++) absorb((u64)product[i + LIMBS] << 32 | product[i]);
  }
  for (int i = 0; i < 30; i++) absorb(power(lanes[0], lanes[1], lanes[2] | 0x80000001u));
  for (int i = 0; i < 1000; i++) absorb(lanes[1] / (square_root(lanes[0]) + 1));
  return lanes[0] ^ lanes[3] >> 32;
}
