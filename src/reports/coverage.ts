/** How often a conditional branch fell through, and how often it was taken. */
export type BranchCounts = readonly [fellThrough: number, taken: number];

export interface FileCoverage {
  /** Counts, by line. */
  readonly lines: Map<number, number>;
  readonly functions: Map<string, { readonly line: number; count: number }>;
  /** By line, in the order of their addresses. */
  readonly branches: Map<number, BranchCounts[]>;
}

/** By source file. */
export type Coverage = Map<string, FileCoverage>;

export function entryOf<Key, Value>(map: Map<Key, Value>, key: Key, make: () => Value): Value {
  if (!map.has(key)) map.set(key, make());
  return map.get(key) as Value;
}

function fileOf(coverage: Coverage, path: string): FileCoverage {
  return entryOf(coverage, path, () => ({ lines: new Map(), functions: new Map(), branches: new Map() }));
}

export function addLine(coverage: Coverage, file: string, line: number, count: number): void {
  const { lines } = fileOf(coverage, file);
  lines.set(line, (lines.get(line) ?? 0) + count);
}

export function addFunction(coverage: Coverage, file: string, name: string, line: number, count: number): void {
  entryOf(fileOf(coverage, file).functions, name, () => ({ line, count: 0 })).count += count;
}

/** The first branch of one copy of a line adds to the first of another, and so on. */
export function addBranches(coverage: Coverage, file: string, line: number, more: readonly BranchCounts[]): void {
  for (const [n, [fellThrough, taken]] of more.entries()) {
    const totals = entryOf(fileOf(coverage, file).branches, line, () => []);
    const before = totals.at(n) ?? [0, 0];
    totals[n] = [before[0] + fellThrough, before[1] + taken];
  }
}

export function mergeCoverage(total: Coverage, more: Coverage): void {
  for (const [file, { lines, functions, branches }] of more) {
    for (const [line, count] of lines) addLine(total, file, line, count);
    for (const [name, { line, count }] of functions) addFunction(total, file, name, line, count);
    for (const [line, counts] of branches) addBranches(total, file, line, counts);
  }
}
