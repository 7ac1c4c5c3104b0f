/* For test programs in C: the ways to call the host. */

#define MONITOR(n) ((int (*)())(0xbfc00000 + 8 * (n)))

enum { UHI_EXIT = 1, UHI_OPEN, UHI_CLOSE, UHI_READ, UHI_WRITE, UHI_LSEEK, UHI_UNLINK, UHI_FSTAT };
enum { UHI_ARGC = 9, UHI_ARGNLEN, UHI_ARGN, UHI_RAMRANGE, UHI_PLOG, UHI_ASSERT };
enum { UHI_PREAD = 19, UHI_PWRITE, UHI_LINK = 22 };
enum { O_RDONLY, O_WRONLY, O_RDWR, O_APPEND = 8, O_CREAT = 0x200, O_TRUNC = 0x400, O_EXCL = 0x800 };

/* Makes main fail with the number of the line. */
#define CHECK(condition) do { if (!(condition)) return __LINE__; } while (0)

#define uhi(op, ...) uhi_padded(op, ##__VA_ARGS__, 0, 0, 0, 0)
#define uhi_padded(op, a, b, c, d, ...) uhi_call(op, (int)(a), (int)(b), (int)(c), (int)(d))

static int uhi_errno;

static inline int uhi_call(int op, int a, int b, int c, int d)
{
    register int v0 __asm__("$2") = 1, v1 __asm__("$3"), t9 __asm__("$25") = op;
    register int a0 __asm__("$4") = a, a1 __asm__("$5") = b, a2 __asm__("$6") = c, a3 __asm__("$7") = d;

    __asm__ volatile("sdbbp 1" : "+r"(v0), "=r"(v1) : "r"(t9), "r"(a0), "r"(a1), "r"(a2), "r"(a3) : "memory");
    uhi_errno = v1;
    return v0;
}

static inline void print(const char *text)
{
    int length = 0;

    while (text[length])
        length++;
    uhi(UHI_WRITE, 1, text, length);
}
