import { basename, dirname } from 'node:path';
import { printable } from '../reports/text.js';
import type { TestResult } from './result.js';

/** XML 1.0 cannot hold most control characters, even as references, so those are spelt out. */
function escaped(text: string, keepLayout: boolean): string {
  const plain = printable(keepLayout ? text.replaceAll('\r\n', '\n') : text, { keepLayout });
  return plain.replace(/[<>&"]/g, (character) => `&#${character.charCodeAt(0)};`);
}

function tag(name: string, attributes: Readonly<Record<string, string | number>>): string {
  const list = Object.entries(attributes).map(([key, value]) => ` ${key}="${escaped(String(value), false)}"`);
  return `<${name}${list.join('')}>`;
}

function testCase({ path, seconds, failure, output, warnings }: TestResult): string[] {
  const body = failure && escaped([failure.message, failure.details].filter(Boolean).join('\n'), true);
  return [
    `    ${tag('testcase', { name: basename(path), classname: dirname(path), file: path, time: seconds.toFixed(3) })}`,
    ...(failure ? [`      ${tag('failure', { message: failure.message })}${body}</failure>`] : []),
    ...(output ? [`      <system-out>${escaped(output, true)}</system-out>`] : []),
    ...(warnings.length > 0 ? [`      <system-err>${escaped(warnings.join('\n'), true)}</system-err>`] : []),
    '    </testcase>',
  ];
}

/** The lines of a JUnit file. */
export function* junitLines(results: readonly TestResult[], seconds: number): Generator<string> {
  const failures = results.filter(({ failure }) => failure).length;
  const totals = { name: 'tx39', tests: results.length, failures, errors: 0, time: seconds.toFixed(3) };
  yield* ['<?xml version="1.0" encoding="UTF-8"?>', tag('testsuites', totals), `  ${tag('testsuite', totals)}`];
  for (const result of results) yield* testCase(result);
  yield* ['  </testsuite>', '</testsuites>'];
}
