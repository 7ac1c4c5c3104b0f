import { Config, Cp0 } from '../../chip/cp0.js';
import { physicalWord } from '../../chip/segments.js';
import { INVALID } from '../../chip/timing/instruction-cache.js';
import type { Timing } from '../../chip/timing/timing.js';
import { hex32 } from '../../common/hex.js';
import { decimalWarning, parseAddress } from '../../common/quantities.js';
import { UserError } from '../../common/user-error.js';
import type { Debugger } from '../../debug/debugger.js';
import type { MonitorCommand } from './command.js';

export interface CacheContext {
  readonly debugger: Pick<Debugger, 'machine' | 'cpu'>;
}

/** A line of a cache, with its physical address as an unsigned number. */
interface Line {
  readonly paddr: number;
  readonly size: number;
  readonly locked: boolean;
  readonly text: string;
}

export function requireTiming({ machine }: CacheContext['debugger']): Timing {
  if (machine.core.timing) return machine.core.timing;
  throw new UserError('With fast timing there are no caches. Start the server with --timing accurate.');
}

function describeWords(
  { machine: { core } }: CacheContext['debugger'],
  paddr: number,
  words: Int32Array,
  locked: boolean,
): string {
  const differs = words.some((word, n) => {
    const index = core.memory.indexOfPhysical(paddr + 4 * n);
    return index !== 0 && word !== core.memory.words[index];
  });
  const note = locked ? `  locked${differs ? ', memory differs' : ''}` : differs ? '  stale' : '';
  return `${hex32(paddr)}: ${Array.from(words, hex32).join(' ')}${note}`;
}

function instructionLines(target: CacheContext['debugger']): Line[] {
  const { tags, data } = requireTiming(target).fetchUnit.cache;
  return [...tags].flatMap((tag, n) => {
    const text = `  line ${String(n).padStart(3)}  ${describeWords(target, tag * 16, data.subarray(4 * n, 4 * n + 4), false)}`;
    return tag === INVALID ? [] : { paddr: tag * 16, size: 16, locked: false, text };
  });
}

function dataLines(target: CacheContext['debugger']): Line[] {
  const { cache } = requireTiming(target).dataUnit;
  return [...cache.tags].flatMap((tag, slot) => {
    const locked = cache.isLocked(slot);
    const words = describeWords(target, tag * 4, cache.data.subarray(slot, slot + 1), locked);
    const text = `  line ${String(slot >> 1).padStart(3)} way ${slot & 1}  ${words}`;
    return tag === INVALID ? [] : { paddr: tag * 4, size: 4, locked, text };
  });
}

function summary(
  title: string,
  on: boolean,
  lines: readonly Line[],
  { hits, misses }: { hits: number; misses: number },
): string {
  const rate = hits + misses === 0 ? '' : `, hit rate ${((100 * hits) / (hits + misses)).toFixed(1)}%`;
  const locks = title === 'Data' ? `, ${lines.filter(({ locked }) => locked).length} locked` : '';
  return `${title} cache: ${on ? 'on' : 'off'}, ${lines.length} of 256 lines valid${locks}; ${hits} hits, ${misses} misses${rate}`;
}

function showCaches(target: CacheContext['debugger'], which: string | undefined): string {
  const { fetchUnit, dataUnit, bus } = requireTiming(target);
  const config = target.cpu.cp0[Cp0.Config];
  const address = parseAddress(which ?? '');
  if (/^\d/.test(which ?? '') && (address === undefined || address >= 2 ** 32))
    throw new UserError(`"${which}" is not a 32-bit address. Write it with its 0x, like 0x80020000.`);
  const paddr = physicalWord(address ?? 0) >>> 0;
  const shown = (lines: readonly Line[], letter: string): string[] =>
    lines
      .filter((line) =>
        address === undefined ? (which ?? letter)[0] === letter : (paddr - line.paddr) >>> 0 < line.size,
      )
      .map(({ text }) => text);
  const instructions = instructionLines(target);
  const data = dataLines(target);
  const writes = bus.waiting();
  const warning = decimalWarning(which ?? '');
  return [
    ...(warning ? [warning] : []),
    summary('Instruction', (config & Config.ICE) !== 0, instructions, fetchUnit.cache),
    ...shown(instructions, 'i'),
    summary('Data', (config & Config.DCE) !== 0, data, dataUnit.cache),
    ...shown(data, 'd'),
    `Write buffer: ${writes.length} of 4 entries`,
    ...writes.map(
      (write) => `  ${hex32(write.paddr)}: ${hex32(write.value & write.lanes)}, lanes ${hex32(write.lanes)}`,
    ),
  ].join('\n');
}

export const CACHE_COMMAND: MonitorCommand<CacheContext> = {
  usage: 'cache [summary|instruction|data|ADDRESS]',
  summary: 'Show hit rates, lines and locks, by physical address',
  pattern: /^(summary|i|icache|instruction|d|dcache|data|0x[0-9a-f]+|\d+)?$/i,
  run: (context, [which]) => showCaches(context.debugger, which?.toLowerCase()),
};
