import type { Flag } from './flags.js';

type FlagTable = Readonly<Record<string, Flag<unknown>>>;

/** A command line, parsed. */
export type Invocation<Flags extends FlagTable> = {
  readonly [Name in keyof Flags]?: ReturnType<Flags[Name]['parse']>;
} & {
  readonly operands: readonly string[];
  /** What follows `--`, exactly as typed. */
  readonly args: readonly string[];
  /** The flags that were on the command line, and not taken from the environment. */
  readonly typed: ReadonlySet<string>;
};

export interface Command<Flags extends FlagTable = FlagTable> {
  readonly name: string;
  /** As in a synopsis: `IMAGE`, `[IMAGE]`, `FILE...` or nothing. */
  readonly operands: string;
  readonly summary: string;
  readonly flags: Flags;
  /** Resolves to the exit code. */
  run(invocation: Invocation<Flags>): Promise<number>;
}

/** Checks a command against the types of its own flags. */
export function command<Flags extends FlagTable>(definition: Command<Flags>): Command {
  return definition as Command;
}
