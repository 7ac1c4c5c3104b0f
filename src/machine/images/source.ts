import { UserError } from '../user-error.js';
import type { Image, ImageOptions } from './image.js';
import { parseImage } from './load.js';
import { readImageFile } from './read-file.js';

/** The image that a server was started with. Machines share it for as long as its file stays the same. */
export class ImageSource {
  constructor(
    private readonly options: ImageOptions & { readonly image?: string },
    public last?: Image,
  ) {}

  /** Reads the file again each time, so that a rebuild needs no restart of the server. */
  read(warn: (message: string) => void): Image | undefined {
    const { image: path } = this.options;
    if (path === undefined) return this.last;
    try {
      const file = readImageFile(path);
      if (this.last && Buffer.compare(file, this.last.file) === 0) return this.last;
      this.last = parseImage(path, file, this.options);
      for (const warning of this.last.warnings) warn(warning);
    } catch (error) {
      if (!this.last || !(error instanceof UserError)) throw error;
      warn(`${error.message} The image as it was last read is used instead.`);
    }
    return this.last;
  }
}
