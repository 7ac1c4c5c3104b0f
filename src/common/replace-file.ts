import { randomUUID } from 'node:crypto';
import { type FileHandle, open, readdir, rename, rm, stat } from 'node:fs/promises';
import { dirname, join } from 'node:path';

const DRAFT_NAME: RegExp = /^\.tx39-[0-9a-f-]{36}\.tmp$/;
/** A draft that has not changed for this long is not being written by another process. */
const ABANDONED_AFTER_MS: number = 10 * 60_000;

/** The file appears whole or not at all, so a failure or a crash leaves an older one of that name as it was. */
export async function replaceFile(path: string, write: (draft: FileHandle) => Promise<void>): Promise<void> {
  const draft = join(dirname(path), `.tx39-${randomUUID()}.tmp`);
  try {
    const handle = await open(draft, 'wx');
    try {
      await write(handle);
      await handle.sync();
    } finally {
      await handle.close();
    }
    await rename(draft, path);
  } catch (error) {
    await rm(draft, { force: true }).catch(() => {});
    throw error;
  }
}

/** Removes what crashes have left in a folder, as far as it can. */
export async function removeAbandonedDrafts(folder: string): Promise<void> {
  for (const name of await readdir(folder).catch(() => [])) {
    if (!DRAFT_NAME.test(name)) continue;
    const draft = join(folder, name);
    try {
      if (Date.now() - (await stat(draft)).mtimeMs > ABANDONED_AFTER_MS) await rm(draft);
    } catch {
      // It is gone already, or another user's.
    }
  }
}
