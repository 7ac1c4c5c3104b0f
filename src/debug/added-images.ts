// Reads the files that `--load` and `--symbols` add to a machine's image.

import type { Steps } from '../common/steps.js';
import { UserError } from '../common/user-error.js';
import { type DumpOptions, type Endian, type Image, type ImageSet, isLinked } from '../program/image.js';
import { ImageSource } from '../program/image-source.js';
import { readRegularFile } from '../program/read-file.js';
import { parseSymbolFile } from '../program/symbol-file.js';

/** One `--load FILE[@ADDRESS]`. */
export interface Load {
  readonly image: string;
  readonly loadAddress?: number;
}

export interface ImageSetSettings extends DumpOptions {
  readonly loads?: readonly Load[];
  readonly symbolFiles?: readonly string[];
  readonly endian?: Endian;
}

/** The flags for dumps apply to the image or, if it is missing or is a linked program, to the first of the loads. */
export function isFirstLoadTheDump(image: Image | undefined): boolean {
  return !image || isLinked(image);
}

/** Reads the added files for each new machine, so that a rebuild needs no restart of the server. */
export class AddedImageSource {
  private sources: readonly ImageSource[] | undefined;
  private readonly symbolFiles: Map<string, Image> = new Map();

  constructor(private readonly settings: ImageSetSettings) {}

  /** `image` is the one that is served. */
  *read(image: Image | undefined, warn: (message: string) => void): Steps<Omit<ImageSet, 'image'>> {
    const { endian, swap, interleave, chipWidth } = this.settings;
    const dump = isFirstLoadTheDump(image) ? { swap, interleave, chipWidth } : {};
    if ((swap || interleave) && !image && !this.settings.loads?.length) {
      throw new UserError(
        `--${swap ? 'swap' : 'interleave'} applies to IMAGE or to the first --load, and there is neither. Give the dump as IMAGE.`,
      );
    }
    this.sources ??= (this.settings.loads ?? []).map(
      (load, n) => new ImageSource({ ...load, ...(n === 0 && dump), endian }),
    );
    const loads: Image[] = [];
    const symbolFiles: Image[] = [];
    const reword = (message: string): string =>
      message.replaceAll('--load-address 0x', 'it as FILE@0x').replaceAll('--load-address', '@ADDRESS');
    try {
      for (const source of this.sources) loads.push((yield* source.read((message) => warn(reword(message)))) as Image);
    } catch (error) {
      throw error instanceof UserError ? new UserError(reword(error.message)) : error;
    }
    for (const path of this.settings.symbolFiles ?? []) symbolFiles.push(yield* this.readSymbolFile(path, warn));
    return { loads, symbolFiles };
  }

  private *readSymbolFile(path: string, warn: (message: string) => void): Steps<Image> {
    const last = this.symbolFiles.get(path);
    try {
      const file = yield* readRegularFile(path, last?.file);
      if (file !== last?.file) this.symbolFiles.set(path, parseSymbolFile(path, file));
    } catch (error) {
      if (!last || !(error instanceof UserError)) throw error;
      warn(`${error.message} The symbols as they were last read are used instead.`);
    }
    return this.symbolFiles.get(path) as Image;
  }
}
