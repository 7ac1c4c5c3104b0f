import type { Image, Segment } from '../../program/image.js';
import type { SnapshotHead } from './snapshot.js';

function isSameSegment(one: Segment, other: Segment): boolean {
  return one.address === other.address && one.size === other.size && Buffer.compare(one.bytes, other.bytes) === 0;
}

/** Only what is loaded counts, so a copy that is stripped or was built in another folder is the same program. */
function isSameProgram(one: Image, other: Image): boolean {
  return (
    one.segments.length === other.segments.length &&
    one.segments.every((segment, n) => isSameSegment(segment, other.segments[n]))
  );
}

/** Says so if the snapshot holds another program than this image, whose code would then never run. */
export function describeMismatch(snapshot: SnapshotHead | undefined, image: Image | undefined): string | undefined {
  if (!snapshot?.image || !image || isSameProgram(snapshot.image, image)) return undefined;
  return (
    `${snapshot.name} was saved with a program that differs from ${image.name}, and it is the snapshot's that runs. ` +
    'Save the snapshot again with this image.'
  );
}
