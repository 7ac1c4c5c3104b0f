import { fileURLToPath } from 'node:url';
import { REGISTER_NAMES } from '../chip/opcodes.js';
import { hex32 } from '../common/hex.js';
import { UserError } from '../common/user-error.js';
import type { Debugger } from '../debug/debugger.js';
import { OutputWait } from '../debug/output-wait.js';
import { REGISTERS, type Register } from '../debug/registers.js';
import { Target, type TargetSettings } from '../debug/target.js';
import { Capture } from '../machine/capture.js';
import { decodeSnapshot, encodeSnapshot, readSnapshot } from '../machine/snapshot/file.js';
import { FRESH_START, type Resumption } from '../machine/snapshot/resumption.js';
import { type Snapshot, takeSnapshot } from '../machine/snapshot/snapshot.js';
import type { Image, ImageOptions } from '../program/image.js';
import { ImageSource } from '../program/image-source.js';
import { parseImage, readImage } from '../program/parse-image.js';
import { symbolsNamed } from '../program/symbols.js';
import { relayedLog } from '../server/relayed-log.js';
import { serveTarget } from '../server/serve-target.js';
import { call, run, runTo, runToOutput } from './runs.js';
import type { Device, GdbServer, Machine, Pin, Place, RunOptions, Source, Stop } from './types.js';

const KEPT_OUTPUT_BYTES: number = 8 << 20;

const ALIASES: Readonly<Record<string, string>> = { fp: 's8', sr: 'status', bad: 'badvaddr' };

function pathOf(source: string | URL): string {
  return typeof source === 'string' ? source : fileURLToPath(source);
}

/** JavaScript callers have no compiler to tell them. */
function integer(value: number): number {
  if (value >>> 0 === value || (value | 0) === value) return value >>> 0;
  throw new UserError(`${JSON.stringify(value)} is not a 32-bit integer. For a symbol's address, use addressOf.`);
}

export function imageFrom(image: Source, options: ImageOptions): Image {
  if (image instanceof Uint8Array) return parseImage('firmware', new Uint8Array(image), options);
  return readImage(pathOf(image), options);
}

export function snapshotFrom(snapshot: Source): Promise<Snapshot> {
  if (snapshot instanceof Uint8Array) return decodeSnapshot('The snapshot', Buffer.from(snapshot));
  return readSnapshot(pathOf(snapshot));
}

function registerNamed(name: string): Register {
  const given = name.toLowerCase().replace(/^\$/, '');
  const wanted = ALIASES[given] ?? given;
  const register =
    REGISTERS[REGISTER_NAMES.indexOf(wanted)] ??
    REGISTERS.find((each) => each.name === wanted && each.group !== 'filler');
  if (!register) throw new UserError(`There is no register "${name}". Use a name of GDB's, such as a0, pc or status.`);
  return register;
}

/** The documentation is on `Machine`. */
export class LibraryMachine implements Machine {
  private readonly target: Target;
  private readonly capture: Capture = new Capture(KEPT_OUTPUT_BYTES);
  private readonly servers: Set<{ close(): void }> = new Set();
  private closed: boolean = false;
  /** If nothing has run since, the next wait goes on from the line after this one's. */
  private lastWait: { readonly wait: OutputWait; readonly machine: object; readonly instructions: number } | undefined;

  constructor(settings: TargetSettings, image: Image | undefined, devices: readonly Device[]) {
    const log = relayedLog(['warn', 'error'], ([, details, message]) => {
      process.emitWarning((details as { err?: Error }).err ?? message ?? String(details));
    });
    for (const warning of image?.warnings ?? []) log.warn(warning);
    this.target = new Target(settings, this.capture, log, { source: new ImageSource({}, image), devices });
    this.target.runsDetached = false;
    this.resume(settings.snapshot?.resumption);
  }

  get instructions(): number {
    return this.target.debugger.cpu.instructions;
  }

  get cycles(): number {
    return Number(this.target.debugger.machine.clock.totalCycles);
  }

  get output(): string {
    return this.capture.text;
  }

  load(image: Source): void {
    this.idle().serve(imageFrom(image, this.target.settings));
  }

  addressOf(symbol: string): number {
    const [address, other] = new Set(symbolsNamed(this.target.debugger.image, symbol).map((each) => each.address));
    if (address === undefined) {
      throw new UserError(
        `There is no symbol "${symbol}". Check that the image is ELF, and that it was not inlined or stripped.`,
      );
    }
    if (other === undefined) return address;
    throw new UserError(`"${symbol}" is at both ${hex32(address)} and ${hex32(other)}. Give an address.`);
  }

  async run({ until, maxInstructions = Number.POSITIVE_INFINITY }: RunOptions & { until?: Place } = {}): Promise<Stop> {
    return run(this.idle(), until === undefined ? undefined : this.locate(until), maxInstructions);
  }

  async runTo(place: Place, { maxInstructions }: RunOptions = {}): Promise<void> {
    const goal = `reach ${typeof place === 'string' ? place : hex32(place)}`;
    return runTo(this.idle(), this.locate(place), goal, maxInstructions);
  }

  async waitForOutput(pattern: RegExp | string, { maxInstructions }: RunOptions = {}): Promise<string> {
    const { machine } = this.idle().debugger;
    const wait = this.nextWait();
    try {
      return await runToOutput(this.target, wait, pattern, maxInstructions);
    } finally {
      this.lastWait = { wait, machine, instructions: machine.instructions };
    }
  }

