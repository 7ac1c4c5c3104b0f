export interface Copy {
  readonly [name: string]: number | boolean | Int32Array | Float64Array | Copy;
}

function isNumbers(value: unknown): value is Int32Array | Float64Array {
  return ArrayBuffer.isView(value);
}

/** A deep copy of an object's properties as plain data, without its functions. */
export function copyOf(source: object): Copy {
  const copy: Record<string, Copy[string]> = {};
  for (const [name, value] of Object.entries(source)) {
    if (typeof value === 'object') copy[name] = isNumbers(value) ? value.slice() : copyOf(value);
    else if (typeof value !== 'function') copy[name] = value;
  }
  return copy;
}

/** Puts a copy back in place. Replacing an array would stop V8 from treating it as a constant. */
export function overwrite(target: object, copy: Copy): void {
  for (const [name, value] of Object.entries(copy)) {
    if (isNumbers(value)) Reflect.get(target, name).set(value);
    else if (typeof value === 'object') overwrite(Reflect.get(target, name), value);
    else Reflect.set(target, name, value);
  }
}
