import type { Log } from '../common/log.js';
import { printable } from '../common/printable.js';
import { parseInteger } from '../common/quantities.js';
import { UserError } from '../common/user-error.js';
import type { Debugger } from '../debug/debugger.js';
import type { Image } from '../program/image.js';
import type { SourcePlaces } from '../reports/call-tree.js';
import { coverageOf, formatLcov, lineRowsOf } from '../reports/coverage.js';
import { Profiler } from '../reports/profiler.js';
import { Timeline } from '../reports/timeline.js';
import { type AddressRange, InstructionTrace } from '../reports/trace.js';
import { OutputFile } from './output-file.js';
import type { RunFlags } from './run-flags.js';

/** Completes a report. It is told how the run ended. */
type Finisher = (ending: string) => void;

const MAX_TRACE_GIGABYTES: number = 4;
/** A viewer reads the whole file into one string. */
const MAX_TIMELINE_MEGABYTES: number = 200;

function rangesOf(text: string, image: Image | undefined): AddressRange[] {
  const named = (image?.symbols ?? []).filter(({ name, size }) => name === text && size > 0);
  if (named.length > 0) return named.map(({ address, size }) => ({ start: address, end: address + size }));
  const addressOf = (part: string): number | undefined =>
    parseInteger(part) ?? image?.symbols.find(({ name }) => name === part)?.address;
  const [start, end, extra] = text.split('-').map((part) => addressOf(part.trim()));
  if (start !== undefined && end !== undefined && extra === undefined && start < end) return [{ start, end }];
  throw new UserError(
    `--trace-range takes a function of the image, or START-END such as 0x80020000-0x80021000, not "${text}".`,
  );
}

function startTrace({ machine, image }: Debugger, path: string, ranges: readonly AddressRange[], log: Log): Finisher {
  const file = new OutputFile('--trace', path);
  const { observers } = machine.core;
  const trace = new InstructionTrace(machine, image?.symbols ?? [], ranges, (line) => {
    file.write(line);
    if (file.length < MAX_TRACE_GIGABYTES * 2 ** 30) return;
    const message = `The trace ends at its limit of ${MAX_TRACE_GIGABYTES} GB. Narrow it with --trace-range.`;
    file.write(`# ${message}\n`);
    log.warn(message);
    observers.splice(observers.indexOf(trace), 1);
  });
  observers.push(trace);
  return (ending) => file.finish(`# ${printable(ending)}\n`);
}

/** With no line tables, a profile only lacks its links to the source. */
function sourcePlaces(image: Image | undefined): SourcePlaces {
  try {
    const rows = new Map(
      lineRowsOf(image)
        .toReversed()
        .map((row) => [row.address, row]),
    );
    return new Map(
      image?.symbols.flatMap(({ name, address }) => {
        const row = rows.get(address);
        return row ? [[name, row]] : [];
      }),
    );
  } catch (error) {
    if (error instanceof UserError) return new Map();
    throw error;
  }
}

function startProfiler({ machine, image, tasks }: Debugger): Profiler {
  const profiler = new Profiler(machine.core, image?.symbols ?? [], tasks);
  machine.core.observers.push(profiler);
  return profiler;
}

function startProfile({ image }: Debugger, path: string, profiler: Profiler): Finisher {
  const file = new OutputFile('--profile', path);
  return () => {
    profiler.charge();
    file.finish(profiler.tree.format(sourcePlaces(image)));
  };
}

function startTimeline(target: Debugger, path: string, shared: Profiler | undefined, log: Log): Finisher {
  const { machine } = target;
  const file = new OutputFile('--timeline', path);
  const profiler = shared ?? startProfiler(target);
  const full = (): void => {
    log.warn(
      `The timeline ends at its limit of ${MAX_TIMELINE_MEGABYTES} MB, at instruction ${machine.instructions}. For a later part, start from a snapshot.`,
    );
    if (!shared) machine.core.observers.splice(machine.core.observers.indexOf(profiler), 1);
  };
  const timeline = new Timeline(machine, { write: (text) => file.write(text), full }, MAX_TIMELINE_MEGABYTES * 2 ** 20);
  machine.listener = timeline;
  profiler.onSwitch((task, exception) => timeline.switched(task, exception));
  return (ending) => {
    timeline.end(ending);
    file.finish();
  };
}

function startCoverage({ machine, image }: Debugger, path: string): Finisher {
  const rows = lineRowsOf(image);
  const file = new OutputFile('--coverage', path);
  return () => file.finish(formatLcov(coverageOf(machine.core, image as Image, rows)));
}

/** Starts the reports that the flags ask for. */
export function startReports(target: Debugger, flags: RunFlags, log: Log): Finisher[] {
  const { coverage, profile, timeline, trace, 'trace-range': ranges = [] } = flags;
  const traced = ranges.flatMap((text) => rangesOf(text, target.image));
  const profiler = profile ? startProfiler(target) : undefined;
  return [
    ...(coverage ? [startCoverage(target, coverage)] : []),
    ...(profile && profiler ? [startProfile(target, profile, profiler)] : []),
    ...(timeline ? [startTimeline(target, timeline, profiler, log)] : []),
    ...(trace ? [startTrace(target, trace, traced, log)] : []),
  ];
}
