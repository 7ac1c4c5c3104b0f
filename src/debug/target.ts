import { resolve } from 'node:path';
import type { SimulationOptions } from '../chip/tmpr3901.js';
import type { Log } from '../common/log.js';
import { atOnce, piecesOf, type Steps } from '../common/steps.js';
import { UserError } from '../common/user-error.js';
import type { Board } from '../machine/board/board.js';
import { DEFAULT_BOARD } from '../machine/board/built-in.js';
import { type Sink, Terminal } from '../machine/console.js';
import { type Device, placeDevices } from '../machine/devices/user-device.js';
import { Machine, type MachineOptions } from '../machine/machine.js';
import { Root } from '../machine/root.js';
import { describeMismatch } from '../machine/snapshot/mismatch.js';
import { Restoration, type Snapshot, type SnapshotHead } from '../machine/snapshot/snapshot.js';
import type { Endian, Image, ImageSet, Program } from '../program/image.js';
import { ImageSource } from '../program/image-source.js';
import { parseImageInSteps } from '../program/parse-image.js';
import { readRegularFile } from '../program/read-file.js';
import { AddedImageSource, type ImageSetSettings } from './added-images.js';
import { Debugger } from './debugger.js';
import { describeStorm, describeTrap, quoteLine } from './faults.js';
import type { FlashKeeper } from './flash-keeper.js';
import {
  commonEndian,
  dumpWarning,
  physicalLinkWarning,
  requireNoOverlap,
  staleSymbolsWarning,
} from './image-checks.js';
import { boardImages, imagesOfSnapshot, inLoadOrder, joinImages, placedPrograms } from './image-set.js';
import { loadedPlugin } from './load-plugin.js';
import type { RunListener } from './runner.js';
import { type StartSettings, startUp } from './start-up.js';
import type { TaskSettings } from './tasks/task.js';

/** How to make a machine, as plain data. */
export interface TargetSettings extends StartSettings, SimulationOptions, TaskSettings, ImageSetSettings {
  readonly board?: Board;
  /** With a snapshot, it only supplies the symbols, and should be the same program. */
  readonly image?: string;
  readonly snapshot?: Snapshot;
  readonly args?: readonly string[];
  readonly loadAddress?: number;
  readonly root?: string;
  readonly semihosting?: boolean;
  readonly sdbbp?: 'host' | 'guest';
  readonly hardwareLimits?: boolean;
  readonly historyBytes?: number;
  readonly realtime?: boolean;
  /** Doubts about these settings, to be logged once. */
  readonly warnings?: readonly string[];
}

/** What a target can share with others, or has to be given ready-made. */
export interface TargetParts {
  /** The far ends of serial ports that do not go to the console. */
  readonly ports?: ReadonlyMap<string, Terminal>;
  readonly source?: ImageSource;
  readonly devices?: readonly Device[];
  readonly flash?: FlashKeeper;
  /** Leaves the first machine to `ensureLive`, which must be over before anything else is used. */
  readonly deferred?: boolean;
}

/** Whoever is in charge of the program. */
export interface Client extends RunListener {
  /** Shows the user a line while the program runs. */
  warn(message: string): void;
  /** The same for a line that can come at any time, and may have to wait until the client can take one. */
  warnLater?(message: string): void;
}

/** Machines share a file for as long as it stays the same, and one warning about it is enough. */
const checkedFiles: WeakSet<Image> = new WeakSet();

/** Whether a machine with these settings has anything to run. */
export function hasFirmware({ image, snapshot, loads, board }: TargetSettings, flash?: FlashKeeper): boolean {
  return Boolean(image || snapshot || loads?.length || board?.images?.length || flash?.hasContents);
}

/**
 * What a client debugs: one machine at a time, made anew after an exit, a kill or a `run`. The console, the serial
 * ports and the settings outlive each machine. Its `Debugger` does not, so ask for `debugger` each time.
 */
