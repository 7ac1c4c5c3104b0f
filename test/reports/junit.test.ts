import { execFileSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { junitLines } from '../../src/testing/junit.js';
import type { TestResult } from '../../src/testing/result.js';

/** About 220 KB as XML. */
const OUTPUT: string = `first\n${`${'é<'.padEnd(15, 'x')}\n`.repeat(128).padEnd(220_000, 'x')}\nlast`;

function reportOf(passes: number, failures: number): string {
  const results = Array.from({ length: passes + failures }, (_, n): TestResult => {
    const failure = n < passes ? undefined : { message: 'Exited with status 1.' };
    return { path: `${n}.elf`, seconds: 0, output: OUTPUT, warnings: [], failure };
  });
  return [...junitLines(results, 0), ''].join('\n');
}

test.each([
  { passes: 150, failures: 10, whole: 10, trimmed: 150 },
  { passes: 10, failures: 150, whole: 0, trimmed: 150 },
  { passes: 10, failures: 10, whole: 20, trimmed: 0 },
])('$passes passes and $failures failures fit in 30 MB, at the cost of the passes first', (row) => {
  const input = reportOf(row.passes, row.failures);
  expect(Buffer.byteLength(input)).toBeLessThan(30_000_000);
  const counts = [
    '//failure[@message="Exited with status 1."]',
    '//system-out[not(contains(., "trimmed"))]',
    '//system-out[contains(., "trimmed") and starts-with(., "first") and contains(., "last")]',
  ].map((path) => `count(${path})`);
  const query = `concat(${counts.join(', " ", ')})`;
  const found = execFileSync('xmllint', ['--huge', '--xpath', query, '-'], { input, encoding: 'utf8' });
  expect(found.trim()).toBe(`${row.failures} ${row.whole} ${row.trimmed}`);
});
