/* Bushy recursion (Takeuchi, queens), and recursion thousands of calls deep (flood fill, mutual recursion). */
#include "bench.h"

#define SIDE 128

HOT(grid, u8 grid[SIDE][SIDE]);
HOT(rows, int rows[8]);
HOT(visits, u32 visits);

static int takeuchi(int x, int y, int z) {
  ASSERT(x > -100);
  return y < x ? takeuchi(takeuchi(x - 1, y, z), takeuchi(y - 1, z, x), takeuchi(z - 1, x, y)) : z;
}

static u32 queens(int column, u32 taken, u32 rising, u32 falling) {
  if (column == 8) return rows[0] * 8 + rows[7];
  u32 sum = 0;
  ASSERT(taken < 256);
  for (int row = 0; row < 8; row++) {
    u32 bit = 1u << row;
    if ((taken | rising | falling) & bit) continue;
    rows[column] = row;
    sum += queens(column + 1, taken | bit, (rising | bit) << 1, (falling | bit) >> 1);
  }
  return sum;
}

/* Returns the greatest depth that it reached, which is several thousand. */
static u32 flood(u32 x, u32 y, u32 depth) {
  if (x >= SIDE || y >= SIDE || grid[y][x]) return depth;
  ASSERT(depth < SIDE * SIDE);
  grid[y][x] = 2;
  visits++;
  u32 deepest = flood(x + 1, y, depth + 1), other;
  if ((other = flood(x - 1, y, depth + 1)) > deepest) deepest = other;
  if ((other = flood(x, y + 1, depth + 1)) > deepest) deepest = other;
  if ((other = flood(x, y - 1, depth + 1)) > deepest) deepest = other;
  return deepest;
}

static u32 odd(u32 depth, u32 value);

static NOINLINE u32 even(u32 depth, u32 value) {
  if (depth == 0) return value;
  ASSERT(depth % 2 == 0);
  return mix(odd(depth - 1, value * 5 + 1), value);
}

static NOINLINE u32 odd(u32 depth, u32 value) {
  ASSERT(depth % 2 == 1);
  return (even(depth - 1, value ^ value >> 7) ^ depth) + value;
}

static u32 ackermann(u32 m, u32 n) {
  ASSERT(m <= 3);
  if (m == 0) return n + 1;
  return ackermann(m - 1, n == 0 ? 1 : ackermann(m, n - 1));
}

u32 run_round(u32 seed) {
  u32 sum = takeuchi(18, 12, 5 + seed % 2);
  visits = 0;
  for (int y = 0; y < SIDE; y++) {
    for (int x = 0; x < SIDE; x++) grid[y][x] = next_random(&seed) % 16 == 0;
  }
  for (int x = 0; x < SIDE; x += 16) sum = mix(sum, flood(x, 0, 0));
  sum = mix(sum, visits);
  sum = mix(sum, queens(0, 0, 0, 0));
  sum = mix(sum, ackermann(3, 5));
  return even(20000, sum);
}
