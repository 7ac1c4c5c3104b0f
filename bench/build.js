// Builds the programs into bench/build and prints their paths.
// Usage: node bench/build.js [SCALE], where SCALE multiplies their length and Infinity makes them endless.
import { build, PROGRAMS, SELF_MODIFYING, TRIVIAL } from './support/programs.js';

const scale = Number(process.argv[2] ?? 1);
if (!(scale > 0)) {
  console.error(`"${process.argv[2]}" is not a scale: give a positive number, or Infinity`);
  process.exit(2);
}
for (const program of [...PROGRAMS, ...SELF_MODIFYING, TRIVIAL]) console.log(build(program, scale));
