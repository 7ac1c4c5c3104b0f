import { toPhysical } from '../chip/segments.js';
import type { WatchedRange } from '../chip/watch-marks.js';
import { UserError } from '../common/user-error.js';
import type { Bytecode } from './agent/bytecode.js';
import type { Stop, WatchKind } from './stop.js';

/** A breakpoint or a watchpoint. Addresses are unsigned. */
export interface Point {
  readonly kind: 'software' | 'hardware' | WatchKind;
  readonly vaddr: number;
  readonly size: number;
  /** A breakpoint with conditions fires if any of them holds. */
  readonly conditions?: readonly Bytecode[];
  /** One with commands runs them instead of stopping. */
  readonly commands?: readonly Bytecode[];
}

export interface Hit {
  readonly point: Point;
  readonly stop: Stop;
}

export const MAX_POINTS: number = 10_000;
const MAX_BYTECODE_BYTES: number = 1 << 20;
const NONE: readonly Point[] = [];

function bytecodeBytes(point: Point | undefined): number {
  return [...(point?.conditions ?? []), ...(point?.commands ?? [])].reduce((sum, { length }) => sum + length, 0);
}

export function isBreakpoint({ kind }: Point): boolean {
  return kind === 'software' || kind === 'hardware';
}

function keyOf(point: Point): string {
  return `${point.kind} ${point.vaddr} ${isBreakpoint(point) ? '' : point.size}`;
}

/** The breakpoints and watchpoints that a client has set. Setting one twice sets it once. */
export class Points {
  private readonly all: Map<string, Point> = new Map();
  private breakpoints: Map<number, Point[]> = new Map();
  private watchpoints: Point[] = [];
  private indexed: boolean = true;
  private bytecodeBytes: number = 0;

  [Symbol.iterator](): Iterator<Point> {
    return this.all.values();
  }

  get isEmpty(): boolean {
    return this.all.size === 0;
  }

  has(point: Point): boolean {
    return this.all.has(keyOf(point));
  }

  add(point: Point): void {
    const old = this.all.get(keyOf(point));
    const bytes = this.bytecodeBytes - bytecodeBytes(old) + bytecodeBytes(point);
    if (!old && this.all.size >= MAX_POINTS) {
      throw new UserError(`At most ${MAX_POINTS} breakpoints and watchpoints can be set. Delete some.`);
    }
    if (bytes > MAX_BYTECODE_BYTES) {
      throw new UserError('Conditions take more than 1 MB. Use `set breakpoint condition-evaluation host`.');
    }
    this.bytecodeBytes = bytes;
    this.all.set(keyOf(point), point);
    this.indexed = false;
  }

  remove(point: Point): void {
    this.bytecodeBytes -= bytecodeBytes(this.all.get(keyOf(point)));
    this.all.delete(keyOf(point));
    this.indexed = false;
  }

  clear(): void {
    this.all.clear();
    this.bytecodeBytes = 0;
    this.indexed = false;
  }

  /** Those that need a comparator. */
  hardware(): Point[] {
    return [...this.all.values()].filter(({ kind }) => kind !== 'software');
  }

  /** Prepares the look-ups below. False if nothing has changed since the last time. */
  index(): boolean {
    if (this.indexed) return false;
    this.indexed = true;
    this.breakpoints = new Map();
    this.watchpoints = [];
    for (const point of this.all.values()) {
      if (isBreakpoint(point)) this.breakpoints.set(point.vaddr | 0, [...this.breakpointsAt(point.vaddr), point]);
      else this.watchpoints.push(point);
    }
    return true;
  }

  breakpointAddresses(): number[] {
    return [...this.breakpoints.keys()];
  }

  watchedRanges(): WatchedRange[] {
    return this.watchpoints.map(({ kind, vaddr, size }) => ({
      vaddr,
      size,
      read: kind !== 'write',
      write: kind !== 'read',
    }));
  }

  /** By virtual address alone: GDB silently resumes from a breakpoint stop where it has set none. */
  breakpointsAt(pc: number): readonly Point[] {
    return this.breakpoints.get(pc | 0) ?? NONE;
  }

  /** By physical address, so that aliases count. The address reported lies inside the watched range. */
  watchpointHit(vaddr: number, size: number, write: boolean): Hit | undefined {
    for (const point of this.watchpoints) {
      const offset = toPhysical(vaddr) - toPhysical(point.vaddr);
      if (offset + size <= 0 || offset >= point.size || point.kind === (write ? 'read' : 'write')) continue;
      return {
        point,
        stop: { kind: 'watchpoint', watch: point.kind as WatchKind, vaddr: point.vaddr + Math.max(offset, 0) },
      };
    }
    return undefined;
  }
}
