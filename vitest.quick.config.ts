// `npm run test:quick`. `npm test` runs all of these too, and everything that is left out here.

import { defineConfig } from 'vitest/config';
import full from './vitest.config.js';

/** The tests in these folders call the source directly, and start no debugger. */
const FOLDERS: readonly string[] = ['chip', 'debug', 'machine', 'program'];

/** These run many random programs, and take longer than all the others together. */
const TOO_SLOW: readonly string[] = [
  'test/chip/translator-differential.test.ts',
  'test/debug/replay.test.ts',
  'test/debug/stepping.test.ts',
];

export default defineConfig({
  test: {
    ...full.test,
    include: FOLDERS.map((folder) => `test/${folder}/**/*.test.ts`),
    exclude: [...TOO_SLOW],
    globalSetup: 'test/support/quick-setup.ts',
  },
});
