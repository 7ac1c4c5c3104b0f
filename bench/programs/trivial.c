/* Does next to nothing, to time start-up. */
#include "bench.h"

u32 run_round(u32 seed) { return seed; }
