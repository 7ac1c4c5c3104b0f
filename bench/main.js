// Measures tx39 and prints Markdown. A section is a file in sections/ that exports `title` and `measure(options)`.
import { constants } from 'node:os';
import { parseArgs } from 'node:util';
import { PROGRAMS } from './support/programs.js';
import { describeHost } from './support/report.js';
import { requireTools } from './support/tools.js';

/**
 * @typedef {object} Options
 * @property {import('./support/programs.js').Program[]} programs
 * @property {number} runs How many times to take each timing
 * @property {number} scale The programs' length, as a multiple of the normal one
 */

const SECTIONS = [
  'speed',
  'firmware',
  'firmware-served',
  'tick',
  'idle',
  'short-runs',
  'timing',
  'firmware-timing',
  'breakpoints',
  'watchpoints',
  'gdb',
  'threads',
  'interrupt',
  'startup',
  'memory',
  'self-modifying',
  'flash',
  'recording',
  'reverse',
  'conditions',
  'reports',
  'service',
  'churn',
  'bad-clients',
  'stalls',
];
const PROGRAM_NAMES = PROGRAMS.map(({ name }) => name);

const USAGE = `Usage: npm run bench -- [SECTION...] [--only PROGRAM]... [--runs N] [--scale X]

  SECTION         ${SECTIONS.join(', ')}
  --only PROGRAM  ${PROGRAM_NAMES.join(', ')}
  --runs N        Take the best of N timings (default 3)
  --scale X       Multiply the programs' length; 0.05 gives a quick check (default 1)`;

/** The names given, or with none all that there are. */
function choose(kind, given, known) {
  const unknown = given.find((name) => !known.includes(name));
  if (unknown !== undefined) throw new Error(`There is no ${kind} "${unknown}". Choose from ${known.join(', ')}.`);
  return given.length > 0 ? given : known;
}

async function main() {
  const { values, positionals } = parseArgs({
    allowPositionals: true,
    options: {
      only: { type: 'string', multiple: true, default: [] },
      runs: { type: 'string', default: '3' },
      scale: { type: 'string', default: '1' },
      help: { type: 'boolean' },
    },
  });
  if (values.help) return console.log(USAGE);
  const sections = choose('section', positionals, SECTIONS);
  const programs = choose('program', values.only, PROGRAM_NAMES).map((name) => PROGRAMS[PROGRAM_NAMES.indexOf(name)]);
  const runs = Number(values.runs);
  const scale = Number(values.scale);
  if (!Number.isInteger(runs) || runs < 1) throw new Error(`--runs takes a count from 1, not "${values.runs}".`);
  if (!Number.isFinite(scale) || scale <= 0) throw new Error(`--scale takes a positive number, not "${values.scale}".`);
  requireTools();

  console.log(describeHost());
  console.log(`Best of ${runs}, interleaved${scale === 1 ? '' : `, at ${scale} times the normal length`}.`);
  for (const name of sections) {
    const { title, measure } = await import(`./sections/${name}.js`);
    console.log(`\n## ${title}\n`);
    await measure({ programs, runs, scale }).catch((error) => {
      console.log();
      fail(error);
    });
  }
}

function fail(error) {
  console.error(`bench: ${error.message}`);
  process.exitCode = 1;
}

// Leaving by process.exit ends the emulators that are still running.
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(128 + constants.signals[signal]));
await main().catch(fail);
