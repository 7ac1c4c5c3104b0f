import type { Invocation } from './command.js';
import { CRITERIA_FLAGS } from './criteria.js';
import { integer, seconds, shard, text } from './flags.js';
import { COVERAGE_FLAGS, DEBUGGED_FLAGS, GDB_FLAGS } from './shared-flags.js';

export const TEST_FLAGS = {
  image: text('IMAGE', 'an image', 'The firmware that .gdb files debug'),
  junit: text('FILE', 'a file name', 'Write a JUnit report to this file'),
  ...COVERAGE_FLAGS,
  jobs: integer(1, 256, 'a number from 1 to 256', 'How many tests run at once (default: one for each core)'),
  shard: shard('Run only part I of N'),
  timeout: seconds('Fail a test that takes longer than this (default 60s)'),
  ...CRITERIA_FLAGS,
  'failure-snapshots': text('DIR', 'a folder', 'Leave a snapshot of each failed test in this folder'),
  ...GDB_FLAGS,
  ...DEBUGGED_FLAGS,
} as const;

export type TestFlags = Invocation<typeof TEST_FLAGS>;
