// Builds dist/ from src/. Dependencies stay outside the bundles.
import { isAscii } from 'node:buffer';
import { execFileSync } from 'node:child_process';
import { readFileSync, rmSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';

const shared = { bundle: true, packages: 'external', platform: 'node', target: 'node20', logLevel: 'warning' };

rmSync('dist', { recursive: true, force: true });
await build({
  ...shared,
  entryPoints: ['src/index.ts', 'src/server/machine-worker.ts', 'src/testing/test-worker.ts'],
  outdir: 'dist',
  entryNames: '[name]',
  format: 'esm',
});
// The command is one script, which V8 can start from a code cache. See src/cli/launch.ts.
await build({
  ...shared,
  entryPoints: ['src/cli/main.ts'],
  outfile: 'dist/cli.cjs',
  format: 'cjs',
  // There is less to read at each start, and names stay as they are for stack traces.
  minifyWhitespace: true,
  lineLimit: 120,
  supported: { 'dynamic-import': false },
  define: { 'import.meta.url': 'scriptUrl' },
});
if (!isAscii(readFileSync('dist/cli.cjs'))) {
  throw new Error('dist/cli.cjs is not ASCII. Use \\u escapes in regular expressions, and plain comments.');
}
await build({ ...shared, entryPoints: ['src/cli/launch.ts'], outfile: 'dist/launch.cjs', format: 'cjs' });

const tsc = fileURLToPath(new URL('bin/tsc', import.meta.resolve('typescript/package.json')));
execFileSync(process.execPath, [tsc, '--declaration', '--emitDeclarationOnly', '--noCheck'], { stdio: 'inherit' });

// The cache holds the functions that a run has used, so this one goes through the translator.
execFileSync(process.execPath, ['bin/tx39.js', 'run', '--translate-after', '0', 'examples/demo/demo.elf'], {
  env: {},
  stdio: ['ignore', 'ignore', 'inherit'],
});