export class Target {
  readonly terminal: Terminal;
  readonly root: Root | undefined;
  /** Who hears of stops. With no client, they are logged. */
  client: Client | undefined;
  /** Whether the program runs on when its client detaches. */
  runsDetached: boolean = true;
  /** Called with a machine that is about to make way for another. */
  onReplace: ((old: Debugger, next: Debugger) => void) | undefined;
  /** Set once a snapshot has been used with an image that differs from its own. */
  snapshotMismatch: string | undefined;
  private readonly ports: ReadonlyMap<string, Terminal>;
  private readonly devices: readonly Device[];
  private readonly flash: FlashKeeper | undefined;
  private source: ImageSource;
  private readonly addedSource: AddedImageSource;
  private added: Omit<ImageSet, 'image'> = { loads: [], symbolFiles: [] };
  private current!: Debugger;
  private alive: boolean = false;
  private loadedEndian: Endian = 'big';

  constructor(
    public settings: TargetSettings,
    readonly output: Sink,
    readonly log: Log,
    { ports = new Map(), source = new ImageSource(settings), devices = [], flash, deferred }: TargetParts = {},
  ) {
    this.ports = ports;
    this.flash = flash;
    this.source = source;
    this.devices = [...devices, ...(loadedPlugin(settings.plugin)?.devices ?? [])];
    this.addedSource = new AddedImageSource(settings);
    this.terminal = new Terminal(output);
    for (const terminal of [this.terminal, ...ports.values()]) terminal.onReady = () => this.current?.runner.wake();
    this.root = settings.root === undefined ? undefined : new Root(settings.root);
    if (deferred) return;
    for (const warning of [settings.warnings ?? [], settings.board?.warnings ?? []].flat()) log.warn(warning);
    atOnce(this.ensureLive());
  }

  get debugger(): Debugger {
    return this.current;
  }

  /** False after an exit or a kill. */
  get live(): boolean {
    return this.alive;
  }

  /** Give this to `Debugger.resume` and its like, so that the target and its client hear how the run ends. */
  readonly listener: RunListener = {
    stopped: (stop) => {
      if (stop.kind === 'exited') this.alive = false;
      if (this.client) this.client.stopped(stop);
      else if (stop.kind === 'exited') this.log.info({ status: stop.status }, 'The program exited');
      else if (stop.kind === 'trap') this.log.warn(`${this.describeStop()} Attach a debugger to look at it.`);
    },
    failed: (error) => {
      this.kill();
      if (error instanceof UserError) (this.client ?? this.log).warn(error.message);
      if (this.client) this.client.failed(error);
      else if (!(error instanceof UserError)) this.log.error({ err: error }, 'An internal error ended the machine');
    },
  };

  /** A line on the trap or the failed expression at which the program stands, if it does. */
  describeStop(): string | undefined {
    const { machine, stop, image } = this.current;
    if (stop.kind === 'breakpoint') return stop.problem;
    if (stop.kind === 'output') return `Caught the output ${quoteLine(stop.line)}.`;
    return stop.kind === 'trap' ? describeTrap(machine, stop.trap, stop.caught, image?.symbols ?? []) : undefined;
  }

  /** Lets the program run freely. */
  start(): void {
    if (this.alive && !this.current.running) this.current.resume({ kind: 'continue' }, this.listener);
  }

  /** Stops the program for a new client, who finds a fresh machine if the last one has ended. */
  attach(): void {
    this.current.interrupt({ kind: 'held' });
    atOnce(this.ensureLive());
  }

  /** Makes a fresh machine, unless there is one that has not ended. */
  *ensureLive(): Steps {
    if (!this.alive) this.replace(yield* this.createServed());
  }

  /** Removes every trace of the client. The program stays running or stopped. */
  release(): void {
    this.client = undefined;
    this.terminal.sink = this.output;
    this.current.release();
    this.current.runner.wake();
  }

  kill(): void {
    this.flash?.release();
    this.alive = false;
    this.current.close();
  }

