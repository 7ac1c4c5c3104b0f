import { BOARD, INTERPRETER, runTx39 } from '../support/emulators.js';
import { bestOf } from '../support/measure.js';
import { build, IDLE_PROGRAMS, TRIVIAL } from '../support/programs.js';
import { ratio, seconds, table, whole } from '../support/report.js';

/** After this many ticks, the interrupt comes at the same place in either idle loop. */
const CYCLE = 24;

export const title = 'Idling with a 100 Hz tick, against a bare start';

/** @param {import('../main.js').Options} options */
export async function measure({ runs, scale }) {
  const row = table('Program', "Board's time", 'Instructions', 'Bare start', 'Idling', 'Time against a bare start');
  const trivial = build(TRIVIAL);
  for (const program of IDLE_PROGRAMS) {
    const cycles = Math.ceil((program.rounds * scale) / CYCLE);
    const image = lasting(program, cycles);
    const expected = await expectedCounts(program, cycles);
    const { bare, idle } = await bestOf(runs, {
      bare: () => runTx39(trivial, BOARD),
      idle: async () => {
        const result = await runTx39(image, BOARD);
        const [got, wanted] = [countsOf(result), expected].map((counts) => JSON.stringify(counts));
        if (got !== wanted) throw new Error(`${program.name} counted ${got}, and the interpreter implies ${wanted}`);
        return result;
      },
    });
    const times = [seconds(bare.seconds), seconds(idle.seconds), ratio(idle.seconds / bare.seconds)];
    row(program.name, `${whole((cycles * CYCLE) / 100)} s`, whole(idle.instructions), ...times);
  }
}

const lasting = (program, cycles) => build({ ...program, name: `${program.name}-${cycles}`, rounds: cycles * CYCLE });

const countsOf = ({ instructions, stdout }) => ({ instructions, loops: Number.parseInt(stdout, 16) });

/** The interpreter would take minutes, so its counts for one cycle and for two are extended in a line. */
async function expectedCounts(program, cycles) {
  const interpret = async (length) => countsOf(await runTx39(lasting(program, length), [...BOARD, ...INTERPRETER]));
  const [one, two] = [await interpret(1), await interpret(2)];
  const extend = (name) => one[name] + (cycles - 1) * (two[name] - one[name]);
  return { instructions: extend('instructions'), loops: extend('loops') % 2 ** 32 };
}
