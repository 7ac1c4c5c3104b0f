/*
 * The little of libc and libgcc that the programs need. Debian's own are built for MIPS32r2 with an FPU.
 * Doubles round to nearest even, as the host's do. Infinities, NaNs and subnormals are not supported.
 */
#include "bench.h"

typedef u32 __attribute__((may_alias)) word;

void *memcpy(void *to, const void *from, size_t size) {
  u8 *out = to;
  const u8 *in = from;
  if ((((uintptr_t)out | (uintptr_t)in) & 3) == 0) {
    for (; size >= 4; size -= 4, out += 4, in += 4) *(word *)out = *(const word *)in;
  }
  while (size--) *out++ = *in++;
  return to;
}

void *memset(void *to, int value, size_t size) {
  u8 *out = to;
  if (((uintptr_t)out & 3) == 0) {
    for (; size >= 4; size -= 4, out += 4) *(word *)out = (u8)value * 0x01010101u;
  }
  while (size--) *out++ = value;
  return to;
}

size_t strlen(const char *text) {
  const char *end = text;
  while (*end) end++;
  return end - text;
}

int strcmp(const char *a, const char *b) {
  while (*a && *a == *b) a++, b++;
  return (u8)*a - (u8)*b;
}

static int leading_zeros(u64 value) {
  u32 top = value >> 32;
  int count = 0;
  if (!top) top = value, count = 32;
  if (!(top >> 16)) top <<= 16, count += 16;
  if (!(top >> 24)) top <<= 8, count += 8;
  if (!(top >> 28)) top <<= 4, count += 4;
  if (!(top >> 30)) top <<= 2, count += 2;
  return count + !(top >> 31);
}

static u64 divide(u64 dividend, u64 divisor, u64 *remainder) {
  u64 quotient = 0;
  ASSERT(divisor != 0);
  if (dividend >= divisor && !(dividend >> 32)) {
    *remainder = (u32)dividend % (u32)divisor;
    return (u32)dividend / (u32)divisor;
  }
  if (dividend >= divisor) {
    int shift = leading_zeros(divisor) - leading_zeros(dividend);
    for (divisor <<= shift; shift >= 0; shift--, divisor >>= 1) {
      quotient <<= 1;
      if (dividend >= divisor) dividend -= divisor, quotient |= 1;
    }
  }
  *remainder = dividend;
  return quotient;
}

u64 __udivdi3(u64 dividend, u64 divisor) {
  u64 remainder;
  return divide(dividend, divisor, &remainder);
}

u64 __umoddi3(u64 dividend, u64 divisor) {
  u64 remainder;
  divide(dividend, divisor, &remainder);
  return remainder;
}

/* Under soft float a double travels exactly as a u64 does, so these routines take and return the bits. */
#define SIGN (1ull << 63)
#define HIDDEN (1ull << 52)
#define BIAS 1023

static int exponent_of(u64 x) { return x >> 52 & 0x7FF; }
static u64 significand_of(u64 x) { return (x & (HIDDEN - 1)) | HIDDEN; }
static int is_zero(u64 x) { return !(x & ~SIGN); }

/* The significand's leading one is at bit 62, and bit 0 is sticky. */
static u64 round_and_pack(u64 sign, int exponent, u64 significand) {
  ASSERT(exponent > 0 && exponent < 0x7FE);
  u64 rounded = (significand + 0x1FF + (significand >> 10 & 1)) >> 10;
  return (sign & SIGN) + ((u64)(exponent - 1) << 52) + rounded;
}

u64 __adddf3(u64 a, u64 b) {
  if ((a & ~SIGN) < (b & ~SIGN)) {
    u64 larger = b;
    b = a;
    a = larger;
  }
  if (is_zero(b)) return is_zero(a) ? a & b : a;
  int gap = exponent_of(a) - exponent_of(b);
  u64 x = significand_of(a) << 9, y = significand_of(b) << 9;
  if (gap > 62) y = 1;
  else if (gap) y = y >> gap | (y << (64 - gap) != 0);
  x = (a ^ b) & SIGN ? x - y : x + y;
  if (!x) return 0;
  int shift = leading_zeros(x) - 1;
  return round_and_pack(a, exponent_of(a) + 1 - shift, x << shift);
}

u64 __subdf3(u64 a, u64 b) { return __adddf3(a, b ^ SIGN); }

u64 __muldf3(u64 a, u64 b) {
  if (is_zero(a) || is_zero(b)) return (a ^ b) & SIGN;
  u64 x = significand_of(a) << 10, y = significand_of(b) << 11;
  u32 x0 = x, x1 = x >> 32, y0 = y, y1 = y >> 32;
  u64 low = (u64)x0 * y0;
  u64 first = (u64)x1 * y0 + (low >> 32);
  u64 second = (u64)x0 * y1 + (u32)first;
  u64 high = (u64)x1 * y1 + (first >> 32) + (second >> 32);
  int exponent = exponent_of(a) + exponent_of(b) - BIAS + 1;
  if (!(high >> 62)) high <<= 1, exponent--;
  return round_and_pack(a ^ b, exponent, high | (((u32)low | (u32)second) != 0));
}

u64 __divdf3(u64 a, u64 b) {
  ASSERT(!is_zero(b));
  if (is_zero(a)) return (a ^ b) & SIGN;
  u64 x = significand_of(a), y = significand_of(b), quotient = 0;
  int exponent = exponent_of(a) - exponent_of(b) + BIAS;
  if (x < y) x <<= 1, exponent--;
  for (int bit = 0; bit < 55; bit++, x <<= 1) {
    quotient <<= 1;
    if (x >= y) x -= y, quotient |= 1;
  }
  return round_and_pack(a ^ b, exponent, quotient << 8 | (x != 0));
}

u64 __floatsidf(int value) {
  if (!value) return 0;
  u64 magnitude = value < 0 ? -(u32)value : (u32)value;
  int shift = leading_zeros(magnitude) - 1;
  return round_and_pack(value < 0 ? SIGN : 0, BIAS + 62 - shift, magnitude << shift);
}

int __ledf2(u64 a, u64 b) {
  int64_t x = a & SIGN ? -(a & ~SIGN) : a, y = b & SIGN ? -(b & ~SIGN) : b;
  return (x > y) - (x < y);
}

int __ltdf2(u64 a, u64 b) __attribute__((alias("__ledf2")));
int __gtdf2(u64 a, u64 b) __attribute__((alias("__ledf2")));
int __gedf2(u64 a, u64 b) __attribute__((alias("__ledf2")));