  /** Starts afresh, with the named file or else the program that was served or loaded. */
  *run(file: string | undefined, args: readonly string[]): Steps {
    const previous = this.current;
    previous.recordLoad();
    const isServed =
      file === undefined || (this.settings.image !== undefined && resolve(file) === resolve(this.settings.image));
    const image = yield* isServed ? this.readServedImage() : this.read(this.underRoot(file));
    yield* this.readAddedImages();
    const loaded = file === undefined ? previous.machine.programs.filter((each) => each.fromDebugger) : [];
    const snapshot = isServed && loaded.length === 0 ? this.settings.snapshot : undefined;
    if (!image && loaded.length === 0 && !snapshot && !hasFirmware({ ...this.settings, image: undefined }, this.flash))
      throw new UserError('There is no program to run. Use `load`, or start the server with an image.');
    const next = snapshot
      ? yield* this.createFromSnapshot(snapshot, image)
      : yield* this.create(image, args.length > 0 ? args : (this.settings.args ?? []), loaded);
    next.inherit(previous);
    this.replace(next);
  }

  /** Starts afresh with this image, which takes the place of the one that was served. */
  serve(image: Image): void {
    for (const warning of image.warnings) this.log.warn(warning);
    this.replace(atOnce(this.create(image, this.settings.args ?? [])));
    this.settings = { ...this.settings, snapshot: undefined };
    this.source = new ImageSource({}, image);
  }

  loadSnapshot(snapshot: Snapshot): void {
    const restoration = this.beginLoad(snapshot);
    restoration.write(0, snapshot.memory);
    this.finishLoad(restoration, snapshot);
  }

  /** A machine for a snapshot's pages to go into. The present one stays until `finishLoad`. */
  beginLoad(snapshot: SnapshotHead): Restoration {
    if (snapshot.endian !== this.current.machine.options.endian) {
      throw new UserError(
        `${snapshot.name} is ${snapshot.endian}-endian and this session is not. Start a server with --snapshot.`,
      );
    }
    return this.createRestoration(snapshot);
  }

  /** Replaces the machine under a client, which does not know to set its breakpoints again. */
  finishLoad(restoration: Restoration, snapshot: SnapshotHead): void {
    const previous = this.current;
    const next = this.completeRestoration(restoration, snapshot, undefined);
    next.inherit(previous);
    for (const point of previous.stopDetector.points) next.stopDetector.points.add(point);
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
    this.replace(atOnce(this.create(undefined, this.settings.args ?? [], [loads.program(entry)])));
  }

  /** The real path of a file that a client has named. */
  underRoot(name: string, what: string = name): string {
    if (!this.root)
      throw new UserError(`Cannot use ${what}: the server has no folder to share. Start it with --root DIR.`);
    try {
      return this.root.resolve(name);
    } catch {
      throw new UserError(`Cannot use ${name}: name a file in a folder under the server's --root.`);
    }
  }

  private replace(next: Debugger): void {
    if (this.current) this.onReplace?.(this.current, next);
    this.flash?.follow(next);
    this.current?.close();
    this.current = next;
    this.alive = true;
  }

  private *createServed(): Steps<Debugger> {
    const { snapshot, args = [] } = this.settings;
    const image = yield* this.readServedImage();
    yield* this.readAddedImages();
    return yield* snapshot ? this.createFromSnapshot(snapshot, image) : this.create(image, args);
  }

  private *createFromSnapshot(snapshot: Snapshot, image: Image | undefined): Steps<Debugger> {
    const restoration = this.createRestoration(snapshot);
    for (const [offset, piece] of piecesOf(snapshot.memory)) {
      restoration.write(offset, piece);
      yield 'busy';
    }
    return this.completeRestoration(restoration, snapshot, image);
  }

  private createRestoration(snapshot: SnapshotHead): Restoration {
    const { board, endian, semihosting, sdbbp, argv, state } = snapshot;
    const timing = this.settings.timing ?? (state.core.timing ? 'accurate' : 'fast');
    return new Restoration(this.createMachine({ board, endian, semihosting, sdbbp, argv, timing }), snapshot);
  }

