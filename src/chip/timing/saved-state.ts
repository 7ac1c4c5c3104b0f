import type { DataCache } from './data-cache.js';
import type { InstructionCache } from './instruction-cache.js';
import { STALL_NAMES } from './pipeline.js';
import { Field, type ModelState, Ring } from './state.js';

/** The model as plain data. The names are those of the snapshot format. */
export interface TimingState {
  readonly [name: string]: number | boolean | Int32Array | Float64Array | TimingState;
}

/** Where each part of a `TimingState` is kept. */
type Place = Field | Int32Array | Converted | Places;

export interface Places {
  readonly [name: string]: Place;
}

/** A part that has another type in the arena. */
class Converted {
  constructor(
    readonly save: () => boolean | Float64Array,
    readonly restore: (value: never) => void,
  ) {}
}

export function placesOf(state: ModelState, instructions: InstructionCache, data: DataCache): Places {
  const write = (n: number): Places => ({
    paddr: Field.WritePaddr + n,
    index: Field.WriteIndex + n,
    value: Field.WriteValue + n,
    lanes: Field.WriteLanes + n,
    old: Field.WriteOld + n,
    uncached: new Converted(
      () => state.get(Field.WriteUncached + n) !== 0,
      (uncached: boolean) => state.set(Field.WriteUncached + n, Number(uncached)),
    ),
    enteredAt: Field.WriteEnteredAt + n,
    startsAt: Field.WriteStartsAt + n,
    endsAt: Field.WriteEndsAt + n,
  });
  return {
    pipeline: {
      stalls: new Converted(
        () => new Float64Array(STALL_NAMES.map((_, cause) => state.get(Field.Stalls + cause))),
        (stalls: Float64Array) => {
          for (const cause of STALL_NAMES.keys()) state.set(Field.Stalls + cause, stalls[cause]);
        },
      ),
      lateRegister: Field.LateRegister,
      lateUntil: Field.LateUntil,
      lateCause: Field.LateCause,
      loadRegister: Field.LoadRegister,
      loadUntil: Field.LoadUntil,
      refillUntil: Field.RefillUntil,
      divideUntil: Field.DivideUntil,
    },
    bus: {
      writes: Object.fromEntries(Array.from({ length: Ring.Depth }, (_, n) => [n, write(n)])),
      oldest: Field.Oldest,
      deviceWrites: Field.DeviceWrites,
      readEndsAt: Field.ReadEndsAt,
      freeAt: Field.FreeAt,
    },
    fetch: {
      cache: { tags: instructions.tags, data: instructions.data, hits: Field.FetchHits, misses: Field.FetchMisses },
      streamPc: Field.StreamPc,
      streamAt: Field.StreamAt,
      burstLastAt: Field.BurstLastAt,
      burstPace: Field.BurstPace,
    },
    data: {
      tags: data.tags,
      data: data.data,
      replace: data.replace,
      lock: data.lock,
      hits: Field.DataHits,
      misses: Field.DataMisses,
    },
  };
}

export function saveFrom(state: ModelState, places: Places): TimingState {
  const saved: Record<string, TimingState[string]> = {};
  for (const [name, place] of Object.entries(places)) {
    if (typeof place === 'number') saved[name] = state.get(place);
    else if (place instanceof Int32Array) saved[name] = place.slice();
    else saved[name] = place instanceof Converted ? place.save() : saveFrom(state, place);
  }
  return saved;
}

export function restoreTo(state: ModelState, places: Places, saved: TimingState): void {
  for (const [name, place] of Object.entries(places)) {
    const value = saved[name];
    if (typeof place === 'number') state.set(place, value as number);
    else if (place instanceof Int32Array) place.set(value as Int32Array);
    else if (place instanceof Converted) place.restore(value as never);
    else restoreTo(state, place, value as TimingState);
  }
}
