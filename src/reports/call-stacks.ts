import type { TreeNode } from './call-tree.js';

/** A flow of control with a stack of its own. */
export interface ProfiledTask {
  /** Its thread's name, or else that of the function in which it began. No two tasks that run side by side share one. */
  readonly name: string;
  /** The kernel's id, if it is known. */
  readonly thread: number | undefined;
}

/** A call or an exception in progress. Stack pointers are unsigned. */
export interface Frame {
  /** For a handler, the code that it interrupted. */
  readonly caller: Frame | undefined;
  readonly node: TreeNode;
  readonly returnPc: number;
  /** As it was at the call. */
  readonly sp: number;
  /** Calls since the start of the task or the handler. */
  readonly depth: number;
  readonly task: ProfiledTask;
  /** The name of the exception whose handler this is part of. */
  readonly exception: string | undefined;
}

/** Past this many tasks that wait, the one that has waited longest starts afresh when it runs again. */
const MOST_WAITING: number = 4096;
/** How far up one stack a `longjmp` is followed. */
const MOST_UNWOUND: number = 2000;

/** The frame that goes on when a jump to `pc` with this stack pointer ends some of the calls of `top`. */
export function unwind(top: Frame, pc: number, sp: number): Frame | undefined {
  let found: Frame | undefined;
  for (let frame = top, n = 0; frame.caller && n < MOST_UNWOUND; frame = frame.caller, n++) {
    if (frame.sp === sp && frame.returnPc === pc) return frame.caller;
    if (frame.sp === sp) found = frame.caller;
    else if (found) break;
  }
  return found;
}

/** Values that wait to be taken back. Some never are, so the oldest make room. */
export class Waiting<Value> extends Map<number, Value> {
  get isFull(): boolean {
    return this.size >= MOST_WAITING;
  }

  put(key: number, value: Value): void {
    this.delete(key);
    if (this.isFull) this.delete(this.keys().next().value as number);
    this.set(key, value);
  }

  take(key: number): Value | undefined {
    const value = this.get(key);
    this.delete(key);
    return value;
  }
}

/** The call stacks of the tasks that were switched out by a jump, by the stack pointer of their last call. */
export class SuspendedStacks {
  private readonly tops: Waiting<Frame> = new Waiting();

  suspend(top: Frame): void {
    this.tops.put(top.sp, top);
  }

  /** The frame that goes on after a jump to `pc` with this stack pointer, if that is in one of these stacks. */
  resume(pc: number, sp: number): Frame | undefined {
    const top = this.tops.take(sp);
    if (top) return unwind(top, pc, sp);
    // A `longjmp` goes further up, so the stack is the nearest below.
    let nearest = -1;
    for (const each of this.tops.keys()) if (each < sp && each > nearest) nearest = each;
    const candidate = this.tops.get(nearest);
    const frame = candidate && unwind(candidate, pc, sp);
    if (frame) this.tops.delete(nearest);
    return frame;
  }

  clear(): void {
    this.tops.clear();
  }
}
