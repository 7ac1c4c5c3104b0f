// Joins a machine's files into the one image that a debugger and the reports see.

import type { Board } from '../machine/board/board.js';
import { withVirtualAddresses } from '../machine/physical-addresses.js';
import { isSameProgram } from '../machine/snapshot/mismatch.js';
import type { SnapshotHead } from '../machine/snapshot/snapshot.js';
import type { Image, ImageSet, Program } from '../program/image.js';
import { covers, hasContents, overlap } from '../program/segments.js';

/** The last gives the entry point: the image, or else the first of the loads. */
export function inLoadOrder({ image, loads }: ImageSet): Image[] {
  const [main, ...others] = image ? [image, ...loads] : loads;
  return main ? [...others, main] : [];
}

/** The same, at the addresses that they have on this board. */
export function placedPrograms(set: ImageSet, { regions }: Board): Image[] {
  return inLoadOrder(set).map((image) => withVirtualAddresses(regions, image));
}

/** The files of the board's contents, but for those that a program replaces. */
export function boardImages(set: ImageSet, board: Board): Image[] {
  const loaded = placedPrograms(set, board).flatMap(({ segments }) => segments.filter(hasContents));
  return (board.images ?? []).filter(
    ({ segments }) => !segments.some((each) => loaded.some((other) => overlap(each, other))),
  );
}

/** What a debugger knows of the firmware: the main image, with the symbols of every file. */
export function joinImages(set: ImageSet, board: Board): Image | undefined {
  const place = (each: Image): Image => withVirtualAddresses(board.regions, each);
  const [image, loads] = [set.image && place(set.image), set.loads.map(place)];
  const programs = placedPrograms(set, board);
  const fromBoard = boardImages(set, board);
  const symbolFiles = set.symbolFiles.map((file) => withCode(file, [...programs, ...fromBoard]));
  // An image that a symbol file describes as well would have each of its functions twice.
  const addsSymbols = (each: Image): boolean =>
    each.symbols.length > 0 && !symbolFiles.some((file) => hasSymbolsOf(file, each));
  const others = [...symbolFiles, ...loads.filter(addsSymbols), ...fromBoard.filter(addsSymbols)];
  if (others.length + loads.length === 0 && image === set.image) return image;
  // A debugger takes the first part for the program, which must not be the ROM because the image is stripped.
  const isUndescribed =
    image?.format === 'elf' && !symbolFiles.some((file) => !file.fromBoard && file.entry === image.entry);
  const parts =
    image && (addsSymbols(image) || (isUndescribed && image.symbols.length === 0)) ? [image, ...others] : others;
  return {
    ...(image ?? loads.at(0) ?? others[0]),
    symbols: parts.flatMap(({ symbols }) => symbols).sort((a, b) => a.address - b.address),
    absoluteSymbols: parts.flatMap(({ absoluteSymbols }) => absoluteSymbols),
    parts: parts.length > 0 ? parts : undefined,
    set: { ...set, symbolFiles: [...set.symbolFiles, ...fromBoard.filter(addsSymbols)] },
  };
}

/** A file that holds only debugging information describes the program that has its entry point. */
function withCode(file: Image, programs: readonly Program[]): Image {
  if (file.segments.some(hasContents)) return file;
  return { ...file, segments: programs.find(({ segments }) => covers(segments, file.entry))?.segments ?? [] };
}

function hasSymbolsOf(file: Image, image: Image): boolean {
  const known = new Set(file.symbols.map(({ name, address }) => `${address} ${name}`));
  return image.symbols.every(({ name, address }) => known.has(`${address} ${name}`));
}

/** The files of a machine that is made from a snapshot. Those that the user has `given` can only add symbols. */
export function imagesOfSnapshot({ image, loads = [], symbolFiles = [] }: SnapshotHead, given: ImageSet): ImageSet {
  const isReplaced = (saved: Image): boolean =>
    given.symbolFiles.some((file) => file.name === saved.name || hasSymbolsOf(file, saved));
  const withSymbols = (saved: Image): Image =>
    given.loads.find((load) => load.symbols.length > 0 && isSameProgram(load, saved)) ?? saved;
  // A snapshot that was saved with no IMAGE has it among its loads.
  const others = loads.filter((load) => !given.image || !isSameProgram(load, given.image));
  return {
    image: given.image ?? (image && withSymbols(image)),
    loads: others.map(withSymbols),
    symbolFiles: [...given.symbolFiles, ...symbolFiles.filter((saved) => !isReplaced(saved))],
  };
}
