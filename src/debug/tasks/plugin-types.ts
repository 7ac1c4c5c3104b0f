// What a plug-in is written against. These types are public.

/** A variable of the firmware, or a part of one, with its type from DWARF. */
export interface Value {
  readonly address: number;
  /** In bytes. */
  readonly size: number;
  /** Of an integer, an enumeration or a pointer. */
  readonly number: number;
  /** The string in a `char` array or behind a pointer, up to 64 bytes, or the name of an enumeration's value. */
  readonly text: string;
  /** Those of an array whose length is known. */
  readonly elements: readonly Value[];
  /** A member of a structure, or of the one that a pointer points to. A path such as `context.pc` will do. */
  member(path: string): Value;
  /** As in C, of an array or a pointer. */
  at(index: number): Value;
}

/** The firmware, stopped. Reading it has no effect on it. */
export interface Firmware {
  /** A global or static variable. */
  variable(name: string): Value;
  /** The 32 bits at an address in RAM or ROM, unsigned. */
  word(address: number): number;
  /** The address of a symbol, for a kernel without DWARF. */
  address(symbol: string): number;
}

export interface KernelTask {
  /** From 0 to 2^32 - 1, and no other task's. The address of its control block will do. */
  readonly id: number;
  readonly name?: string;
  readonly state?: string;
  readonly priority?: number;
  /** `base` is its lowest address. */
  readonly stack?: { readonly base: number; readonly size: number };
  /** What the kernel saved when the task last lost the CPU: `pc`, and any of `r0` to `r31`, `sp`, `s0`, `hi` and so on. */
  registers(): Readonly<Record<string, number>>;
}

/** What a plug-in exports as `kernel`. Its functions must depend on nothing but what they read from `firmware`. */
export interface Kernel {
  /** The id of the task that the kernel calls current, or undefined before its scheduler starts. */
  running(firmware: Firmware): number | undefined;
  tasks(firmware: Firmware): Iterable<KernelTask>;
}
