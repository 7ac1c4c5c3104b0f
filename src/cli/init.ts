import { constants, copyFileSync, lstatSync, mkdirSync, readdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { UserError } from '../common/user-error.js';
import { standardOutput } from './console.js';
import { Exit } from './exit-codes.js';

const TEMPLATE: string = fileURLToPath(new URL('../templates/project', import.meta.url));
const LAUNCH_CONFIGURATIONS: string = fileURLToPath(new URL('../examples/vscode/launch.json', import.meta.url));

/** Each file of a new project, and where it comes from. npm would leave a `.gitignore` out of our package. */
function projectFiles(): Map<string, string> {
  const names = readdirSync(TEMPLATE, { recursive: true, encoding: 'utf8' });
  const files = names.filter((name) => lstatSync(join(TEMPLATE, name)).isFile());
  const sources = new Map(files.map((name) => [name === 'gitignore' ? '.gitignore' : name, join(TEMPLATE, name)]));
  return sources.set(join('.vscode', 'launch.json'), LAUNCH_CONFIGURATIONS);
}

/** Writes a small C project. If any of its files is there already, it writes none. */
export function init(folder: string): number {
  const files = projectFiles();
  try {
    const taken = [...files.keys()].filter((name) => lstatSync(join(folder, name), { throwIfNoEntry: false }));
    if (taken.length > 0) {
      throw new UserError(`${folder} already has ${taken.join(', ')}, so nothing was written. Name a new folder.`);
    }
    for (const name of files.keys()) mkdirSync(dirname(join(folder, name)), { recursive: true });
    for (const [name, source] of files) copyFileSync(source, join(folder, name), constants.COPYFILE_EXCL);
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    throw code ? new UserError(`Cannot write to ${folder} (${code}). Name a folder that you can write to.`) : error;
  }
  standardOutput().write(`Wrote a project to ${folder}. In that folder, try make run, make test and make debug.\n`);
  return Exit.Success;
}
