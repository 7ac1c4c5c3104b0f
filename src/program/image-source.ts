import type { Steps } from '../common/steps.js';
import { UserError } from '../common/user-error.js';
import type { Image, ImageOptions } from './image.js';
import { parseImageInSteps } from './parse-image.js';
import { isSpecialFile, readImageFile, readRegularFile } from './read-file.js';

/** The image that a server was started with. Machines share it for as long as its file stays the same. */
export class ImageSource {
  constructor(
    private readonly options: ImageOptions & { readonly image?: string },
    public last?: Image,
  ) {}

  /** Reads the file again each time, so that a rebuild needs no restart of the server. A pipe is read once. */
  *read(warn: (message: string) => void): Steps<Image | undefined> {
    const { image: path } = this.options;
    const { last } = this;
    const isSpecial = path !== undefined && isSpecialFile(path);
    if (path === undefined || (isSpecial && last)) return last;
    try {
      const file = isSpecial ? readImageFile(path) : yield* readRegularFile(path, last?.file);
      if (file === last?.file) return last;
      this.last = yield* parseImageInSteps(path, file, this.options);
      for (const warning of this.last.warnings) warn(warning);
    } catch (error) {
      if (!this.last || !(error instanceof UserError)) throw error;
      warn(`${error.message} The image as it was last read is used instead.`);
    }
    return this.last;
  }
}
