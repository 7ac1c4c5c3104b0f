import type { Steps } from '../common/steps.js';
import { UserError } from '../common/user-error.js';
import { assembleDump, isLinkedFile } from './dump.js';
import type { DumpOptions, Image, ImageOptions } from './image.js';
import { parseImageInSteps } from './parse-image.js';
import { isSpecialFile, readImageFile, readRegularFile } from './read-file.js';

/** The image that a server was started with. Machines share it for as long as its file stays the same. */
export class ImageSource {
  constructor(
    private readonly options: ImageOptions &
      DumpOptions & { readonly image?: string; readonly loads?: readonly unknown[] },
    public last?: Image,
  ) {}

  /** Reads the file again each time, so that a rebuild needs no restart of the server. A pipe is read once. */
  *read(warn: (message: string) => void): Steps<Image | undefined> {
    const { image: path, swap, interleave = [] } = this.options;
    const { last } = this;
    const isSpecial = path !== undefined && [path, ...interleave].some(isSpecialFile);
    if (path === undefined || (isSpecial && last)) return last;
    try {
      let file = isSpecial ? readImageFile(path) : yield* readRegularFile(path, last?.file);
      let { loadAddress } = this.options;
      // Beside a linked program, the dump is another of the machine's files.
      const isDump = (swap || interleave.length > 0) && !(this.options.loads?.length && isLinkedFile(file));
      if (isDump) {
        const chips = [{ name: path, file }];
        for (const name of interleave)
          chips.push({ name, file: isSpecial ? readImageFile(name) : yield* readRegularFile(name) });
        // The image keeps the assembled bytes as its file, so a snapshot needs none of the options.
        const { bytes, address } = yield* assembleDump(chips, this.options);
        file = last && Buffer.compare(bytes, last.file) === 0 ? last.file : bytes;
        loadAddress ??= address;
      }
      if (file === last?.file) return last;
      const image = yield* parseImageInSteps(path, file, { ...this.options, loadAddress });
      this.last = isDump ? { ...image, swap } : image;
      for (const warning of this.last.warnings) warn(warning);
    } catch (error) {
      if (!this.last || !(error instanceof UserError)) throw error;
      warn(`${error.message} The image as it was last read is used instead.`);
    }
    return this.last;
  }
}
