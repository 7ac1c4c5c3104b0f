import type { Image, ImageSet, Segment } from '../../program/image.js';
import type { SnapshotHead } from './snapshot.js';

function isSameSegment(one: Segment, other: Segment): boolean {
  return one.address === other.address && one.size === other.size && Buffer.compare(one.bytes, other.bytes) === 0;
}

/** Only what is loaded counts, so a copy that is stripped or was built in another folder is the same program. */
export function isSameProgram(one: Image, other: Image): boolean {
  return (
    one.segments.length === other.segments.length &&
    one.segments.every((segment, n) => isSameSegment(segment, other.segments[n]))
  );
}

/** Says so if the snapshot does not hold one of these programs, whose code would then never run. */
export function describeMismatch(snapshot: SnapshotHead, { image, loads }: ImageSet): string | undefined {
  const saved = [snapshot.image ?? [], snapshot.loads ?? []].flat();
  const isMissing = (given: Image): boolean => !saved.some((each) => isSameProgram(each, given));
  if (image && saved.length > 0 && isMissing(image)) {
    return (
      `${snapshot.name} was saved with a program that differs from ${image.name}, and it is the snapshot's that runs. ` +
      'Save the snapshot again with this image.'
    );
  }
  const load = loads.find(isMissing);
  return (
    load &&
    `${snapshot.name} was not saved with ${load.name} as it is now, and nothing is loaded over a snapshot. ` +
      'Save the snapshot again with this --load, or give --symbols for its symbols alone.'
  );
}
