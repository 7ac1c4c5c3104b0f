/* What every benchmark program shares. Each is portable C, so that the host's compiler can say what it must compute. */
#include <stddef.h>
#include <stdint.h>

typedef uint8_t u8;
typedef uint16_t u16;
typedef uint32_t u32;
typedef uint64_t u64;

#define COUNT(array) (sizeof(array) / sizeof((array)[0]))
#define NOINLINE __attribute__((noinline))

/* One round of work. The checksum depends on the seed alone, not on earlier rounds. */
u32 run_round(u32 seed);

#ifdef BENCH_HOST
#include <assert.h>
#include <string.h>
#define ASSERT(condition) assert(condition)
#define HOT(name, ...) static __VA_ARGS__
#else
void leave(int status) __attribute__((noreturn));
void *memcpy(void *to, const void *from, size_t size);
void *memset(void *to, int value, size_t size);
size_t strlen(const char *text);
int strcmp(const char *a, const char *b);

/* The failing path gets a symbol, never_N: a place inside a hot function for a breakpoint that does not hit. */
#define ASSERT(condition) \
  do { \
    if (!(condition)) { \
      __asm__ volatile("never_%=:" : : "i"(__COUNTER__)); /* The operand keeps GCC from merging paths. */ \
      leave(2); \
    } \
  } while (0)

/* Declares a busy variable followed by an unused word, spare_NAME: a place for a watchpoint that does not hit. */
#define HOT(name, ...) \
  static u32 spare_##name __attribute__((used, section(".bss.hot." #name ".1"))); \
  static __VA_ARGS__ __attribute__((section(".bss.hot." #name ".0")))
#endif

static inline u32 next_random(u32 *state) {
  u32 x = *state;
  x ^= x << 13;
  x ^= x >> 17;
  x ^= x << 5;
  return *state = x;
}

static inline u32 mix(u32 sum, u32 value) { return ((sum << 5 | sum >> 27) ^ value) * 0x9E3779B1u; }
