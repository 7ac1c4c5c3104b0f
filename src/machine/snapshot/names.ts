export const SNAPSHOT_EXTENSION: string = '.snapshot';

export function snapshotFileName(name: string): string {
  return name.endsWith(SNAPSHOT_EXTENSION) ? name : name + SNAPSHOT_EXTENSION;
}
