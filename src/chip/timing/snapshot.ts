export interface Snapshot {
  readonly [name: string]: number | boolean | Int32Array | Float64Array | Snapshot;
}

function isNumbers(value: unknown): value is Int32Array | Float64Array {
  return ArrayBuffer.isView(value);
}

/** A deep copy of an object's properties as plain data, without its functions. */
export function snapshotOf(source: object): Snapshot {
  const snapshot: Record<string, Snapshot[string]> = {};
  for (const [name, value] of Object.entries(source)) {
    if (typeof value === 'object') snapshot[name] = isNumbers(value) ? value.slice() : snapshotOf(value);
    else if (typeof value !== 'function') snapshot[name] = value;
  }
  return snapshot;
}

/** Copies a snapshot back in place. Replacing an array would stop V8 from treating it as a constant. */
export function overwrite(target: object, snapshot: Snapshot): void {
  for (const [name, value] of Object.entries(snapshot)) {
    if (isNumbers(value)) Reflect.get(target, name).set(value);
    else if (typeof value === 'object') overwrite(Reflect.get(target, name), value);
    else Reflect.set(target, name, value);
  }
}
