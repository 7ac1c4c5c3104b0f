import type { Log } from '../common/log.js';
import { printable } from '../common/printable.js';
import type { Debugger } from '../debug/debugger.js';
import { type DeviceAccess, describeAccess } from '../machine/board/device-access.js';
import type { Machine } from '../machine/machine.js';
import { codePiecesOf } from '../program/code-pieces.js';
import { CodeNames } from '../reports/code-names.js';
import { CoverageRecorder } from '../reports/coverage-recorder.js';
import { formatLcov } from '../reports/lcov.js';
import { Profiler } from '../reports/profiler.js';
import { ResidentCode } from '../reports/resident-code.js';
import { Timeline } from '../reports/timeline.js';
import { InstructionTrace } from '../reports/trace.js';
import { parseTraceRange, type TraceRange } from '../reports/trace-ranges.js';
import { OutputFile } from './output-file.js';
import type { RunFlags } from './run-flags.js';

/** Completes a report. It is told how the run ended. */
type Finisher = (ending: string) => void;

const MAX_TRACE_GIGABYTES: number = 4;
/** A viewer reads the whole file into one string. */
const MAX_TIMELINE_MEGABYTES: number = 200;

/** Returns a function that ends the logging. */
function logDevices(machine: Machine, report: { accessed(description: string): void }): () => void {
  const { peripherals, board, core } = machine;
  const listener = (access: DeviceAccess): void => report.accessed(describeAccess(access, board, core.cpu.bigEndian));
  peripherals.listeners.push(listener);
  return () => peripherals.listeners.splice(peripherals.listeners.indexOf(listener), 1);
}

function startTrace(
  { machine }: Debugger,
  names: CodeNames,
  path: string,
  ranges: readonly TraceRange[],
  withDevices: boolean,
  log: Log,
): Finisher {
  const file = new OutputFile('--trace', path);
  const { observers } = machine.core;
  const trace = new InstructionTrace(machine, names, ranges, (line) => {
    file.write(line);
    if (file.length < MAX_TRACE_GIGABYTES * 2 ** 30) return;
    const message = `The trace ends at its limit of ${MAX_TRACE_GIGABYTES} GB. Narrow it with --trace-range.`;
    file.write(`# ${message}\n`);
    log.warn(message);
    observers.splice(observers.indexOf(trace), 1);
    stopLogging?.();
  });
  observers.push(trace);
  const stopLogging = withDevices ? logDevices(machine, trace) : undefined;
  return (ending) => file.finish(`# ${printable(ending)}\n`);
}

function startProfiler({ machine, tasks }: Debugger, names: CodeNames): Profiler {
  const profiler = new Profiler(machine.core, names, tasks);
  machine.core.observers.push(profiler);
  return profiler;
}

function startProfile(names: CodeNames, path: string, profiler: Profiler): Finisher {
  const file = new OutputFile('--profile', path);
  return () => {
    profiler.charge();
    file.finish(profiler.tree.format(names.sourcePlaces()));
  };
}

function startTimeline(
  target: Debugger,
  names: CodeNames,
  path: string,
  shared: Profiler | undefined,
  withDevices: boolean,
  log: Log,
): Finisher {
  const { machine } = target;
  const file = new OutputFile('--timeline', path);
  const profiler = shared ?? startProfiler(target, names);
  const full = (): void => {
    log.warn(
      `The timeline ends at its limit of ${MAX_TIMELINE_MEGABYTES} MB, at instruction ${machine.instructions}. For a later part, start from a snapshot.`,
    );
    if (!shared) machine.core.observers.splice(machine.core.observers.indexOf(profiler), 1);
  };
  const timeline = new Timeline(machine, { write: (text) => file.write(text), full }, MAX_TIMELINE_MEGABYTES * 2 ** 20);
  machine.listener = timeline;
  if (withDevices) logDevices(machine, timeline);
  profiler.onSwitch((task, exception) => timeline.switched(task, exception));
  return (ending) => {
    timeline.end(ending);
    file.finish();
  };
}

function startCoverage({ machine, image }: Debugger, resident: ResidentCode, path: string, log: Log): Finisher {
  const recorder = new CoverageRecorder(machine.core, image, resident);
  const file = new OutputFile('--coverage', path);
  for (const warning of recorder.warnings) log.warn(warning);
  return () => file.finish(formatLcov(recorder.coverage()));
}

/** Starts the reports that the flags ask for. */
export function startReports(target: Debugger, flags: RunFlags, log: Log): Finisher[] {
  const { coverage, profile, timeline, trace, 'trace-range': ranges = [], 'log-devices': withDevices = false } = flags;
  const traced = ranges.flatMap((text) => parseTraceRange(text, target.image, (message) => log.warn(message)));
  if (!coverage && !profile && !timeline && !trace) return [];
  const resident = new ResidentCode(target.machine.core.memory, codePiecesOf(target.image));
  const names = new CodeNames(resident, target.image);
  const profiler = profile ? startProfiler(target, names) : undefined;
  return [
    ...(coverage ? [startCoverage(target, resident, coverage, log)] : []),
    ...(profile && profiler ? [startProfile(names, profile, profiler)] : []),
    ...(timeline ? [startTimeline(target, names, timeline, profiler, withDevices, log)] : []),
    ...(trace ? [startTrace(target, names, trace, traced, withDevices, log)] : []),
  ];
}
