import { resolve } from 'node:path';
import type { EngineOptions } from '../chip/core.js';
import type { Board } from '../machine/board/board.js';
import { DEFAULT_BOARD } from '../machine/board/built-in.js';
import { type Sink, Terminal } from '../machine/console.js';
import type { Endian, Image } from '../machine/images/image.js';
import { readImage } from '../machine/images/load.js';
import { Machine } from '../machine/machine.js';
import { loadProgram, type Program } from '../machine/program.js';
import { Root } from '../machine/root.js';
import { UserError } from '../machine/user-error.js';
import { Debugger } from './debugger.js';
import { describeTrap } from './faults.js';
import type { Log } from './log.js';
import type { RunListener } from './runner.js';

/** How to make a machine, as plain data. */
export interface TargetSettings extends EngineOptions {
  readonly board?: Board;
  readonly image?: string;
  readonly args?: readonly string[];
  readonly loadAddress?: number;
  readonly endian?: Endian;
  readonly root?: string;
  readonly semihosting?: boolean;
  readonly sdbbp?: 'host' | 'guest';
  readonly hardwareLimits?: boolean;
}

/** What a client debugs: one machine at a time, made anew after an exit, a kill or a `run`. */
export class Target {
  readonly terminal: Terminal;
  readonly root: Root | undefined;
  /** Who hears of stops. With no client, they are logged. */
  client: RunListener | undefined;
  private current: Debugger;
  private alive: boolean = true;
  private servedImage: Image | undefined;
  private loadedEndian: Endian = 'big';

  constructor(
    readonly settings: TargetSettings,
    readonly output: Sink,
    readonly log: Log,
    private readonly ports: ReadonlyMap<string, Terminal> = new Map(),
  ) {
    this.terminal = new Terminal(output);
    for (const terminal of [this.terminal, ...ports.values()]) terminal.onReady = () => this.current.runner.wake();
    this.root = settings.root === undefined ? undefined : new Root(settings.root);
    this.current = this.create(this.readServedImage(), settings.args ?? []);
  }

  get debugger(): Debugger {
    return this.current;
  }

  /** False after an exit or a kill. */
  get live(): boolean {
    return this.alive;
  }

  /** Pass this to the debugger's motions. */
  readonly listener: RunListener = {
    stopped: (stop) => {
      if (stop.kind === 'exited') this.alive = false;
      if (this.client) this.client.stopped(stop);
      else if (stop.kind === 'exited') this.log.info({ status: stop.status }, 'The program exited');
      else if (stop.kind === 'trap') this.log.warn(`${this.describeStop()} Attach a debugger to look at it.`);
    },
    failed: (error) => {
      this.kill();
      if (this.client) this.client.failed(error);
      else this.log.error({ err: error }, 'An internal error ended the machine');
    },
  };

  /** A line on the trap at which the program stands, if it does. */
  describeStop(): string | undefined {
    const { machine, stop, image } = this.current;
    return stop.kind === 'trap' ? describeTrap(machine, stop.trap, stop.caught, image?.symbols ?? []) : undefined;
  }

  /** Lets the program run freely. */
  start(): void {
    if (this.alive && !this.current.running) this.current.resume({ kind: 'continue' }, this.listener);
  }

  /** Stops the program for a new client, who finds a fresh machine if the last one has ended. */
  attach(): void {
    this.current.interrupt({ kind: 'held' });
    if (!this.alive) this.replace(this.create(this.readServedImage(), this.settings.args ?? []));
  }

  /** Removes every trace of the client. The program stays running or stopped. */
  release(): void {
    this.client = undefined;
    this.terminal.sink = this.output;
    this.current.release();
    this.current.runner.wake();
  }

  kill(): void {
    this.alive = false;
    this.current.close();
  }

  /** Starts afresh, with the named file or else the program that was served or loaded. */
  run(file: string | undefined, args: readonly string[]): void {
    const previous = this.current;
    const loaded = previous.currentProgram();
    const isServed =
      file === undefined || (this.settings.image !== undefined && resolve(file) === resolve(this.settings.image));
    const image = isServed ? this.readServedImage() : this.read(this.underRoot(file));
    const overlay = file === undefined && loaded !== previous.image ? loaded : undefined;
    if (!image && !overlay)
      throw new UserError('There is no program to run. Use `load`, or start the server with an image.');
    const next = this.create(image, args.length > 0 ? args : (this.settings.args ?? []), overlay);
    // GDB leaves breakpoints out between runs, but it knows nothing of these.
    for (const name of previous.sentry.catches) next.sentry.catches.add(name);
    next.stepInterrupts = previous.stepInterrupts;
    this.replace(next);
  }

  /**
   * A client has loaded a program of the other byte order, which starts at `entry`. If nothing has fixed the
   * machine's order, it follows the program.
   */
  followByteOrder(entry: number): void {
    const { machine, image, loads } = this.current;
    const endian = machine.options.endian === 'big' ? 'little' : 'big';
    if (image || this.settings.endian || machine.board.endian) {
      throw new UserError(
        `The loaded program is ${endian}-endian and the machine is not. Serve that program, or give --endian ${endian}.`,
      );
    }
    this.loadedEndian = endian;
    this.replace(this.create(undefined, this.settings.args ?? [], loads.finish(machine, entry)));
  }

  /** The real path of a file that a client has named. */
  underRoot(name: string): string {
    if (!this.root)
      throw new UserError(`Cannot use ${name}: the server has no folder to share. Start it with --root DIR.`);
    try {
      return this.root.resolve(name);
    } catch {
      throw new UserError(`Cannot use ${name}: name a file in a folder under the server's --root.`);
    }
  }

  private replace(next: Debugger): void {
    this.current.close();
    this.current = next;
    this.alive = true;
  }

  private create(image: Image | undefined, args: readonly string[], overlay?: Program): Debugger {
    const { settings } = this;
    const { board = DEFAULT_BOARD } = settings;
    const endian = image?.endian ?? settings.endian ?? board.endian ?? this.loadedEndian;
    if (endian !== (board.endian ?? endian)) {
      throw new UserError(
        `${image?.name ?? 'The program'} is ${endian}-endian, but the ${board.name} board is ${board.endian}-endian. ` +
          `Rebuild with ${endian === 'big' ? '-EL' : '-EB'}, or choose another --board.`,
      );
    }
    const machine = new Machine({
      board,
      endian,
      ports: this.ports,
      timing: settings.timing,
      engine: settings.engine,
      translateAfter: settings.translateAfter,
      terminal: this.terminal,
      semihosting: settings.semihosting ?? true,
      sdbbp: settings.sdbbp ?? 'host',
      root: this.root,
      argv: [image?.name ?? 'firmware', ...args],
    });
    if (image) loadProgram(machine, image);
    if (overlay) loadProgram(machine, overlay);
    const created = new Debugger(machine, image, { hardwareLimits: settings.hardwareLimits ?? false });
    if (overlay) created.adoptProgram(overlay);
    return created;
  }

  /** Reads the file again each time, so that a rebuild needs no restart of the server. */
  private readServedImage(): Image | undefined {
    if (this.settings.image === undefined) return undefined;
    try {
      this.servedImage = this.read(this.settings.image);
    } catch (error) {
      if (!this.servedImage || !(error instanceof UserError)) throw error;
      this.log.warn(`${error.message} The image as it was last read is used instead.`);
    }
    return this.servedImage;
  }

  private read(path: string): Image {
    const image = readImage(path, { loadAddress: this.settings.loadAddress, endian: this.settings.endian });
    for (const warning of image.warnings) this.log.warn(warning);
    return image;
  }
}
