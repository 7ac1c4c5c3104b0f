/* Prompts, then copies console input to the output up to a full stop or the end. Exits with the number of bytes. */
#include "host.h"

int main(void)
{
    int count = 0;
    char byte = 0;

    print("> ");
    while (byte != '.' && uhi(UHI_READ, 0, &byte, 1) == 1)
        count += uhi(UHI_WRITE, 1, &byte, 1);
    return count;
}
