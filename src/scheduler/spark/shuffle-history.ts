import { derivedCachesOf, type StagePlan } from '../backend.js';

interface Entry {
  /** Of each map task's output. */
  readonly checksums: Map<number, number>;
  /** The shuffles and cached RDDs of the stages that read it. */
  readonly shuffles: Set<number>;
  readonly rdds: Set<number>;
}

/**
 * A map task that runs again may write something else: its function may be random, or a spill may reorder its
 * records. Spark would mix what was computed from the old output with the new, and so lose or double records.
 */
export class ShuffleHistory {
  private readonly entries = new Map<number, Entry>();
  private changed = new Set<number>();

  noteReader(stage: StagePlan, inputs: readonly number[]): void {
    const cached = derivedCachesOf(stage);
    for (const entry of inputs.map((shuffleId) => this.entryOf(shuffleId))) {
      if (stage.writes) entry.shuffles.add(stage.writes.shuffleId);
      for (const { id } of cached) entry.rdds.add(id);
    }
  }

  /** Tells whether this differs from what the task wrote before. */
  noteOutput(shuffleId: number, map: number, checksum: number): boolean {
    const { checksums } = this.entryOf(shuffleId);
    const hasChanged = (checksums.get(map) ?? checksum) !== checksum;
    checksums.set(map, checksum);
    if (hasChanged) this.changed.add(shuffleId);
    return hasChanged;
  }

  /** All that was computed, however indirectly, from output that has changed since the last call. */
  takeOutdated(): { shuffles: Set<number>; rdds: Set<number> } {
    const outdated = { shuffles: new Set<number>(), rdds: new Set<number>() };
    const pending = this.changed;
    this.changed = new Set();
    for (const shuffleId of pending) {
      const { shuffles = [], rdds = [] } = this.entries.get(shuffleId) ?? {};
      for (const id of rdds) outdated.rdds.add(id);
      for (const id of shuffles) for (const set of [outdated.shuffles, pending]) set.add(id);
    }
    for (const shuffleId of outdated.shuffles) this.forget(shuffleId);
    return outdated;
  }

  forget(shuffleId: number): void {
    this.entries.delete(shuffleId);
  }

  private entryOf(shuffleId: number): Entry {
    if (!this.entries.has(shuffleId))
      this.entries.set(shuffleId, { checksums: new Map(), shuffles: new Set(), rdds: new Set() });
    return this.entries.get(shuffleId)!;
  }
}