  private completeRestoration(restoration: Restoration, snapshot: SnapshotHead, image: Image | undefined): Debugger {
    const machine = restoration.finish();
    const mismatch = describeMismatch(snapshot, { ...this.added, image: image ?? this.source.last });
    if (mismatch) (this.client ?? this.log).warn(mismatch);
    this.snapshotMismatch ??= mismatch;
    const set = imagesOfSnapshot(snapshot, { ...this.added, image });
    commonEndian({ image: undefined, loads: [], symbolFiles: set.symbolFiles }, snapshot);
    machine.programs = placedPrograms(set, machine.board);
    return this.createDebugger(machine, joinImages(set, machine.board));
  }

  private *create(image: Image | undefined, args: readonly string[], loaded: readonly Program[] = []): Steps<Debugger> {
    const { settings } = this;
    const { board = DEFAULT_BOARD } = settings;
    const set = { ...this.added, image };
    requireNoOverlap(set, board);
    const endian =
      commonEndian(set, { name: '--endian', endian: settings.endian }) ?? board.endian ?? this.loadedEndian;
    if (endian !== (board.endian ?? endian)) {
      const file = [...inLoadOrder(set), ...set.symbolFiles].findLast((each) => each.endian);
      throw new UserError(
        `${file?.name ?? 'The program'} is ${endian}-endian, but the ${board.name} board is ${board.endian}-endian. ` +
          `Rebuild with ${endian === 'big' ? '-EL' : '-EB'}, or choose another --board.`,
      );
    }
    this.warnOfNewFiles(set, board, endian);
    const { timing, semihosting = true, sdbbp = 'host' } = settings;
    const argv = [image?.name ?? 'firmware', ...args];
    const machine = this.createMachine({ board, endian, semihosting, sdbbp, argv, timing });
    yield* machine.loadContents();
    if (this.flash) yield* this.flash.fill(machine);
    yield* startUp(machine, set, loaded, settings);
    return this.createDebugger(machine, joinImages(set, board));
  }

  /** These doubts depend on the whole machine, so reading a file cannot raise them. */
  private warnOfNewFiles(set: ImageSet, board: Board, endian: Endian): void {
    for (const file of [...inLoadOrder(set), ...boardImages(set, board), ...set.symbolFiles]) {
      if (checkedFiles.has(file)) continue;
      checkedFiles.add(file);
      const warning = set.symbolFiles.includes(file)
        ? staleSymbolsWarning(file, set, board)
        : (dumpWarning(file, set, endian) ?? physicalLinkWarning(file, board));
      if (warning) this.log.warn(warning);
    }
  }

  private createMachine(options: Omit<MachineOptions, 'terminal' | 'root'>): Machine {
    const { terminal, ports, root, settings } = this;
    const extras = placeDevices(this.devices, options.board);
    const { engine, translateAfter, counting } = settings;
    return new Machine({ ...options, engine, translateAfter, counting, terminal, ports, extras, root });
  }

  private createDebugger(machine: Machine, image: Image | undefined): Debugger {
    const { hardwareLimits = false, historyBytes = 0, realtime, rtos, plugin } = this.settings;
    const warn = (message: string): void =>
      this.client?.warnLater ? this.client.warnLater(message) : (this.client ?? this.log).warn(message);
    machine.storms.onStorm = (storm) => (this.client ?? this.log).warn(describeStorm(storm, image?.symbols ?? []));
    return new Debugger(machine, image, { hardwareLimits, historyBytes, realtime, rtos, plugin, warn });
  }

  private readServedImage(): Steps<Image | undefined> {
    return this.source.read((message) => this.log.warn(message));
  }

  private *readAddedImages(): Steps {
    this.added = yield* this.addedSource.read(this.source.last, (message) => this.log.warn(message));
  }

  private *read(path: string): Steps<Image> {
    const image = yield* parseImageInSteps(path, yield* readRegularFile(path), this.settings);
    for (const warning of image.warnings) this.log.warn(warning);
    return image;
  }
}
