/** A 32-bit value as the manual and GDB print it: 0x and eight digits. */
export function hex32(value: number): string {
  return `0x${(value >>> 0).toString(16).padStart(8, '0')}`;
}
