import type { Sink } from '../machine/console.js';

/**
 * What GDB prints when it gives up on something and goes on. None is tied to the start of a line, since the
 * firmware's last line may be unfinished.
 */
const WARNING: RegExp = new RegExp(
  `(?:${[
    /Error in testing (?:breakpoint condition(?: [\d.]+)?|condition for breakpoint [\d.]+):/,
    /Error while running hook_stop:/,
    /Error evaluating expression for watchpoint \d+/,
    /Error inserting catchpoint \d+: .*/,
    /No breakpoint number \d+\./,
    /warning: [Bb]ad breakpoint number at or near '.*'/,
    // With a line number and a tab, it is only the firmware's source that is missing.
    /warning: [^\t]+: (?:No such file or directory|Permission denied|(?:Is|Not) a directory|Invalid argument)\.?/,
    /Section \S+ range \S+ -- \S+ MIS-MATCHED!/,
  ]
    .map(({ source }) => source)
    .join('|')})$`,
);
/** GDB has deleted this one by itself, so a script that tidies it away has lost nothing. */
const EXPIRED: RegExp = /Temporary breakpoint (\d+), |Watchpoint (\d+) deleted because/;
const LONGEST_LINE: number = 4096;

/** Finds the lines that read as such warnings in a stream of any length. */
export class WarningScanner implements Sink {
  readonly congested: boolean = false;
  /** How often each has come, and the line after its last, which may give the cause. */
  private readonly found: Map<string, { count: number; next: string }> = new Map();
  private readonly harmless: Set<string> = new Set();
  private previous: { next: string } | undefined;
  private unfinished: string = '';

  write(bytes: Uint8Array): void {
    const lines = Buffer.from(bytes).toString('latin1').split('\n');
    lines[0] = this.unfinished + lines[0];
    this.unfinished = (lines.pop() as string).slice(-LONGEST_LINE);
    for (const line of lines) this.scan(line.slice(-LONGEST_LINE).trimEnd());
  }

  /** The first warning that is not one of the firmware's lines, which GDB prints among its own. */
  firstBeyond(firmware: WarningScanner): string | undefined {
    // GDB may have ended the firmware's last line.
    firmware.write(Buffer.from('\n'));
    for (const [text, { count, next }] of this.found) {
      if (count <= (firmware.found.get(text)?.count ?? 0)) continue;
      return Buffer.from(text.endsWith(':') ? `${text} ${next}` : text, 'latin1').toString();
    }
    return undefined;
  }

  private scan(line: string): void {
    if (this.previous) this.previous.next = line;
    this.previous = undefined;
    const expired = EXPIRED.exec(line);
    if (expired) this.harmless.add(`No breakpoint number ${expired[1] ?? expired[2]}.`);
    // Of two warnings in a line, the first is the firmware's.
    const text = WARNING.exec(line)?.[0].replace(/.*(?=warning: )/, '');
    if (text === undefined || this.harmless.has(text)) return;
    const entry = { count: (this.found.get(text)?.count ?? 0) + 1, next: '' };
    this.found.set(text, entry);
    this.previous = entry;
  }
}
