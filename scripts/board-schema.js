// Writes boards/schema.json from the checker's own definition. A test fails when the two differ.
import { writeFileSync } from 'node:fs';
import { build } from 'esbuild';

const { outputFiles } = await build({
  entryPoints: ['src/machine/board/schema.ts'],
  bundle: true,
  format: 'esm',
  write: false,
});
const { jsonSchema } = await import(`data:text/javascript,${encodeURIComponent(outputFiles[0].text)}`);
writeFileSync('boards/schema.json', `${JSON.stringify(jsonSchema(), null, 2)}\n`);
