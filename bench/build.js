// Builds the programs into bench/build and prints their paths.
// Usage: node bench/build.js [SCALE], where SCALE multiplies their length and Infinity makes them endless.
import { build, KERNEL_PROGRAMS, PROGRAMS, SELF_MODIFYING, TRIVIAL, WIDE } from './support/programs.js';

const scale = Number(process.argv[2] ?? 1);
if (!(scale > 0)) {
  console.error(`"${process.argv[2]}" is not a scale: give a positive number, or Infinity`);
  process.exit(2);
}
for (const program of [...PROGRAMS, ...KERNEL_PROGRAMS, WIDE, ...SELF_MODIFYING, TRIVIAL])
  console.log(build(program, scale));
