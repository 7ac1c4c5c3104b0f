// Turns the flags that commands share into the settings of a machine, and opens its files and ports.

import { existsSync } from 'node:fs';
import { toPhysical } from '../chip/segments.js';
import type { Log } from '../common/log.js';
import { decimalWarning, parseAddress, withMissingPrefix } from '../common/quantities.js';
import { UserError } from '../common/user-error.js';
import type { Load } from '../debug/added-images.js';
import type { FlashKeeper } from '../debug/flash-keeper.js';
import { DEFAULT_HISTORY_BYTES } from '../debug/history/history.js';
import { loadPlugin } from '../debug/load-plugin.js';
import { hasFirmware, type TargetSettings } from '../debug/target.js';
import { type Board, occupantAt } from '../machine/board/board.js';
import { findBoard } from '../machine/board/built-in.js';
import { DESTINATION, DESTINATION_FORMS } from '../machine/board/destination.js';
import type { SerialPorts } from '../server/serial-ports.js';
import type { Invocation } from './command.js';
import { reportLoss } from './console.js';
import type { TypedAddress } from './flags.js';
import type { DEBUGGED_FLAGS, FLASH_FLAGS, MACHINE_FLAGS } from './shared-flags.js';

export async function settingsOf(flags: Invocation<typeof MACHINE_FLAGS>): Promise<TargetSettings> {
  const { operands, args, endian, root, semihosting, sdbbp, engine, timing, rtos } = flags;
  const { 'load-address': loadAddress, 'translate-after': translateAfter } = flags;
  const boots = flags['boot-until'] === undefined ? flags.boot && '--boot' : '--boot-until';
  if (boots && flags.snapshot) throw new UserError(`A snapshot goes on from where it was saved. Leave out ${boots}.`);
  if (flags.typed.has('chip-width') && !flags.interleave)
    throw new UserError('--chip-width is for a ROM that is split over chips. Add --interleave FILE.');
  const snapshot = flags.snapshot ? await (await import('./snapshot-flag.js')).openSnapshot(flags) : undefined;
  const chosen = snapshot?.board ?? (await findBoard(flags.board ?? 'default'));
  const board = withLines((flags.serial ?? []).reduce(reconnect, chosen), flags);
  return {
    image: operands.at(0),
    snapshot: snapshot && { ...snapshot, board },
    args,
    board,
    loadAddress: loadAddress?.value,
    warnings: loadAddress && checkDecimal(loadAddress, board),
    loads: flags.load?.map(parseLoad),
    symbolFiles: flags.symbols,
    boot: flags.boot,
    bootUntil: flags['boot-until'],
    swap: flags.swap,
    interleave: flags.interleave,
    chipWidth: flags['chip-width'] && Number(flags['chip-width']),
    endian,
    root,
    semihosting,
    sdbbp,
    engine,
    timing,
    translateAfter,
    realtime: flags.realtime,
    rtos,
    plugin: flags.plugin === undefined ? undefined : await loadPlugin(flags.plugin),
  };
}

/** Digits that look like hexadecimal are taken as decimal only where that finds memory, and then with a warning. */
function checkDecimal({ text, value }: TypedAddress, board: Board): string[] {
  const warning = decimalWarning(text);
  if (warning === undefined) return [];
  if (value % 4 === 0 && occupantAt(board, toPhysical(value))) return [`--load-address ${warning}`];
  throw new UserError(
    `--load-address ${text} looks like hexadecimal, and as decimal it is no place for an image. Write it with its 0x: ${withMissingPrefix(text)}.`,
  );
}

/** Reads one `--load FILE[@ADDRESS]`. A file's own name can have an @ in it. */
function parseLoad(given: string): Load {
  const [, image, address] = /^(.+)@([^@/\\]*)$/s.exec(given) ?? [];
  const isPlaced = image !== undefined && !existsSync(given) && (existsSync(image) || /^0x/i.test(address));
  if (!isPlaced) return { image: given };
  const loadAddress = /^0(x|$)/i.test(address) ? parseAddress(address) : undefined;
  if (loadAddress === undefined || loadAddress >= 2 ** 32) {
    const example = withMissingPrefix(address) ?? '0x80020000';
    throw new UserError(`--load takes a 32-bit address with its 0x, as in ${image}@${example}, not "${address}".`);
  }
  return { image, loadAddress };
}

