import { z } from 'zod/mini';
import { Page } from '../../chip/memory.js';
import { UserError } from '../../common/user-error.js';
import type { Image } from '../../program/image.js';
import { BOARD } from '../board/schema.js';
import type { MachineState } from '../machine.js';
import { describeBoard, reviveBoard } from './saved-board.js';
import type { SnapshotHead } from './snapshot.js';

const count = z.int().check(z.gte(0));

/** A large board has too many pages for a schema, or a reviver, to look at each. */
function isPageList(list: unknown): boolean {
  return Array.isArray(list) && list.every((page) => Number.isInteger(page) && page >= 0);
}

const IMAGE = z.object({ name: z.string(), loadAddress: z.optional(count) });
const ADDED_FILE = z.extend(IMAGE, { size: count, fromBoard: z.optional(z.boolean()) });

/** The JSON at the head of a snapshot. `restoreSnapshot` checks the rest of the state against a real machine's. */
const MANIFEST = z.object({
  boardName: z.string(),
  board: BOARD,
  endian: z.enum(['big', 'little']),
  semihosting: z.boolean(),
  sdbbp: z.enum(['host', 'guest']),
  argv: z.array(z.string()),
  resumption: z.optional(
    z.object({
      reached: z.boolean(),
      restarts: z.array(z.string()),
      passable: z.optional(z.string()),
      typed: z.string(),
      output: z.optional(z.object({ unread: z.array(z.string()), consumed: count })),
    }),
  ),
  state: z.looseObject({
    core: z.looseObject({ cpu: z.looseObject({ instructions: count }) }),
    devices: z.record(z.string(), z.unknown()),
    files: z.array(z.object({ fd: count, openedAt: count, path: z.string(), flags: z.int(), position: count })),
  }),
  pages: z.array(z.custom<number[]>(isPageList)),
  image: z.optional(IMAGE),
  loads: z.optional(z.array(ADDED_FILE)),
  symbolFiles: z.optional(z.array(ADDED_FILE)),
});

/** How to parse the files that follow the pages. */
export type SavedFiles = Pick<z.infer<typeof MANIFEST>, 'image' | 'loads' | 'symbolFiles'>;

const TYPED_ARRAYS = {
  Int8Array,
  Uint8Array,
  Int16Array,
  Uint16Array,
  Int32Array,
  Uint32Array,
  Float32Array,
  Float64Array,
} as const;

/** JSON lacks these, so they are written as `{ "$type": ..., "value": ... }`. */
function replace(this: Record<string, unknown>, key: string): unknown {
  // Not the value that JSON passes, which for a Date is a string already.
  const value = this[key];
  if (typeof value === 'bigint') return { $type: 'BigInt', value: `${value}` };
  if (typeof value === 'number' && !Number.isFinite(value)) return { $type: 'Number', value: `${value}` };
  if (typeof value !== 'object' || value === null || Array.isArray(value) || value.constructor === Object) return value;
  const $type = value.constructor.name;
  if ($type in TYPED_ARRAYS || value instanceof Map || value instanceof Set)
    return { $type, value: [...(value as [])] };
  throw new UserError(`A device's state holds a ${$type}, which a snapshot cannot. Use plain data.`);
}

function revive(_key: string, item: { $type?: string; value: never } | null): unknown {
  const { $type, value } = item ?? {};
  if (typeof $type !== 'string' || value === undefined) return item;
  if ($type === 'BigInt') return BigInt(value);
  if ($type === 'Number') return Number(value);
  if (!Array.isArray(value)) return item;
  if ($type === 'Map' || $type === 'Set') return $type === 'Map' ? new Map(value) : new Set(value);
  return Object.hasOwn(TYPED_ARRAYS, $type) ? new TYPED_ARRAYS[$type as keyof typeof TYPED_ARRAYS](value) : item;
}

function describeImage({ name, format, segments, loadAddress }: Image): z.infer<typeof IMAGE> {
  return { name, loadAddress: format === 'binary' ? segments[0].address : loadAddress };
}

function describeAdded(images: readonly Image[] = []): z.infer<typeof ADDED_FILE>[] | undefined {
  if (images.length === 0) return undefined;
  return images.map((each) => ({ ...describeImage(each), size: each.file.length, fromBoard: each.fromBoard }));
}

export function writeManifest({ name: _name, board, image, loads, symbolFiles, pages, ...rest }: SnapshotHead): string {
  const files: SavedFiles = {
    image: image && describeImage(image),
    loads: describeAdded(loads),
    symbolFiles: describeAdded(symbolFiles),
  };
  const manifest = { ...rest, boardName: board.name, board: describeBoard(board), ...files };
  return JSON.stringify({ ...JSON.parse(JSON.stringify(manifest, replace)), pages });
}

/** The head has no images yet. Throws if anything is amiss. */
export function readManifest(name: string, text: string): { head: SnapshotHead; files: SavedFiles } {
  const { pages, ...plain } = JSON.parse(text);
  const { boardName, image, loads, symbolFiles, state, ...rest } = MANIFEST.parse({
    ...JSON.parse(JSON.stringify(plain), revive),
    pages,
  });
  const board = reviveBoard(rest.board, boardName);
  const fits = (list: number[], n: number): boolean => {
    const most = Math.ceil(board.regions[n].size / Page.Size);
    return list.length <= most && list.every((page) => page < most);
  };
  if (rest.pages.length !== board.regions.length || !rest.pages.every(fits)) {
    throw new RangeError('its pages do not fit its board');
  }
  return {
    head: { ...rest, name, board, state: state as unknown as MachineState, image: undefined },
    files: { image, loads, symbolFiles },
  };
}
