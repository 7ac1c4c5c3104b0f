// Finds out which kernel a program has, and makes the reader of its tasks.

import { UserError } from '../../common/user-error.js';
import type { Machine } from '../../machine/machine.js';
import { DwarfError } from '../../program/dwarf/cursor.js';
import { Declarations } from '../../program/dwarf/declarations.js';
import type { Image } from '../../program/image.js';
import { loadedPlugin } from '../load-plugin.js';
import { EcosReader, isEcos } from './ecos.js';
import { KernelMemory } from './kernel-memory.js';
import { type KernelProgram, type KernelReader, MissingError, required } from './kernel-reader.js';
import { KernelTasks } from './kernel-tasks.js';
import { firmwareOf } from './plugin-firmware.js';
import { PluginReader } from './plugin-reader.js';
import { isRtems, RtemsReader } from './rtems.js';
import type { TaskSettings, Tasks } from './task.js';

interface KnownKernel {
  readonly name: string;
  /** From the symbols alone. */
  isIn(image: Image): boolean;
  readonly Reader: new (program: KernelProgram) => KernelReader;
}

const KERNELS: readonly KnownKernel[] = [
  { name: 'RTEMS', isIn: isRtems, Reader: RtemsReader },
  { name: 'eCos', isIn: isEcos, Reader: EcosReader },
];

/** Undefined if the program has no kernel that we can read. If it has one that we cannot, `warn` gets a line. */
export function openTasks(
  { core }: Pick<Machine, 'core'>,
  image: Image | undefined,
  { rtos = 'auto', plugin }: TaskSettings,
  warn: (message: string) => void,
): Tasks | undefined {
  const memory = new KernelMemory(core);
  const described = loadedPlugin(plugin)?.kernel;
  if (plugin !== undefined && described && rtos === 'auto') {
    const reader = new PluginReader(plugin, described, firmwareOf(image, memory), warn);
    return new KernelTasks("the plug-in's kernel", reader, core, memory, image);
  }
  const kernel = KERNELS.find(({ name, isIn }) =>
    rtos === 'auto' ? image && isIn(image) : name.toLowerCase() === rtos,
  );
  if (!kernel) return undefined;
  try {
    if (!image?.symbols.length) throw new MissingError('symbols');
    const declarations = required(Declarations.of(image), 'DWARF');
    const reader = new kernel.Reader({ image, declarations, memory, cpu: core.cpu, interrupted: core.interrupted });
    return new KernelTasks(kernel.name, reader, core, memory, image);
  } catch (error) {
    const remedy = 'Serve an ELF file whose kernel was built with -g, or give --rtos none.';
    warn(`The tasks of ${kernel.name} cannot be shown: ${describeProblem(error)}. ${remedy}`);
    return undefined;
  }
}

function describeProblem(error: unknown): string {
  if (error instanceof MissingError) return `the image has no ${error.message}`;
  if (error instanceof DwarfError) return `the image's DWARF ${error.message}`;
  if (error instanceof UserError) return error.message.replace(/\.$/, '');
  throw error;
}
