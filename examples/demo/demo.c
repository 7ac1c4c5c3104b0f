/*
 * Follows the Collatz sequence (halve an even number, triple an odd one and add 1)
 * from each of the first numbers down to 1, and reports the longest flight.
 *
 * Things to try in GDB:
 *   break fly         then: continue, next, print flight, backtrace, finish
 *   watch longest     stops at each new record
 *   print fly(97)     calls a function on the target
 *   set var limit = 1000
 */

/* The IDT monitor has an entry point every 8 bytes from the start of ROM. Number 12 prints a character. */
#define monitor_outbyte ((void (*)(int))(0xbfc00000 + 8 * 12))

struct flight {
    unsigned start;
    unsigned steps;
    unsigned peak;
};

unsigned limit = 30;
struct flight longest;

static void put_text(const char *text)
{
    while (*text)
        monitor_outbyte(*text++);
}

static void put_number(unsigned number)
{
    if (number >= 10)
        put_number(number / 10);
    monitor_outbyte('0' + number % 10);
}

static void report(const struct flight *flight)
{
    put_number(flight->start);
    put_text(" climbs to ");
    put_number(flight->peak);
    put_text(" and lands after ");
    put_number(flight->steps);
    put_text(" steps\n");
}

unsigned next_height(unsigned height)
{
    return height % 2 == 0 ? height / 2 : 3 * height + 1;
}

struct flight fly(unsigned start)
{
    struct flight flight = { start, 0, start };
    unsigned height = start;

    while (height > 1) {
        height = next_height(height);
        flight.steps++;
        if (height > flight.peak)
            flight.peak = height;
    }
    return flight;
}

int main(void)
{
    put_text("Hello from the TX39!\n");

    for (unsigned start = 3; start <= limit; start++) {
        struct flight flight = fly(start);

        if (flight.steps > longest.steps) {
            longest = flight;
            report(&longest);
        }
    }

    put_text("The longest flight starts at ");
    put_number(longest.start);
    put_text(".\n");
    return 0;
}
