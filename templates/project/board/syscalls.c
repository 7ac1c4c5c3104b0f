/* What newlib needs of the system. The console and the exit go to tx39, by MIPS's Unified Hosting Interface. */
#include <errno.h>
#include <stddef.h>
#include <sys/stat.h>

enum { UHI_EXIT = 1, UHI_READ = 4, UHI_WRITE = 5 };

static int call_host(int operation, int first, const void *second, int third) {
  register int number __asm__("$25") = operation;
  register int a0 __asm__("$4") = first;
  register const void *a1 __asm__("$5") = second;
  register int a2 __asm__("$6") = third;
  register int result __asm__("$2") = 1;
  register int error __asm__("$3");

  __asm__ volatile("syscall 1" : "+r"(result), "=r"(error) : "r"(number), "r"(a0), "r"(a1), "r"(a2) : "memory");
  if (result < 0) errno = error;
  return result;
}

static int fail(int error) {
  errno = error;
  return -1;
}

void _exit(int status) {
  for (;;) call_host(UHI_EXIT, status, 0, 0);
}

int read(int fd, void *buffer, size_t size) { return call_host(UHI_READ, fd, buffer, size); }
int write(int fd, const void *buffer, size_t size) { return call_host(UHI_WRITE, fd, buffer, size); }

void *sbrk(ptrdiff_t bytes) {
  extern char __bss_end[], __heap_end[];
  static char *top = __bss_end;

  if (bytes > __heap_end - top) return (void *)fail(ENOMEM);
  top += bytes;
  return top - bytes;
}

/* The console is the only file, and this is the only process. */
int fstat(int fd, struct stat *status) {
  *status = (struct stat){.st_mode = S_IFCHR};
  return 0;
}

int isatty(int fd) { return 1; }
int open(const char *path, int flags, ...) { return fail(ENOENT); }
int close(int fd) { return 0; }
long lseek(int fd, long offset, int whence) { return fail(ESPIPE); }
int getpid(void) { return 1; }
int kill(int pid, int signal) { _exit(128 + signal); }

/* newlib calls these around main. */
void _init(void) {}
void _fini(void) {}
