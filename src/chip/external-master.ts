import type { Core } from './core.js';

/**
 * Another master takes the bus and moves `count` words from `paddr` on, all of which must answer. With `values`
 * it writes, and the data cache snoops; without, it reads. It never sees the caches or waiting writes.
 */
export function transferAsMaster(core: Core, paddr: number, count: number, values?: readonly number[]): number[] {
  const { memory, timing } = core;
  const { bus } = core.decoder;
  const words = Array.from({ length: count }, (_, n) => paddr + 4 * n).map((at) => [at, memory.indexOfPhysical(at)]);
  timing?.bus.grant(words.reduce((cycles, [at, index]) => cycles + timing.bus.firstWordCycles(at, index), 0));
  return words.map(([at, index], n) => {
    if (!values) return index === 0 ? bus.read(at, -1) : (timing?.bus.readBehind(index) ?? memory.words[index]);
    if (index === 0) bus.write(at, values[n], -1);
    else if (memory.regionOf(index).writable) {
      if (timing) timing.bus.writeBehind(index, values[n]);
      else memory.write(index, values[n], -1);
    }
    timing?.dataUnit.cache.snoop(at);
    return values[n];
  });
}
