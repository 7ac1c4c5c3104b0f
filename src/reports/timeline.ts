import { ConsoleLines } from '../machine/console-lines.js';
import type { Machine, MachineListener } from '../machine/machine.js';
import type { ProfiledTask } from './call-stacks.js';

export interface TimelineOutput {
  write(text: string): void;
  /** The timeline has reached its limit, and has ended. */
  full(): void;
}

/** A point in the run. */
interface Moment {
  readonly ns: bigint;
  readonly instruction: number;
}

interface Slice extends Moment {
  readonly name: string;
  readonly category: string;
  readonly track: number;
}

const enum Track {
  Cpu = 1,
  Console,
  FirstTask,
}

const LONGEST_NAME: number = 1000;
/** Kept for the events that end the file. */
const RESERVED_BYTES: number = 64 * 1024;

/** The format counts microseconds. */
function microseconds(ns: bigint): string {
  return `${ns / 1000n}.${String(ns % 1000n).padStart(3, '0')}`;
}

function quote(name: string): string {
  return JSON.stringify(name.length > LONGEST_NAME ? `${name.slice(0, LONGEST_NAME)}...` : name);
}

/** Writes what had the CPU when, as Trace Event JSON. Each event is written as it ends, so a long run takes no memory. */
export class Timeline implements MachineListener {
  private readonly lines: ConsoleLines = new ConsoleLines();
  private readonly tracks: Map<ProfiledTask, number> = new Map();
  /** What is open on the CPU's track, and on that of the running task. */
  private onCpu: Slice | undefined;
  private onTask: Slice | undefined;
  /** What the CPU did before it fell asleep. */
  private beforeSleep: Slice | undefined;
  private bytes: number = 0;
  private ended: boolean = false;

  constructor(
    private readonly machine: Machine,
    private readonly output: TimelineOutput,
    private readonly mostBytes: number,
  ) {
    this.lines.unfinished = machine.output.lines.unfinished;
    output.write('{"traceEvents":[\n{"ph":"M","pid":1,"tid":1,"ts":0,"name":"process_name","args":{"name":"TX39"}}');
    this.nameTrack(Track.Cpu, 'CPU');
    this.nameTrack(Track.Console, 'Console');
  }

  /** The CPU has gone to another task, or into or out of a handler. */
  switched(task: ProfiledTask, exception: string | undefined): void {
    if (this.ended) return;
    const now = this.now();
    const track = this.trackOf(task);
    this.beforeSleep = undefined;
    const slice = { ...now, name: task.name, category: 'task', track };
    if (track !== this.onTask?.track) {
      this.close(this.onTask, now);
      this.onTask = slice;
    }
    this.show(exception ? { ...slice, name: `(exception ${exception})`, category: 'exception' } : slice);
  }

  sleeping(): void {
    if (this.ended || this.beforeSleep) return;
    this.beforeSleep = this.onCpu;
    this.show({ ...this.now(), name: '(asleep)', category: 'sleep', track: Track.Cpu });
  }

  running(): void {
    const { beforeSleep } = this;
    this.beforeSleep = undefined;
    if (beforeSleep && !this.ended) this.show({ ...beforeSleep, ...this.now() });
  }

  printed(bytes: Uint8Array): void {
    if (this.ended) return;
    this.lines.add(bytes, true);
    for (const line of this.lines.take()) {
      if (this.ended) return;
      this.mark(line, 'console', Track.Console);
      this.keepToLimit();
    }
  }

  accessed(description: string): void {
    if (this.ended) return;
    this.mark(description, 'device', Track.Cpu);
    this.keepToLimit();
  }

  /** Completes the file. */
  end(reason: string): void {
    if (this.ended) return;
    this.ended = true;
    const now = this.now();
    this.close(this.onCpu, now);
    this.close(this.onTask, now);
    if (this.lines.prompt) this.mark(this.lines.prompt, 'console', Track.Console);
    this.mark(reason, 'end', Track.Cpu);
    this.output.write('\n]}\n');
  }

  private now(): Moment {
    const { clock, board, instructions } = this.machine;
    return { ns: (clock.totalTicks * 1_000_000_000n) / BigInt(Math.round(board.clockHz)), instruction: instructions };
  }

  private trackOf(task: ProfiledTask): number {
    const known = this.tracks.get(task);
    if (known) return known;
    const track = Track.FirstTask + this.tracks.size;
    this.tracks.set(task, track);
    this.nameTrack(track, task.name);
    return track;
  }

  private show(slice: Slice): void {
    this.close(this.onCpu, slice);
    this.onCpu = { ...slice, track: Track.Cpu };
    this.keepToLimit();
  }

  private keepToLimit(): void {
    if (this.bytes < this.mostBytes - RESERVED_BYTES) return;
    this.end('The timeline has reached its size limit');
    this.output.full();
  }

  /** A slice ends a nanosecond early. Viewers add in floating point, and would nest the next one in it by rounding. */
  private close(slice: Slice | undefined, { ns }: Moment): void {
    if (slice && ns > slice.ns) this.event(`"ph":"X","dur":${microseconds(ns - slice.ns - 1n)}`, slice);
  }

  private mark(name: string, category: string, track: number): void {
    this.event('"ph":"i","s":"t"', { ...this.now(), name, category, track });
  }

  private event(phase: string, { name, category, track, ns, instruction }: Slice): void {
    const what = `"cat":"${category}","name":${quote(name)},"args":{"instruction":${instruction}}`;
    this.write(`{${phase},"pid":1,"tid":${track},"ts":${microseconds(ns)},${what}}`);
  }

  private nameTrack(track: number, name: string): void {
    this.write(`{"ph":"M","pid":1,"tid":${track},"ts":0,"name":"thread_name","args":{"name":${quote(name)}}}`);
  }

  private write(event: string): void {
    this.bytes += Buffer.byteLength(event) + 2;
    this.output.write(`,\n${event}`);
  }
}
