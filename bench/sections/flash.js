import { writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { runTx39 } from '../support/emulators.js';
import { bestOf } from '../support/measure.js';
import { build, FLASH_WRITER, inRom } from '../support/programs.js';
import { ratio, seconds, table } from '../support/report.js';

export const title = 'Flash';

const TIMES = { Default: {}, "The Am29LV160D's": { programTime: '7us', eraseTime: '700ms' } };

/** The flags for the default board with this in place of its ROM. The file goes beside the image. */
function boardWith(image, name, memory) {
  const path = join(dirname(image), `board-${name}.json`);
  const rom = { name: 'rom', address: '0x1FC00000', size: '4MB', ...memory };
  writeFileSync(path, JSON.stringify({ version: 1, extends: 'default', memory: [rom] }));
  return ['--board', path];
}

/** @param {import('../main.js').Options} options */
export async function measure({ programs, runs, scale }) {
  const running = table('Program', 'From ROM', 'From flash', 'Time against ROM');
  for (const program of programs) {
    const image = build(inRom(program), scale);
    const { rom, flash } = await bestOf(runs, {
      rom: () => runTx39(image, boardWith(image, 'rom', { type: 'rom' })),
      flash: () => runTx39(image, boardWith(image, 'flash', { type: 'flash' })),
    });
    running(program.name, seconds(rom.seconds), seconds(flash.seconds), ratio(flash.seconds / rom.seconds));
  }
  console.log();
  const writing = table('Times', 'To erase and program', 'On the board', 'Time against the board');
  const image = build(FLASH_WRITER, scale);
  for (const [name, times] of Object.entries(TIMES)) {
    const board = boardWith(image, 'flash', { type: 'flash', ...times });
    const { run } = await bestOf(runs, { run: () => runTx39(image, board) });
    const onBoard = Number(/^seconds (\S+)$/m.exec(run.stderr)[1]);
    writing(name, seconds(run.seconds), seconds(onBoard), ratio(run.seconds / onBoard));
  }
}
