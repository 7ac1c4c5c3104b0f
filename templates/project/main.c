#include <math.h>
#include <stdint.h>
#include <stdio.h>

#define CLOCK_HZ 50000000

/* How many whole days the chip takes for this many cycles. */
uint64_t days_for(uint64_t cycles) {
  uint64_t seconds = cycles / CLOCK_HZ;
  return seconds / (24 * 60 * 60);
}

int main(void) {
  printf("Hello from the TX39!\n");
  printf("2^48 cycles take %llu days.\n", (unsigned long long)days_for(1ULL << 48));
  for (int n = 1; n <= 3; n++) printf("The square root of %d is %.4f.\n", n, sqrt(n));
  return 0;
}
