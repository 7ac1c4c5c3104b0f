/* An ordinary program to debug. It exits with 1 + 4 + 9 + 16 = 30. */
#include "host.h"

int limit = 4;
int total;
int calls;
char motto[] = "needle, haystack, needle";

int square(int n)
{
    calls++;
    return n * n;
}

int main(void)
{
    print("start\n");
    for (int i = 1; i <= limit; i++) {
        int term = square(i);
        total += term;
    }
    print("done\n");
    return total;
}
