/* The parts of the TMPR3901F and of board.json that the kernel uses. */

#define read_cp0(n) ({ unsigned value; __asm__ volatile("mfc0 %0, $%1" : "=r"(value) : "i"(n)); value; })
#define write_cp0(n, value) __asm__ volatile("mtc0 %0, $%1" : : "r"(value), "i"(n) : "memory")

enum { CONFIG = 3, STATUS = 12, CAUSE = 13 };
enum { CONFIG_HALT = 1 << 8 };
enum { STATUS_IEP = 1 << 2, STATUS_KUP = 1 << 3, STATUS_INT0 = 1 << 10, STATUS_INT1 = 1 << 11, STATUS_BEV = 1 << 22 };
enum exception { INTERRUPT = 0, PROTECTED_LOAD = 2, PROTECTED_STORE = 3, SYSTEM_CALL = 8 };

/* The address protection unit is on the chip. It has two channels, of which this is the first. */
struct protection {
    unsigned status, unused[3], address, control, mask;
};
#define PROTECTION ((volatile struct protection *)0xff000010)
enum { PROTECTION_ON = 1 << 8 };
enum { WATCH_USER = 1 << 6, WATCH_LOADS = 1 << 7, WATCH_STORES = 1 << 8 };

/* A 16550, on INT1. */
struct uart {
    unsigned data, interrupts, fifo, line_control, modem_control, line_status;
};
#define UART ((volatile struct uart *)0xb0000000)
enum { UART_RECEIVED = 1 << 0, UART_CAN_SEND = 1 << 5 };

/* It counts microseconds, and is on INT0. */
struct timer {
    unsigned period, control, expired;
};
#define TIMER ((volatile struct timer *)0xb0001000)
enum { TIMER_COUNTS = 1 << 0, TIMER_INTERRUPTS = 1 << 1 };
