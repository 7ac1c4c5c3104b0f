import type { Cpu } from '../chip/cpu.js';
import type { Machine } from '../machine/machine.js';
import type { Tracer } from './agent/tracer.js';
import type { History } from './history/history.js';
import type { Pacer } from './pacer.js';
import type { Stop } from './stop.js';
import type { StopDetector } from './stop-detector.js';

/**
 * Executes instructions for every kind of run: a continue, a step or a replay. They all go through `advance`, so that
 * history records each instruction and a tracepoint's `while-stepping` misses none.
 */
export class Executor {
  readonly cpu: Cpu;
  /** Set to make the current run end with this stop. */
  interruption: Stop | undefined;
  /** What the current run wants done with a pending interrupt. `advance` passes it on as an input, to be recorded. */
  interrupts: 'take' | 'hold' = 'take';

  constructor(
    readonly machine: Machine,
    private readonly history: History | undefined,
    private readonly stopDetector: StopDetector,
    private readonly tracer: Pick<Tracer, 'stepping' | 'afterStep'>,
    private readonly pacer: Pacer | undefined,
  ) {
    this.cpu = machine.core.cpu;
  }

  /** True while the machine is in its past. */
  get replaying(): boolean {
    return this.history?.journal.replaying ?? false;
  }

  /** True during a `ReverseRun`, which takes the stop detector off the machine for as long as it lasts. */
  get travelling(): boolean {
    return this.machine.probe !== this.stopDetector;
  }

  /** Whether a `waiting` machine is only held back, by a reader of its output or by the clock. */
  get isHeldBack(): boolean {
    return this.machine.output.congested || this.pacer?.waiting === true;
  }

  /** Executes at most `count` instructions. `busy` means that more can follow at once, and `waiting` that none can. */
  advance(count: number): Stop | 'busy' | 'waiting' {
    const { machine, cpu, tracer, replaying, travelling } = this;
    const { instructions } = cpu;
    if (machine.output.congested && !this.interruption && !(travelling && replaying)) return 'waiting';
    if (!machine.core.watchMarks.upToDate && !this.interruption) {
      machine.core.watchMarks.update();
      return 'busy';
    }
    if (replaying || travelling || this.interruption) this.pacer?.release();
    else if (this.pacer?.allowsRun() === false) return 'waiting';
    // In the past, the journal says when interrupts were held.
    const on = this.interrupts === 'hold';
    if (!replaying && cpu.interruptsHeld !== on) machine.input({ kind: 'hold-interrupts', on });
    const outcome = (this.history ?? machine).run(tracer.stepping && !travelling ? 1 : count);
    if (tracer.stepping && !travelling && cpu.instructions > instructions) tracer.afterStep();
    switch (outcome.kind) {
      case 'ran':
        return 'busy';
      case 'waiting':
        return 'waiting';
      case 'probed':
        return this.stopDetector.stop;
      case 'unhandled':
        return { kind: 'trap', trap: outcome.trap, caught: false };
      case 'exited':
        return outcome;
    }
  }
}
