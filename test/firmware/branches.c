/* For coverage. Each comment with a number says how often its line runs, when main gets no arguments. */
#include "host.h"

volatile int sink;

__attribute__((noipa)) int never(int n)
{
    return sink = n * 7; /* 0 */
}

__attribute__((noipa)) int classify(int n)
{
    if (n % 3 == 0) /* 30000 */
        return sink = 1; /* 10000 */
    if (n < 0) /* 20000 */
        return never(n); /* 0 */
    return sink + 2; /* 20000 */
}

int dropped_by_the_linker(void)
{
    return sink;
}

int main(void)
{
    for (int n = 0; n < 30000; n++)
        sink += classify(n); /* 30000 */
    if (uhi(UHI_ARGC) > 1)
        never(1); /* 0 */
    return 0; /* 1 */
}
