import type { Firmware } from './firmware.js';
import { Child } from './process.js';
import { type Server, serve } from './tx39.js';

/** The GDB that the tests drive. TX39_GDB is also the variable of `--gdb`, so `tx39 debug` and `tx39 test` follow it. */
export const GDB: string = process.env.TX39_GDB || 'gdb-multiarch';

/** What GDB 13 and GDB 16 say when a move back reaches the start of history. */
export const HISTORY_START: RegExp =
  /No more reverse-execution history|Reached end of recorded history; stopping\.\nBackward/;

const SETTINGS: readonly string[] = ['set confirm off', 'set width 0', 'set remotetimeout 30'];
const ESCAPES: Readonly<Record<string, string>> = { n: '\n', r: '\r', t: '\t', e: '\x1b' };

function unquote(text: string): string {
  return text.replace(/\\([0-7]{3}|.)/g, (_, code: string) =>
    code.length === 3 ? String.fromCharCode(Number.parseInt(code, 8)) : (ESCAPES[code] ?? code),
  );
}

/** What a user would see of some MI records: GDB's own output, the target's, and warnings. */
function consoleText(records: string): string {
  return [...records.matchAll(/^[~@&]"(.*)"$/gm)].map(([, text]) => unquote(text)).join('');
}

/** Real GDB, driven over MI with the commands that a user would type. */
export class Gdb {
  readonly child: Child;
  private token: number = 0;

  constructor(file?: string) {
    const settings = SETTINGS.flatMap((line) => ['-iex', line]);
    this.child = new Child(GDB, ['-nx', '-q', '--interpreter=mi', ...settings, ...(file ? [file] : [])]);
  }

  /** Runs the commands, each until the program has stopped, and returns what they print. An error rejects. */
  async run(...commands: string[]): Promise<string> {
    let text = '';
    for (const command of commands) {
      const records = await this.exchange(`-interpreter-exec console ${JSON.stringify(command)}`);
      text += consoleText(records);
      const error = /^\^error,msg="(.*)"/m.exec(records);
      if (error) throw new Error(`${command}: ${unquote(error[1])}\n${text}`);
    }
    return text;
  }

  /** An expression's value as an unsigned 32-bit number. */
  async value(expression: string): Promise<number> {
    const text = await this.run(`printf "value %u", (unsigned) (${expression})`);
    const found = /value (\d+)/.exec(text);
    if (!found) throw new Error(`${expression}: ${text}`);
    return Number(found[1]);
  }

  /** Where the PC is, such as `loop` or `main+8`. */
  async place(): Promise<string> {
    return (await this.print('/a $pc')).replace(/^.*<|>$/g, '');
  }

  /** An expression's value as `print` shows it. */
  async print(expression: string): Promise<string> {
    return (await this.run(`print ${expression}`)).replace(/^.*?\$\d+ = /s, '').trimEnd();
  }

  /** Starts a command that resumes, and resolves once the program runs. `stopped` is the command's output. */
  async start(command: string = 'continue'): Promise<{ stopped: Promise<string> }> {
    const running = this.child.stdout.waitFor(/^\*running/m, this.child.stdout.text.length);
    const stopped = this.run(command);
    await Promise.race([running, stopped]);
    return { stopped };
  }

  /** Ctrl-C. */
  interrupt(): void {
    this.child.process.kill('SIGINT');
  }

  /** Starts a command and presses Ctrl-C. */
  async runAndInterrupt(command: string = 'continue'): Promise<string> {
    const { stopped } = await this.start(command);
    this.interrupt();
    return stopped;
  }

  async quit(): Promise<void> {
    await this.child.finish('-gdb-exit\n');
  }

  /** GDB reads no command while the program runs, so the answer to a second one marks the end of the first. */
  private async exchange(command: string): Promise<string> {
    const { stdout, process } = this.child;
    const from = stdout.text.length;
    const token = ++this.token;
    process.stdin.write(`${command}\n${token}-gdb-show confirm\n`);
    const end = await stdout.waitFor(new RegExp(`^${token}\\^.*\\n`, 'm'), from);
    return stdout.text.slice(from, end.index);
  }
}

export async function attachGdb(server: Server, file?: string, mode: string = 'remote'): Promise<Gdb> {
  const gdb = new Gdb(file);
  await gdb.run(`target ${mode} 127.0.0.1:${server.port}`);
  return gdb;
}

/** Serves the firmware with these flags, and attaches GDB at its entry point. */
export async function debug(firmware: Firmware, ...flags: string[]): Promise<Gdb & { readonly server: Server }> {
  const server = await serve(firmware, ...flags);
  return Object.assign(await attachGdb(server, firmware.path), { server });
}
