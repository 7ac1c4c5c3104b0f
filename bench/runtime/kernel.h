/* Status, exceptions and the devices of board.json. All but the timer work alike on an R3900 and on QEMU's MIPS32. */
#include "bench.h"

enum { STATUS_ENABLE = 1, SOFTWARE_INTERRUPT = 0x100, TIMER_INTERRUPT = 0x400 };
enum { UART_DATA = 0, UART_LINE_STATUS = 5, UART_SCRATCH = 7, UART_CAN_SEND = 0x20 };

#ifdef BENCH_HOST
static u32 host_status;
static u8 UART[8] __attribute__((unused)) = {[UART_LINE_STATUS] = UART_CAN_SEND};

static inline u32 get_status(void) { return host_status; }
static inline void set_status(u32 value) { host_status = value; }
#else
#define UART ((volatile u8 *)0xB80003F8)

/* What exceptions.S pushes. */
typedef struct {
  u32 arguments[4], registers[32], hi, lo, pc, status;
} Frame;

/* The program's handler. It returns the frame to resume, which may be another task's. */
Frame *on_exception(Frame *frame);

/* Points the exception vector at on_exception, and clears Status. */
void install_handler(void);

static inline u32 get_status(void) {
  u32 value;
  __asm__ volatile("mfc0 %0, $12; nop" : "=r"(value));
  return value;
}

static inline void set_status(u32 value) { __asm__ volatile("mtc0 %0, $12; nop; nop" : : "r"(value) : "memory"); }

static inline u32 get_cause(void) {
  u32 value;
  __asm__ volatile("mfc0 %0, $13; nop" : "=r"(value));
  return value;
}

static inline void set_cause(u32 value) { __asm__ volatile("mtc0 %0, $13; nop; nop" : : "r"(value) : "memory"); }

enum { CLOCK_HZ = 50000000, TIMER_COUNTS = 1, TIMER_INTERRUPTS = 2 };

typedef struct {
  u32 period, control, expired, count, time_low, time_high;
} Timer;

#define TIMER ((volatile Timer *)0xB0001000)

static inline void start_timer(u32 hertz) {
  install_handler();
  TIMER->period = CLOCK_HZ / hertz;
  TIMER->control = TIMER_COUNTS | TIMER_INTERRUPTS;
  set_status(TIMER_INTERRUPT | STATUS_ENABLE);
}
#endif

/* Masks interrupts, and returns the Status to restore. */
static inline u32 mask_interrupts(void) {
  u32 status = get_status();
  set_status(status & ~STATUS_ENABLE);
  return status;
}
