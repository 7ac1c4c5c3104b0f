import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { disassemble } from '../../src/chip/disassemble.js';
import { scratchFolder } from '../support/paths.js';

const ORIGIN = 0x80000000;
const upTo = (count) => Array.from({ length: count }, (_, n) => n);

/** Every value of each field that selects an instruction, with the other fields zero and not. */
function* opcodeMap() {
  const word = (op, rs, rt, rd, sa, funct) =>
    ((op << 26) | (rs << 21) | (rt << 16) | (rd << 11) | (sa << 6) | funct) >>> 0;
  for (const op of upTo(64)) {
    const isCoprocessor = op >> 2 === 4;
    for (const rs of isCoprocessor ? upTo(32) : [0, 9, 31]) {
      for (const rt of op === 1 || (isCoprocessor && rs === 8) ? upTo(32) : [0, 5]) {
        for (const funct of op === 0 || op === 0x1c || (isCoprocessor && rs >= 16) ? upTo(64) : [0, 45]) {
          for (const [rd, sa] of [
            [0, 0],
            [12, 0],
            [31, 0],
            [0, 1],
            [0, 3],
            [20, 17],
          ])
            yield word(op, rs, rt, rd, sa, funct);
        }
      }
    }
  }
}

/** objdump knows an FPU and MIPS16's jalx, which the chip lacks, and has names for the FPU's control registers. */
function isAbsent(word, text) {
  return /^jalx/.test(text) || (word >>> 25 === 0x23 && /^(?:c\.)?\w+\.[sdw] |^cvt\./.test(text));
}

test('the whole opcode map reads as it does in objdump', () => {
  const words = [...opcodeMap()];
  const path = join(scratchFolder(), 'words');
  writeFileSync(path, Buffer.from(Uint32Array.from(words).buffer));
  const flags = `-D -z -b binary -EL -m mips:3900 --adjust-vma=${ORIGIN} -M cp0-names=numeric`.split(' ');
  const listing = execFileSync('mips-linux-gnu-objdump', [...flags, path], { encoding: 'utf8', maxBuffer: 1 << 28 });
  const theirs = [...listing.matchAll(/^\w{8}:\t\w{8} \t(.*)$/gm)].map(([, text]) => text.replace('\t', ' ').trim());
  expect(theirs).toHaveLength(words.length);
  const differences = words
    .map((word, n) => ({
      word: word.toString(16),
      theirs: theirs[n],
      ours: disassemble(word | 0, (ORIGIN + 4 * n) | 0),
    }))
    .filter(({ word, theirs, ours }) => ours !== theirs && !isAbsent(Number.parseInt(word, 16), theirs));
  expect(differences.slice(0, 20)).toEqual([]);
  expect(new Set(theirs.map((text) => text.split(' ')[0])).size).toBeGreaterThan(130);
});
