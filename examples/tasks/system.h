/* What the kernel and the tasks agree on. */

/* A system call has its number in $a0 and its argument in $a1. The result comes back in $v0. */
enum call { PRINT, SLEEP, READ_KEY, END_TASK, POWER_OFF };

/* The tasks. None may return. */
void ping(void), pong(void), diver(void), shell(void);
