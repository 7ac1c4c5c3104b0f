import { printable } from '../common/printable.js';
import { encodeRaw } from '../common/raw-text.js';
import type { Coverage, FileCoverage } from './coverage.js';

function functionRecords({ functions }: FileCoverage): string[] {
  // LCOV 1 ends a name at a comma.
  const sorted = [...functions]
    .map(([name, rest]) => ({ name: printable(name).replaceAll(',', ';'), ...rest }))
    .sort((a, b) => a.line - b.line || (a.name < b.name ? -1 : 1));
  return [
    ...sorted.map(({ name, line }) => `FN:${line},${name}`),
    ...sorted.map(({ name, count }) => `FNDA:${count},${name}`),
    `FNF:${sorted.length}`,
    `FNH:${sorted.filter(({ count }) => count > 0).length}`,
  ];
}

/** LCOV 2 refuses a line that ran without any of its branches, and the reverse. Optimised code has both. */
function branchRecords({ branches, lines }: FileCoverage): string[] {
  const outcomes = [...branches]
    .filter(([line, counts]) => counts.flat().some(Boolean) === Boolean(lines.get(line)))
    .sort(([a], [b]) => a - b)
    .flatMap(([line, counts]) =>
      counts.flatMap((pair, n) =>
        pair.map((count, way) => ({
          count,
          text: `BRDA:${line},0,${2 * n + way},${pair.some(Boolean) ? count : '-'}`,
        })),
      ),
    );
  const hit = outcomes.filter(({ count }) => count > 0);
  return [...outcomes.map(({ text }) => text), `BRF:${outcomes.length}`, `BRH:${hit.length}`];
}

function lineRecords({ lines }: FileCoverage): string[] {
  const sorted = [...lines].sort(([a], [b]) => a - b);
  return [
    ...sorted.map(([line, count]) => `DA:${line},${count}`),
    `LF:${sorted.length}`,
    `LH:${sorted.filter(([, count]) => count > 0).length}`,
  ];
}

/** The trace-file format of geninfo(1). A path keeps its bytes, but for control characters. */
export function formatLcov(coverage: Coverage): Uint8Array {
  const records = [...coverage]
    .sort(([a], [b]) => (a < b ? -1 : 1))
    .flatMap(([path, file]) => [
      'TN:',
      `SF:${path.replace(/\p{Cc}/gu, (character) => printable(character))}`,
      ...functionRecords(file),
      ...branchRecords(file),
      ...lineRecords(file),
      'end_of_record',
    ]);
  return encodeRaw(records.map((line) => `${line}\n`).join(''));
}
