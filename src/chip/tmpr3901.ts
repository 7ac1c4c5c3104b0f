import { Core, type CoreOptions } from './core.js';
import type { Engine, EngineOptions } from './engine.js';
import { Interpreter } from './interpreter.js';
import { Translator } from './translator/translator.js';

export type ChipOptions = CoreOptions & EngineOptions;

/** How a chip is simulated, as opposed to what it is wired to. */
export type SimulationOptions = Pick<ChipOptions, 'timing' | 'counting' | 'engine' | 'translateAfter'>;

/** The chip: a core, and the engines that run it. */
export class Tmpr3901 {
  readonly core: Core;
  readonly engine: Engine;
  private readonly interpreter: Interpreter;

  constructor(options: ChipOptions) {
    this.core = new Core(options);
    this.interpreter = new Interpreter(this.core);
    this.engine =
      options.engine === 'interpreter'
        ? this.interpreter
        : new Translator(this.core, this.interpreter, options.translateAfter);
  }

  /** Runs `count` instructions, or fewer if the supervisor stops it, the core sleeps or `Core.endRun` is called. */
  run(count: number): void {
    const { core } = this;
    this.runSlice(count);
    while (core.cpu.instructions < core.limit) this.runSlice(core.limit - core.cpu.instructions);
  }

  /** The same, but it also returns after about a millisecond, or once the cycle count has reached `cycleLimit`. */
  runSlice(count: number, cycleLimit: number = Number.POSITIVE_INFINITY): void {
    const { core } = this;
    while (!core.watchMarks.upToDate) core.watchMarks.update();
    core.beginRun(count, cycleLimit);
    (core.observers.length > 0 ? this.interpreter : this.engine).runSlice();
    core.catchUp();
  }
}