  async call(place: Place, args: readonly number[] = [], { maxInstructions }: RunOptions = {}): Promise<number> {
    return call(this.idle(), this.locate(place), args.map(integer), maxInstructions);
  }

  readMemory(place: Place, length: number): Uint8Array {
    return new Uint8Array(this.target.debugger.machine.space.read(this.mapped(place, length), length));
  }

  writeMemory(place: Place, bytes: Uint8Array): void {
    if (!(bytes instanceof Uint8Array)) throw new UserError('writeMemory takes a Uint8Array. Use Buffer.from.');
    this.target.debugger.change({
      kind: 'memory',
      vaddr: this.mapped(place, bytes.length),
      bytes: new Uint8Array(bytes),
    });
  }

  readWord(place: Place): number {
    return new DataView(this.readMemory(place, 4).buffer).getUint32(0, !this.target.debugger.cpu.bigEndian);
  }

  writeWord(place: Place, value: number): void {
    const bytes = new Uint8Array(4);
    new DataView(bytes.buffer).setUint32(0, integer(value), !this.target.debugger.cpu.bigEndian);
    this.writeMemory(place, bytes);
  }

  readRegister(name: string): number {
    return registerNamed(name).read(this.target.debugger) >>> 0;
  }

  writeRegister(name: string, value: number): void {
    registerNamed(name).write(this.target.debugger, integer(value));
  }

  setPin(pin: Pin, asserted: boolean): void {
    const [, interrupt, condition] = /^(?:int([0-5])|cpcond([1-3]))$/i.exec(pin) ?? [];
    if (!interrupt && !condition)
      throw new UserError(`There is no pin "${pin}". Use int0 to int5, or cpcond1 to cpcond3.`);
    this.target.debugger.change({
      kind: interrupt ? 'irq' : 'condition',
      line: Number(interrupt ?? condition),
      on: asserted,
    });
  }

  pulseNmi(): void {
    this.target.debugger.change({ kind: 'nmi' });
  }

  type(text: string | Uint8Array): void {
    this.target.terminal.push(Buffer.from(text as string));
  }

  getState<State extends object>({ name }: Device<State>): State {
    const found = this.target.debugger.machine.peripherals.all.find(({ spec }) => spec.name === name);
    if (!found) throw new UserError(`This machine has no device "${name}". List it in createMachine's devices.`);
    return structuredClone(found.device.state) as State;
  }

  setState<State extends object>(device: Device<State>, changes: Partial<State>): void {
    this.getState(device);
    this.target.debugger.change({ kind: 'device', name: device.name, changes: structuredClone(changes) });
  }

  async snapshot(): Promise<Uint8Array> {
    const { machine, image, resumption }: Debugger = this.target.debugger;
    return encodeSnapshot({
      ...takeSnapshot(machine, image),
      resumption: { ...resumption, output: this.nextWait().leftover },
    });
  }

  async restore(snapshot: Source): Promise<void> {
    const opened = await snapshotFrom(snapshot);
    this.idle().loadSnapshot(opened);
    this.resume(opened.resumption);
  }

  async serve({ port }: { port?: number } = {}): Promise<GdbServer> {
    let onLeave = (): void => {};
    const left = new Promise<void>((resolve) => {
      onLeave = resolve;
    });
    const { debugger: current } = this.idle();
    // A program that has exited still stands on the instruction that asked to, with its history behind it.
    if (current.stop.kind === 'exited') current.stop = { kind: 'held' };
    const listener = await serveTarget(this.target, { port, console: false, onLeave });
    const close = (): void => {
      listener.close();
      onLeave();
    };
    const server = { port: listener.port, left, close };
    this.servers.add(server);
    return server;
  }

  close(): void {
    this.closed = true;
    for (const server of this.servers) server.close();
    this.target.debugger.interrupt();
    this.target.kill();
  }

  private nextWait(): OutputWait {
    const { machine } = this.target.debugger;
    const last = this.lastWait;
    const continues = last?.machine === machine && last.instructions === machine.instructions;
    return continues ? last.wait : new OutputWait(machine.output.lines, machine.clock, machine.board.clockHz);
  }

  /** Picks up where the library was when the snapshot was taken. */
  private resume(resumption: Resumption = FRESH_START): void {
    const { debugger: current } = this.target;
    current.resumption = resumption;
    if (!resumption.output) return;
    const wait = this.nextWait();
    wait.leftover = resumption.output;
    this.lastWait = { wait, machine: current.machine, instructions: current.machine.instructions };
  }

  /** For what cannot be done in the middle of a run, or behind a debugger's back. */
  private idle(): Target {
    const { target } = this;
    if (this.closed) throw new UserError('The machine is closed. Make another.');
    if (target.client) throw new UserError("A debugger is attached. Await its server's `left` first.");
    if (target.debugger.running) throw new UserError('The machine is running. Await the last run first.');
    return target;
  }

  private locate(place: Place): number {
    return typeof place === 'string' ? this.addressOf(place) : integer(place);
  }

  private mapped(place: Place, length: number): number {
    const vaddr = this.locate(place);
    if (!Number.isInteger(length) || length < 0) throw new UserError(`${length} is not a count of bytes.`);
    const reachable = this.target.debugger.machine.space.reachable(vaddr, length);
    if (reachable === length) return vaddr;
    throw new UserError(`Nothing is mapped at ${hex32(vaddr + reachable)}. Check the address against the board.`);
  }
}
