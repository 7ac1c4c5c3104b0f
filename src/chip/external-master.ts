import type { Core } from './core.js';

/**
 * Another master takes the bus and moves `count` words from `paddr` on, all of which must answer. With `values`
 * it writes, and the data cache snoops; without, it reads. It never sees the caches or waiting writes.
 */
export function transferAsMaster(core: Core, paddr: number, count: number, values?: readonly number[]): number[] {
  const { memory, timing, decoder } = core;
  const { bus } = decoder;
  const words = Array.from({ length: count }, (_, n) => paddr + 4 * n).map((at) => [at, memory.indexOfPhysical(at)]);
  timing?.bus.grant(words.reduce((cycles, [at, index]) => cycles + timing.bus.firstWordCycles(at, index), 0));
  return words.map(([at, index], n) => {
    const isRam = index !== 0 && memory.regionOf(index).writable;
    if (!values) {
      if (index === 0) return bus.read(at, -1);
      return timing && isRam ? timing.bus.readBehind(index) : decoder.readMemory(index, -1);
    }
    if (index === 0) bus.write(at, values[n], -1);
    else if (!isRam) decoder.writeRom(index, values[n], -1);
    else if (timing) timing.bus.writeBehind(index, values[n]);
    else memory.write(index, values[n], -1);
    timing?.dataUnit.cache.snoop(at);
    return values[n];
  });
}
