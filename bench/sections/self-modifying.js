import { INTERPRETER, runTx39 } from '../support/emulators.js';
import { bestOf } from '../support/measure.js';
import { build, SELF_MODIFYING } from '../support/programs.js';
import { ratio, table, whole } from '../support/report.js';

export const title = 'Code that rewrites itself, every so many calls';

/** @param {import('../main.js').Options} options */
export async function measure({ runs, scale }) {
  const row = table('Program', 'Translator MIPS', 'Interpreter MIPS', 'Speed against the interpreter');
  for (const program of SELF_MODIFYING) {
    const image = build(program, scale);
    const { translator, interpreter } = await bestOf(runs, {
      translator: () => runTx39(image),
      interpreter: () => runTx39(image, INTERPRETER),
    });
    row(program.name, whole(translator.mips), whole(interpreter.mips), ratio(translator.mips / interpreter.mips));
  }
}
