import type { Dialect } from '../dialect.js';

/** Each family of commands has a file, which declares the context that they need. */
export interface MonitorCommand<Context> {
  /** The command's name, then its arguments as `help` shows them. */
  readonly usage: string;
  readonly summary: string;
  /** The arguments that it takes, with a group for each. Without one, it takes none. */
  readonly pattern?: RegExp;
  /** Returns the text to print. A UserError is printed too, and fails the command. */
  readonly run: (context: Context, args: readonly string[]) => string | Promise<string>;
}

/** GDB cannot know that a monitor command has changed the registers, or the stack that it caches. */
export function staleRegistersHint(dialect: Dialect): string {
  const commands = dialect.flushCommands.map((command) => `\`${command}\``).join(' and ');
  return `GDB still shows the old registers and stack: ${commands && `use ${commands}, or just `}step or continue.`;
}

export function isOn(word: string): boolean {
  return ['on', '1', 'high'].includes(word.toLowerCase());
}

/** Lines of cells, with the columns lined up. */
export function table(rows: readonly (readonly string[])[]): string {
  const widths: number[] = [];
  for (const row of rows) {
    for (const [n, cell] of row.slice(0, -1).entries()) widths[n] = Math.max(widths[n] ?? 0, cell.length);
  }
  return rows
    .map((row) =>
      row
        .map((cell, n) => cell.padEnd(widths[n] ?? 0))
        .join('  ')
        .trimEnd(),
    )
    .join('\n');
}