export function requireFirmware(settings: TargetSettings, flash: FlashKeeper | undefined, command: string): void {
  if (hasFirmware(settings, flash)) return;
  if (flash)
    throw new UserError('The file of --flash is missing or empty. Check its name, or add an IMAGE to program.');
  throw new UserError(
    `IMAGE is missing. Usage: tx39 ${command} [options] IMAGE, or tx39 ${command} --snapshot FILE. A board with a ROM needs no IMAGE.`,
  );
}

/** The same, for a machine that a debugger will attach to. */
export async function servedSettingsOf(flags: Invocation<typeof DEBUGGED_FLAGS>): Promise<TargetSettings> {
  const { 'hw-limits': hardwareLimits, history: historyBytes = DEFAULT_HISTORY_BYTES } = flags;
  return { ...(await settingsOf(flags)), hardwareLimits, historyBytes };
}

/** Applies `--serial-paced` and `--serial-backlog` to every port, and `--open-bus`. */
function withLines(board: Board, flags: Invocation<typeof MACHINE_FLAGS>): Board {
  const devices = board.devices.map((device) => {
    if (device.to === undefined) return device;
    const { 'serial-paced': paced = device.paced, 'serial-backlog': backlog = device.backlog } = flags;
    return { ...device, backlog, paced: device.type === 'pal' ? undefined : paced };
  });
  return { ...board, devices, openBus: flags['open-bus'] ?? board.openBus };
}

/** Applies one `--serial [NAME=]WHERE`. With no name, it is for the board's first port. */
function reconnect(board: Board, choice: string): Board {
  const [, name, to] = /^(?:([\w.-]+)=)?(.*)$/s.exec(choice) ?? [];
  const ports = board.devices.filter((device) => device.to !== undefined);
  const port = ports.find((each) => name === undefined || each.name.toLowerCase() === name.toLowerCase());
  if (!DESTINATION.test(to)) throw new UserError(`--serial takes [NAME=] and ${DESTINATION_FORMS}, not "${choice}".`);
  if (!port) {
    const remedy =
      ports.length > 0
        ? `Name one of ${ports.map((each) => each.name).join(', ')}`
        : 'Choose one that has, with --board';
    throw new UserError(`The ${board.name} board has no serial port${name ? ` "${name}"` : ''}. ${remedy}.`);
  }
  return { ...board, devices: board.devices.map((device) => (device === port ? { ...device, to } : device)) };
}

/** The names of the serial ports that go to a file or a TCP port. */
function externalPorts({ board }: TargetSettings): string[] {
  return (board?.devices ?? []).filter(({ to }) => to?.includes(':')).map(({ name }) => name);
}

/** For when there are many machines at once. */
export function requireNoExternalPorts(settings: TargetSettings, what: string): void {
  const [name] = externalPorts(settings);
  if (name === undefined) return;
  throw new UserError(
    `Under ${what}, every machine would share the file or TCP port of serial port ${name}. Add --serial ${name}=console.`,
  );
}

export async function flashOf(
  { flash }: Invocation<typeof FLASH_FLAGS>,
  { board, snapshot, image, loads = [] }: TargetSettings,
): Promise<FlashKeeper | undefined> {
  if (!flash || !board) return undefined;
  if (snapshot) throw new UserError('A snapshot brings its own flash. Leave out --flash or --snapshot.');
  const images = [image ?? [], loads.map((load) => load.image)].flat();
  return (await import('./flash-flag.js')).keepFlash(flash, board, images);
}

export async function serialPortsOf(settings: TargetSettings, log: Log): Promise<SerialPorts> {
  if (externalPorts(settings).length === 0) return { terminals: new Map(), close: () => {} };
  return (await import('../server/serial-ports.js')).openSerialPorts(settings.board?.devices ?? [], log, reportLoss);
}
