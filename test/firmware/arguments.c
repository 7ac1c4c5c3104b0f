/* Prints each argument after the program's name in brackets, and exits with argc. */
#include "host.h"

int main(void)
{
    int count = uhi(UHI_ARGC);
    char text[256];

    for (int n = 1; n < count; n++) {
        int length = uhi(UHI_ARGNLEN, n);

        uhi(UHI_ARGN, n, text);
        print("[");
        uhi(UHI_WRITE, 1, text, length);
        print("]");
    }
    print("\n");
    return count;
}
