import { basename, dirname } from 'node:path';
import { printable } from '../common/printable.js';
import { escapeXml } from '../common/xml.js';
import type { TestResult } from './result.js';

/** GitLab accepts a file under 30 MB. This leaves room for what surrounds the tests. */
const MOST_BYTES: number = 29_900_000;

/** How many bytes each text of a kind may take. */
interface Limits {
  passOutput: number;
  failureOutput: number;
  failure: number;
}

/** XML 1.0 cannot hold most control characters, even as references, so those are spelt out. */
function escaped(text: string, keepLayout: boolean): string {
  const plain = printable(keepLayout ? text.replaceAll('\r\n', '\n') : text, { keepLayout });
  return escapeXml(plain);
}

function tag(name: string, attributes: Readonly<Record<string, string | number>>): string {
  const list = Object.entries(attributes).map(([key, value]) => ` ${key}="${escaped(String(value), false)}"`);
  return `<${name}${list.join('')}>`;
}

/** The start and the end of some text, as XML of at most about this many bytes. */
function trimmed(text: string, bytes: number, keepLayout: boolean = true): string {
  let xml = escaped(text, keepLayout);
  for (let kept = text.length; Buffer.byteLength(xml) > bytes; ) {
    kept = Math.floor(kept * Math.min(0.9, bytes / Buffer.byteLength(xml)));
    if (kept < 2) return '';
    const [start, end] = [text.slice(0, kept >> 1), text.slice(-(kept >> 1))];
    xml = escaped(`${start}\n[trimmed to keep this file under 30 MB]\n${end}`, keepLayout);
  }
  return xml;
}

function testCase({ path, seconds, failure, output, warnings }: TestResult, limits: Limits): string[] {
  const outputBytes = failure ? limits.failureOutput : limits.passOutput;
  const element = (name: string, xml: string): string[] => (xml ? [`      <${name}>${xml}</${name}>`] : []);
  const message = failure && trimmed(failure.message, limits.failure, false);
  const body = failure && trimmed([failure.message, failure.details].filter(Boolean).join('\n'), limits.failure);
  return [
    `    ${tag('testcase', { name: basename(path), classname: dirname(path), file: path, time: seconds.toFixed(3) })}`,
    ...(failure ? [`      <failure message="${message}">${body}</failure>`] : []),
    ...element('system-out', trimmed(output, outputBytes)),
    ...element('system-err', trimmed(warnings.join('\n'), outputBytes)),
    '    </testcase>',
  ];
}

function sizeOf(results: readonly TestResult[], limits: Limits): number {
  return results.reduce((sum, result) => sum + Buffer.byteLength(testCase(result, limits).join('\n')) + 1, 0);
}

/** The highest limit on each of these sizes that takes `excess` off their sum, or else 0. */
function limitFor(sizes: readonly number[], excess: number): number {
  const sorted = sizes.toSorted((one, other) => other - one);
  let sum = 0;
  for (const [n, size] of sorted.entries()) {
    sum += size;
    const limit = Math.floor((sum - excess) / (n + 1));
    if (limit >= (sorted[n + 1] ?? 0)) return limit;
  }
  return 0;
}

/** Trims the output of passes first, then that of failures, and their messages last. The longest texts go first. */
function limitsFor(results: readonly TestResult[]): Limits {
  const limits: Limits = { passOutput: MOST_BYTES, failureOutput: MOST_BYTES, failure: MOST_BYTES };
  const outputOf = ({ output, warnings }: TestResult): string[] => [output, warnings.join('\n')];
  const texts: [keyof Limits, string[]][] = [
    ['passOutput', results.filter(({ failure }) => !failure).flatMap(outputOf)],
    ['failureOutput', results.filter(({ failure }) => failure).flatMap(outputOf)],
    ['failure', results.flatMap(({ failure: f }) => (f ? [f.message, f.message + (f.details ?? '')] : []))],
  ];
  for (const [kind, each] of texts) {
    const excess = sizeOf(results, limits) - MOST_BYTES;
    if (excess <= 0) break;
    const sizes = each.map((text) => Buffer.byteLength(escaped(text, true)));
    limits[kind] = limitFor(sizes, excess);
  }
  return limits;
}

/** The lines of a JUnit file. */
export function* junitLines(results: readonly TestResult[], seconds: number): Generator<string> {
  const failures = results.filter(({ failure }) => failure).length;
  const totals = { name: 'tx39', tests: results.length, failures, errors: 0, time: seconds.toFixed(3) };
  yield* ['<?xml version="1.0" encoding="UTF-8"?>', tag('testsuites', totals), `  ${tag('testsuite', totals)}`];
  const limits = limitsFor(results);
  for (const result of results) yield* testCase(result, limits);
  yield* ['  </testsuite>', '</testsuites>'];
}
