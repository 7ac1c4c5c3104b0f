// The translator's parts of the arena, which both TypeScript and WebAssembly work on.

/** Fixed places, in bytes. */
export const enum Scratch {
  /** The number of the mode in which the core runs. */
  Mode = 0x200,
  /** The rest of that mode, for the baseline interpreter: `Cpu.byteSwizzle`, and the address bits that fault. */
  ByteSwizzle = Mode + 4,
  Forbidden = Mode + 8,
  /** Not 0 in a mode that the baseline interpreter cannot run, so that it leaves everything to the host. */
  HostOnly = Mode + 12,
  /** The host hears of an arrival, or of an exit, each time that the count of those has none of these bits. */
  ArrivalMask = Mode + 16,
  ExitMask = Mode + 20,
  /** How many instructions the baseline interpreter has run since the host last looked. */
  Interpreted = Mode + 24,
  /** The number of the exit that was last taken. */
  Exit = Mode + 28,
  /** For `Host.step`: the rest of the CPU's place, and the instruction if it has been fetched, or else 0. */
  NextPc = Mode + 32,
  BranchPc = Mode + 36,
  Word = Mode + 40,
  /** From `Host.step`: where to go on, and whether that counts as an arrival. */
  Pc = Mode + 44,
  Arrives = Mode + 48,
  /** For each region, the budget that it needs to start, or `DROPPED`. */
  EntryBudgets = 0x1000,
  /** For each entry of the call cache, the `callCacheKey` of the function in it. */
  CallCache = 0x12000,
  /** For each `jr` of a switch, a byte for each word that it spans: the number of the case there, or 0. */
  Cases = 0x20000,
  /** A hash table of PC, mode and region. */
  Directory = 0x80000,
}

/** In bytes from `Memory.tablesAt`. */
export const enum Table {
  /**
   * Two words for each instruction, by twice its PC under `ProfileMask`. Instructions far apart can share them, which
   * only makes for a worse guess. The first counts arrivals, and its sign says that a region may start here.
   */
  Arrivals = 0,
  /** The second is the address of the last access. */
  Addresses = 4,
  ProfileMask = (4 << 20) - 8,
  /** Tags of the pairs of a `jr` and its target that the host has heard of. */
  Jumps = 4 << 20,
  JumpMask = (1 << 16) - 4,
  /** An `ExitRecord` for each exit. */
  Exits = Jumps + (1 << 16),
  MostExits = 250_000,
}

export const enum ExitRecord {
  Pc = 0,
  Uncharged = 4,
  Count = 8,
  /** Not 0 if it leaves by a branch, so that its PC counts as an arrival. */
  Arrives = 12,
  Shift = 4,
}

export const HAS_REGION: number = 1 << 31;
